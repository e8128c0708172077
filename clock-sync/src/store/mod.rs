//! The run store: the only thing in a cluster that is on disk.

mod read;
mod schema;
#[cfg(test)]
mod tests;
mod write;

use std::{
    fs::{self, File, TryLockError},
    path::Path,
    sync::Arc,
};

use rdv_topology::Graph;
use rusqlite::{Connection, OptionalExtension};

pub(crate) use self::write::{Inserted, NewRun};
use crate::{ClockConfig, StoreError, limits::STORE_BUSY_TIMEOUT};

/// A cluster's history. It can be read whether or not its clock is running.
pub struct Store {
    connection: Connection,
    graph: Arc<Graph>,
    /// Held by a clock for as long as it lives.
    _lock: Option<File>,
}

impl Store {
    /// Opens a store that exists, to read it.
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        fs::metadata(path).map_err(|cause| StoreError::Open {
            path: path.into(),
            cause,
        })?;
        let connection = connect(path)?;
        let graph = stored_graph(&connection)?.ok_or(StoreError::Foreign { path: path.into() })?;
        Ok(Self {
            connection,
            graph: Arc::new(graph),
            _lock: None,
        })
    }

    /// Opens or creates a store for its one clock, and returns that clock's incarnation too.
    pub(crate) fn claim(path: &Path, graph: Arc<Graph>) -> Result<(Self, u64), StoreError> {
        let (lock, connection) = if path == Path::new(ClockConfig::TEMPORARY_STORE) {
            // For an empty name SQLite makes a file that nobody else sees, and never syncs it.
            (None, connect(Path::new(""))?)
        } else {
            (Some(lock(path)?), connect(path)?)
        };
        connection.pragma_update(None, "journal_mode", "WAL")?;
        match stored_graph(&connection)? {
            Some(stored) if !stored.is_same_network(&graph) => {
                return Err(StoreError::OtherTopology { path: path.into() });
            }
            Some(_) => {
                connection.execute("UPDATE cluster SET incarnation = incarnation + 1", [])?
            }
            None => connection.execute("INSERT INTO cluster VALUES (?1, 1)", [graph.to_json()])?,
        };
        let incarnation =
            connection.query_row("SELECT incarnation FROM cluster", [], |row| row.get(0))?;
        Ok((
            Self {
                connection,
                graph,
                _lock: lock,
            },
            incarnation,
        ))
    }

    /// The graph that the runs were made on.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }
}

fn connect(path: &Path) -> Result<Connection, StoreError> {
    let mut connection = Connection::open(path)?;
    connection.busy_timeout(STORE_BUSY_TIMEOUT)?;
    schema::migrate(&mut connection, path, &schema::MIGRATIONS)?;
    // A commit must survive the loss of power, since we acknowledge it.
    connection.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA journal_size_limit = 8388608",
    )?;
    Ok(connection)
}

fn lock(path: &Path) -> Result<File, StoreError> {
    // Beside the real file, so that a second name for the store finds the same lock.
    let mut name = fs::canonicalize(path)
        .unwrap_or_else(|_| path.into())
        .into_os_string();
    name.push(".lock");
    let unopened = |cause| StoreError::Open {
        path: path.into(),
        cause,
    };
    let file = File::options()
        .create(true)
        .append(true)
        .open(name)
        .map_err(unopened)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(StoreError::InUse { path: path.into() }),
        Err(TryLockError::Error(cause)) => Err(unopened(cause)),
    }
}

fn stored_graph(connection: &Connection) -> Result<Option<Graph>, StoreError> {
    let json: Option<String> = connection
        .query_row("SELECT topology FROM cluster", [], |row| row.get(0))
        .optional()?;
    json.map(|json| Graph::from_json(&json).map_err(|error| StoreError::Failed(error.to_string())))
        .transpose()
}
