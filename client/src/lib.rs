//! The operator's side of a cluster: launch with retries, follow a run, and read the history.
//!
//! This crate is internal to rdv, and **not a stable interface**: any release may change it.
//! It must never know a front end, so it prints nothing and its errors suggest no command.

mod changes;
mod clocks;
mod connection;
mod error;
mod faults;
mod follow;
mod history;
mod limits;
mod ready;
mod tunnel;
mod upkeep;

pub use clocks::ClockState;
pub use connection::Client;
pub use error::{ClientError, Remedy};
pub use faults::{Breaker, chaos::Chaos, new_fault};
pub use follow::{OnFault, Update};
pub use history::History;
pub use tunnel::serve_tunnel;
