//! What can go wrong in this crate.

use std::{
    io,
    path::{Path, PathBuf},
};

/// A cluster cannot be laid out, started or stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum DeployError {
    /// A file or a process cannot be used.
    #[error("cannot {action} {}: {cause}", path.display())]
    Io {
        action: &'static str,
        path: PathBuf,
        cause: io::Error,
    },
    /// A configuration file or an address is at fault.
    #[error(transparent)]
    Transport(#[from] rdv_transport::TransportError),
    /// The clock's configuration is at fault.
    #[error(transparent)]
    Clock(#[from] rdv_clock_sync::ClockError),
    /// The topology in a cluster directory is unreadable.
    #[error(transparent)]
    Topology(#[from] rdv_topology::TopologyError),
    /// The directory holds no cluster.
    #[error("there is no cluster in {}; start one with `rdv up TOPOLOGY`, or name another with --cluster DIR", .0.display())]
    NoCluster(PathBuf),
    /// The directory holds someone's other files.
    #[error("{} holds other files and no cluster; name a new or empty directory", .0.display())]
    NotEmpty(PathBuf),
    /// A newer release wrote the directory.
    #[error("{} was written by a newer rdv (format {found}); upgrade rdv", path.display())]
    Newer { path: PathBuf, found: u32 },
    /// The directory's cluster has another graph.
    #[error(
        "the cluster in {} has another topology; use `--cluster DIR` for a second cluster, or run `rdv down` and delete that directory with its history",
        .0.display()
    )]
    OtherTopology(PathBuf),
    /// The machine cannot run so many daemons.
    #[error(
        "{nodes} daemons need {need}, but this machine allows {limit}; {remedy}, or use `rdv simulate`"
    )]
    TooLarge {
        nodes: usize,
        need: String,
        limit: u64,
        remedy: &'static str,
    },
    /// A process that should be running is not.
    #[error("{process} ended ({status}){last_words}")]
    Died {
        process: String,
        status: std::process::ExitStatus,
        last_words: String,
    },
    /// The same configuration is already in use.
    #[error("process {pid} already runs with this configuration (it holds {})", path.display())]
    AlreadyRunning { path: PathBuf, pid: u32 },
}

/// For `map_err`: says what was being done to which file.
pub fn io_error<E: Into<io::Error>>(
    action: &'static str,
    path: &Path,
) -> impl FnOnce(E) -> DeployError {
    move |cause| DeployError::Io {
        action,
        path: path.into(),
        cause: cause.into(),
    }
}
