//! The exact trade-off between time and cost on a small oriented ring, found by a SAT solver
//! and by listing walks.
//!
//! An agent sees the same at every node of such a ring, so an algorithm is one walk for each label.
//! This crate must never know the simulator or the checker, which verify what it finds. It is
//! internal to `rdv optimal`, and not a stable interface.

mod algorithm;
mod clique;
mod encoding;
mod execution;
mod formula;
pub mod limits;
mod problem;
mod question;
mod search;

pub use algorithm::{Algorithm, Step};
pub use problem::{Budget, Problem, TooLarge};
pub use search::{Frontier, Point, Watcher, search};
