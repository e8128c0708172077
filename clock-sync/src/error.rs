//! What can go wrong in this crate.

use std::{io, path::PathBuf};

use rdv_proto::RunId;
use rusqlite::ErrorCode;
use tonic::Status;

/// The clock cannot start, or has stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClockError {
    /// Its configuration or its address is at fault.
    #[error(transparent)]
    Transport(#[from] rdv_transport::TransportError),
    /// Its topology cannot be read.
    #[error(transparent)]
    Topology(#[from] rdv_topology::TopologyError),
    /// The `[[nodes]]` of its configuration do not fit its topology.
    #[error("the clock's [[nodes]] do not fit its topology: {0}")]
    Nodes(String),
    /// Its store cannot be opened or written.
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// A launch or a join is refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LaunchError {
    /// The request makes no sense, or not on this graph.
    #[error("{0}")]
    Invalid(String),
    /// The request is past a limit.
    #[error("{0}")]
    TooLarge(String),
    /// The run cannot be joined.
    #[error("{0}")]
    Closed(String),
}

/// The store cannot be read or written. Nothing in it has changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum StoreError {
    /// Its schema is one that this release does not know.
    #[error("{} was written by a newer rdv (schema {found}, and this one knows {known}); upgrade rdv", path.display())]
    Newer {
        path: PathBuf,
        found: u32,
        known: u32,
    },
    /// Another clock holds its lock.
    #[error("another clock is using {}; stop that one first, or give this one its own store", path.display())]
    InUse { path: PathBuf },
    /// It is some other file.
    #[error("{} is not an rdv store; move it away, or name another file", path.display())]
    Foreign { path: PathBuf },
    /// Its runs were made on another graph.
    #[error("{} holds the runs of another topology; use that topology, or another store", path.display())]
    OtherTopology { path: PathBuf },
    /// There is no room to write.
    #[error(
        "the disk that holds the clock's store is full; free some space, and runs go on by themselves"
    )]
    Full,
    /// A request id was used before, for something else.
    #[error("request id {0:?} was already used for a different launch; give each launch its own")]
    RequestIdReused(String),
    /// It has no run of that number.
    #[error("there is no run {0}; `rdv runs` lists them")]
    NoSuchRun(RunId),
    /// The file, or its lock, cannot be opened.
    #[error("cannot open {}: {cause}", path.display())]
    Open { path: PathBuf, cause: io::Error },
    /// SQLite failed, or a record cannot be decoded.
    #[error("the clock's store failed: {0}")]
    Failed(String),
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<prost::DecodeError> for StoreError {
    fn from(error: prost::DecodeError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<StoreError> for Status {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Full => Status::resource_exhausted(error.to_string()),
            StoreError::NoSuchRun(_) => Status::not_found(error.to_string()),
            StoreError::RequestIdReused(_) => Status::already_exists(error.to_string()),
            _ => Status::internal(error.to_string()),
        }
    }
}

impl From<LaunchError> for Status {
    fn from(error: LaunchError) -> Self {
        match error {
            LaunchError::Invalid(message) => Status::invalid_argument(message),
            LaunchError::TooLarge(message) => Status::resource_exhausted(message),
            LaunchError::Closed(message) => Status::failed_precondition(message),
        }
    }
}
