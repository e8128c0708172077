//! Turns a topology into a cluster: the configuration of every process, and the means to run them.
//!
//! It installs agents' files and reaches the store, but must never know what a run is or does.
//!
//! ```no_run
//! use rdv_deploy::{ClusterDirectory, Launcher};
//!
//! let graph = rdv_topology::load("ring:8", &Default::default())?.graph;
//! let directory = ClusterDirectory::new(".rdv".as_ref())?;
//! let mut cluster = directory.open_local(&graph, None, Launcher::new("rdv".into()))?;
//! cluster.start_missing()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod agents;
mod authority;
mod compose;
mod conditions;
mod database;
mod deployment;
mod directory;
mod docker;
mod error;
mod faults;
mod files;
mod final_error;
mod hosts;
mod image;
mod kind;
mod kubernetes;
mod limits;
mod local;
mod manifest;
mod member;
mod paths;
mod ports;
mod random;
mod reach;
mod readings;
mod upkeep;
mod wiring;
mod yaml;

pub use authority::Certificates;
pub use compose::ComposeOptions;
pub use conditions::Conditions;
pub use database::{StoreChoice, StoreOptions};
pub use deployment::Deployment;
pub use directory::ClusterDirectory;
pub use docker::{Containers, DockerCluster};
pub use error::DeployError;
pub use hosts::{HostsOptions, Inventory};
pub use image::Image;
pub use ipnet::Ipv4Net;
pub use kind::Kind;
pub use kubernetes::{KubernetesError, KubernetesOptions};
pub use local::{Launcher, LocalCluster, ScratchCluster};
pub use manifest::Manifest;
pub use member::{Member, Process};

/// What the `rdv` binary needs, mostly in a process that a [`Launcher`] started. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::docker::compose_command;
    pub use crate::local::{
        child::{end_with_parent, inherited_listener, raise_file_limit},
        pid_file::PidFile,
    };
    pub use crate::{
        faults::{Harm, ProcessFault},
        kubernetes::{Forward, Kubectl, LiveCluster, Removal, Rollout, TunnelEnds},
        local::ScratchOptions,
        upkeep::{IdleStore, StorePlace, Visitor},
    };
}
