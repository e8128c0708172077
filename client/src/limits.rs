//! Every limit of the client.

use std::time::Duration;

/// How long a cluster may take without any node or link coming up.
pub const STANDSTILL_LIMIT: Duration = Duration::from_secs(20);

/// The longest pause between two looks at a cluster that is coming up.
pub const MAX_READY_PAUSE: Duration = Duration::from_millis(250);

/// How long a call is retried: long enough for a supervisor to restart a clock.
pub const RESTART_TIME: Duration = Duration::from_secs(3);

/// How long a call is retried where clocks stand by: one takes over within 10 s.
pub const TAKEOVER_TIME: Duration = Duration::from_secs(15);

/// How long a clock may take to answer before a status shows it as down.
pub const STANDBY_ANSWER_TIME: Duration = Duration::from_secs(2);

/// How often a clock that cannot be reached is tried again.
pub const RETRY_EVERY: Duration = Duration::from_millis(100);

/// How often the clock tells a waiting client how its run stands.
pub const UPDATE_EVERY_MILLIS: u32 = 200;

/// How long a run waits for a stalled daemon in a cluster that nobody will repair.
pub const STALL_LIMIT: Duration = Duration::from_secs(5);
