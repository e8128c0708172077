//! Turns a topology into a cluster: the configuration of every process, and the means to run them.
//!
//! It must never know about agents or runs.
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

mod directory;
mod error;
mod files;
mod limits;
mod local;
mod wiring;

pub use directory::{ClusterDirectory, Kind, Manifest, Process};
pub use error::DeployError;
pub use local::{Launcher, LocalCluster, ScratchCluster};

/// What a process that a [`Launcher`] started does for itself. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::local::{
        child::{end_with_parent, inherited_listener, raise_file_limit},
        pid_file::PidFile,
    };
}
