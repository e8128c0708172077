//! Every limit of the commands that talk to a cluster.

use std::time::Duration;

/// A launch, join or cancellation that has no answer for this long says how to repeat it safely.
pub const SLOW_ANSWER: Duration = Duration::from_secs(10);

/// A clock gets this long to answer however short a `--timeout` is, and at least the grace once that
/// is over. Otherwise a clock that is well could be called silent.
pub const ANSWER_TIME: Duration = Duration::from_secs(2);
pub const ANSWER_GRACE: Duration = Duration::from_millis(500);

/// `logs --follow` pauses for at least this long between two looks, and for this many times as long
/// as the last one took, so that it never keeps Docker or Kubernetes busy.
pub const LOGS_PAUSE: Duration = Duration::from_millis(200);
pub const LOGS_PAUSE_FACTOR: u32 = 2;

/// It gives up on logs that cannot be read for this long. Those of a container that is being
/// replaced cannot for a moment.
pub const LOGS_PATIENCE: Duration = Duration::from_secs(10);

/// The runs that `rdv runs` lists for people, unless it is given a limit.
pub const SCREENFUL_RUNS: usize = 40;

/// The runs that are fetched, and held in memory, at a time.
pub const PAGE_RUNS: usize = 500;

/// The agents that fit a row of `rdv runs`.
pub const AGENTS_SHOWN: usize = 4;
