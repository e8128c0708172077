//! The run store: the only thing in a cluster that is on disk.

use std::{
    io::{Read, Write},
    path::Path,
    sync::Arc,
};

use rdv_proto::operator::{PruneRequest, PruneResponse};
use rdv_topology::Graph;

use crate::{
    ClockConfig, ClockError, StoreError,
    database::Database,
    error::unwritten,
    postgres::{self, Access, Address, DatabaseUrl, Lease, Postgres},
    sqlite::{self, Restored, Sqlite},
};

/// A cluster's history. It can be read whether or not its clock is running.
pub struct Store {
    /// For its clock.
    #[doc(hidden)]
    pub database: Box<dyn Database>,
    pub(crate) graph: Arc<Graph>,
}

/// How a clock comes by its store.
pub enum Claim {
    /// For as long as it runs, with this incarnation.
    Own(Store, u64),
    /// Whenever it holds this lease.
    Shared(Box<Lease>),
}

impl Claim {
    /// Opens or creates a file for its one clock. A database is not asked yet: it may be down.
    pub fn new(config: &ClockConfig, graph: Arc<Graph>) -> Result<Self, StoreError> {
        if let Some(address) = address_of(config)? {
            return Ok(Self::Shared(Lease::new(address, graph).into()));
        }
        let (file, incarnation) = Sqlite::claim(&config.store, &graph)?;
        Ok(Self::Own(Store::new((file, graph)), incarnation))
    }
}

impl Lease {
    /// Opens the store for the holder of `incarnation`. It is a function, since that may take long
    /// and the lease must be renewed meanwhile.
    pub fn opener(&self, incarnation: u64) -> impl FnOnce() -> Result<Store, StoreError> + use<> {
        let (address, graph) = (self.address.clone(), self.graph.clone());
        move || Postgres::of_clock(&address, incarnation).map(|it| Store::new((it, graph)))
    }
}

impl Store {
    pub(crate) fn new((database, graph): (impl Database + 'static, impl Into<Arc<Graph>>)) -> Self {
        let (database, graph) = (Box::new(database), graph.into());
        Self { database, graph }
    }

    /// Opens a SQLite store that exists, to read it.
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        Sqlite::open(path).map(Self::new)
    }

    /// Opens the store that a clock's configuration names, in SQLite or PostgreSQL, to read it.
    pub fn open_config(config: &ClockConfig) -> Result<Self, StoreError> {
        match address_of(config)? {
            Some(address) => Postgres::open(&address).map(Self::new),
            None => Self::open(&config.store),
        }
    }

    /// The graph that the runs were made on.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }
}

/// `None` if the store is a file.
pub(crate) fn address_of(config: &ClockConfig) -> Result<Option<Arc<Address>>, StoreError> {
    let store = config.store.to_string_lossy();
    match (DatabaseUrl::is_one(&store), &config.database) {
        (_, Some(database)) => Address::new(&store, database).map(Some),
        (true, None) => Err(StoreError::Url(
            "the clock's configuration has no [database] table to name its schema",
        )),
        (false, None) => Ok(None),
    }
}

/// Connects to a configuration's PostgreSQL, if it has one, and makes the tables that are missing.
/// If it `must_be_idle`, no clock may have it.
pub fn check_database(config: &ClockConfig, must_be_idle: bool) -> Result<(), ClockError> {
    if let Some(address) = address_of(config)? {
        let graph = config.load_topology()?.0;
        match must_be_idle {
            true => drop(Postgres::take(&address, Some(&graph))?),
            false => drop(address.open(Access::Write, Some(&graph))?),
        }
    }
    Ok(())
}

/// Writes a backup of a store that no clock has. Errors call the backup `name`.
pub fn back_up(config: &ClockConfig, out: &mut dyn Write, name: &Path) -> Result<(), StoreError> {
    let mut store = match address_of(config)? {
        Some(address) => Store::new(Postgres::open(&address)?),
        None => Store::new(Sqlite::take(&config.store, None)?),
    };
    let mut backup = store.database.backup()?;
    while let Some(chunk) = backup.next_chunk()? {
        out.write_all(&chunk).map_err(unwritten(name))?;
    }
    out.flush().map_err(unwritten(name))
}

/// Makes `backup` the store of a clock that is not running. Errors call the backup `name`.
/// At every moment the store is the old one or the new one, whole.
pub fn restore(
    config: &ClockConfig,
    graph: &Graph,
    backup: &mut dyn Read,
    name: &Path,
) -> Result<Restored, StoreError> {
    match address_of(config)? {
        Some(address) => postgres::restore(&address, graph, backup, name),
        None => sqlite::restore(&config.store, graph, backup, name),
    }
}

/// Prunes a store that no clock has.
pub fn prune(config: &ClockConfig, request: PruneRequest) -> Result<PruneResponse, StoreError> {
    let mut store = match address_of(config)? {
        Some(address) => Store::new(Postgres::take(&address, None)?),
        None => Store::new(Sqlite::take(&config.store, None)?),
    };
    let mut pruning = store.database.start_pruning(request)?;
    while !pruning.is_done() {
        store.database.prune_a_step(&mut pruning)?;
    }
    Ok(pruning.response)
}
