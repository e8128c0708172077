//! A cluster's run history, in SQLite or PostgreSQL, and the clock's configuration, which names it.
//!
//! This is what the clock shares with the programs that deploy it or read its history.
//!
//! ```no_run
//! # fn main() -> Result<(), rdv_store::ClockError> {
//! use rdv_store::{ClockConfig, Store};
//!
//! let store = Store::open_config(&ClockConfig::read("clock.toml".as_ref())?)?;
//! let newest = store.runs(&Default::default())?.runs;
//! # Ok(()) }
//! ```

mod config;
#[allow(missing_docs)]
mod database;
mod error;
mod fault;
mod latency;
#[allow(missing_docs)]
mod limits;
#[allow(missing_docs)]
mod postgres;
#[allow(missing_docs)]
mod progress;
#[allow(missing_docs)]
mod prune;
mod queries;
mod read;
#[allow(missing_docs)]
mod records;
#[allow(missing_docs)]
mod report;
mod sqlite;
mod store;
#[cfg(test)]
mod tests;
#[allow(missing_docs)]
mod trace;
mod wall_clock;

pub use config::{ClockConfig, DatabaseConfig, NodeEntry};
pub use error::{ClockError, StoreError};
pub use latency::Latency;
pub use limits::MAX_REQUEST_BYTES;
pub use store::Store;

/// For rdv's own crates. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        database::{Inserted, NewRun},
        fault::CheckedFault,
        limits::*,
        postgres::{DatabaseUrl, Lease, STALLED as POSTGRES_STALLED, check_schema_name},
        progress::*,
        records::*,
        report::*,
        sqlite::{Restored, check_backup, is_backup, open_backup},
        store::{Claim, back_up, check_database, prune, restore},
        trace::*,
        wall_clock::{timed, unix_micros},
    };
}
