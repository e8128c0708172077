//! Every limit of the commands that talk to a cluster.

use std::time::Duration;

/// A launch, join or cancellation that has no answer for this long says how to repeat it safely.
pub const SLOW_ANSWER: Duration = Duration::from_secs(10);

/// The runs that `rdv runs` lists for people, unless it is given a limit.
pub const SCREENFUL_RUNS: usize = 40;

/// The runs that are fetched, and held in memory, at a time.
pub const PAGE_RUNS: usize = 500;

/// The agents that fit a row of `rdv runs`.
pub const AGENTS_SHOWN: usize = 4;
