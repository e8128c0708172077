//! Every limit of the commands that talk to a cluster.

use std::time::Duration;

/// How long a cluster may take without any node or link coming up.
pub const STANDSTILL_LIMIT: Duration = Duration::from_secs(20);

/// The longest pause between two looks at a cluster that is coming up.
pub const MAX_READY_PAUSE: Duration = Duration::from_millis(250);

/// Long enough for a supervisor to restart a clock.
pub const BRIEF_PATIENCE: Duration = Duration::from_secs(3);

/// A launch, join or cancellation that has no answer for this long says how to repeat it safely.
pub const SLOW_ANSWER: Duration = Duration::from_secs(10);

/// How often a clock that cannot be reached is tried again.
pub const RETRY_EVERY: Duration = Duration::from_millis(100);

/// How often the clock tells a waiting command how its run stands.
pub const UPDATE_EVERY_MILLIS: u32 = 200;

/// How long `rdv run`, whose daemons nobody will repair, waits for one that has stalled.
pub const STALL_LIMIT: Duration = Duration::from_secs(5);

/// The runs that `rdv runs` lists for people, unless it is given a limit.
pub const SCREENFUL_RUNS: usize = 40;

/// The runs that are fetched, and held in memory, at a time.
pub const PAGE_RUNS: usize = 500;

/// The agents that fit a row of `rdv runs`.
pub const AGENTS_SHOWN: usize = 4;
