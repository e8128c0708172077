//! The model of `docs/model.md`: [`Rules`], a [`World`], and one round, [`World::step`].
//!
//! Start reading at `round.rs`. The simulator loops over `step`. A daemon plays the turns of its
//! node with [`Stay`], and the clock plays the reported turns through the two halves of `step`.
//!
//! This crate has no I/O, thread or clock. It serves rdv's other crates, and is no stable interface:
//! `rdv-plan` exports the items that are.

mod boards;
mod crowds;
mod ending;
mod error;
mod goal;
mod hearing;
mod lineups;
mod loss;
mod roam;
mod round;
mod rounds;
mod route;
mod rules;
mod schedule;
mod stay;
mod tally;
mod visits;
mod walker;
mod watcher;
#[cfg(feature = "wire")]
mod wire;
mod world;

pub use boards::{Boards, MAX_BOARDS_BYTES};
pub use ending::{Ending, Verdict};
pub use error::ParseError;
pub use goal::Goal;
pub use hearing::{Hearing, Ruling};
pub use loss::Loss;
pub use round::{Answer, Failed};
pub use rounds::{HELD_FOR_EVER, Rounds, Span};
pub use route::{AfterBounce, Crossing, Route};
pub use rules::{NodeFiles, Rules, leader, origin};
pub use schedule::{Choice, Events, Fate, Schedule, link_of};
pub use stay::Stay;
pub use tally::{Meeting, Tally};
pub use visits::Visits;
pub use walker::Walker;
pub use watcher::{Step, Stopped, Watcher};
#[cfg(feature = "wire")]
pub use wire::LocalSchedule;
pub use world::{Actor, Leaving, Member, World};
