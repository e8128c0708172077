//! The round clock: windows, recovery, the run store and the operator's API.
//!
//! The clock knows the whole topology and where every agent is. It must never tell an agent any of
//! that, step an agent, carry one from node to node, or decide a meeting. The rules are a pure
//! state machine in `machine`; `shell` only moves its messages and writes its checkpoints.
//!
//! ```no_run
//! # async fn serve() -> Result<(), rdv_clock_sync::ClockError> {
//! use rdv_clock_sync::{ClockConfig, ClockServer};
//!
//! let config = ClockConfig::read("clock.toml".as_ref())?;
//! let clock = ClockServer::open(&config)?;
//! clock.serve(config.server.bind()?, std::future::pending()).await
//! # }
//! ```

mod config;
mod error;
mod fault;
mod latency;
mod launch;
mod limits;
#[doc(hidden)]
pub mod machine;
mod report;
mod shell;
mod store;
mod trace;
mod wall_clock;

pub use config::{ClockConfig, DatabaseConfig, NodeEntry};
pub use error::{ClockError, LaunchError, StoreError};
pub use latency::Latency;
pub use launch::PreparedRun;
pub use limits::{MAX_PAYLOAD_BYTES, MAX_REQUEST_BYTES};
pub use shell::{ClockServer, OperatorService};
pub use store::Store;

/// For the fault simulation and the command line. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        fault::CheckedFault,
        limits::{BLOCKING_THREADS, WINDOW_STEPS},
        report::describe,
        shell::spans::trace_runs,
        store::{
            DatabaseUrl, Restored, back_up, check_backup, check_database, is_backup, open_backup,
            prune, restore,
        },
        trace::moves_of,
        wall_clock::unix_micros,
    };
}
