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

/// How long `kubectl port-forward` may take to start, with a login at a cloud provider.
pub const FORWARD_START_TIME: Duration = Duration::from_secs(10);

/// How long a caller waits for a new forward to a clock that could not be reached last time.
pub const FAILED_FORWARD_PATIENCE: Duration = Duration::from_secs(2);

/// A forward on which a clock does not begin to answer in this time leads to a lost worker.
pub const FORWARD_ANSWER_TIME: Duration = Duration::from_secs(3);

/// The least time between two starts of `kubectl`, each of which costs a tenth of a second of CPU.
pub const FORWARD_PAUSE: Duration = Duration::from_millis(500);

/// Room for the first message of TLS, which is one record.
pub const GREETING_BYTES: usize = 17 << 10;

/// How often the tunnel looks whether an open dashboard is still that of the active clock.
pub const ACTIVE_CLOCK_CHECK: Duration = Duration::from_secs(2);
