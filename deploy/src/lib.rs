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
mod cluster;
mod conditions;
mod database;
mod deployment;
mod directory;
mod docker;
mod error;
mod faults;
mod files;
mod final_error;
mod folders;
mod history;
mod hosts;
mod image;
mod kubernetes;
mod limits;
mod local;
mod logs;
mod manifest;
mod member;
mod operator;
mod part;
mod paths;
mod ports;
mod random;
mod readings;
mod relative;
mod seen_lines;
mod target;
mod upkeep;
mod wiring;
mod yaml;

pub use authority::Certificates;
pub use conditions::Conditions;
pub use database::{StoreChoice, StoreOptions};
pub use deployment::Deployment;
pub use directory::ClusterDirectory;
use docker::Service;
pub use docker::{ComposeOptions, Containers, DockerCluster};
pub use error::DeployError;
use error::Result;
pub use hosts::{HostsOptions, Inventory};
pub use image::Image;
pub use ipnet::Ipv4Net;
pub use kubernetes::{KubernetesError, KubernetesOptions};
pub use local::{Launcher, LocalCluster, ScratchCluster};
pub use manifest::Manifest;
pub use member::{Member, Process};
use part::Part;
pub use target::Kind;

/// What the `rdv` binary and its client need. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        cluster::Cluster,
        docker::{Service, compose_command},
        faults::{Breakable, KillOrPause, ProcessFault, StandingProcesses},
        hosts::retired_hosts,
        image::this_binary,
        kubernetes::{Forward, TunnelEnds, named_image},
        local::{
            ScratchOptions,
            child::{end_with_parent, inherited_listener, raise_file_limit},
            pid_file::PidFile,
        },
        part::Part,
        seen_lines::SeenLines,
        target::{ContainerFacts, Facts, Starting, Stopped, UpOptions, Update},
        upkeep::{IdleStore, StoreContainer, StorePlace},
    };
}
