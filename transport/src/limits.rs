//! Every limit of this crate.

use std::time::Duration;

/// The largest message on a link or an attachment. Luggage goes in pieces, so this only has to
/// hold a script's memory and prints.
pub const MAX_STREAM_MESSAGE_BYTES: usize = 4 << 20;

/// Messages that may queue for one stream: twice the agents that a clock admits, so only a peer
/// that has stopped reading fills it. The stream is then broken, which is a fault like any other.
pub const OUTBOX_MESSAGES: usize = 1 << 17;

/// After a message that took this long, as one that brings a script to compile can, pings and
/// other streams go first.
pub const SLOW_MESSAGE: Duration = Duration::from_millis(1);

/// How long a connection may be quiet before it is pinged.
pub const DEFAULT_KEEPALIVE: Duration = Duration::from_secs(2);

/// A ping, or a handshake, may take this many keep-alive intervals.
pub const ANSWER_INTERVALS: u32 = 2;

/// How long a caller may take to say who it is.
pub const FIRST_MESSAGE_TIMEOUT: Duration = Duration::from_secs(30);

/// The first pause before dialling again.
pub const FIRST_BACKOFF: Duration = Duration::from_millis(10);

/// The longest pause, in keep-alive intervals: a peer that is back is found within 250 ms, and
/// a large cluster, which pings less often, also dials less often.
pub const BACKOFFS_PER_KEEPALIVE: u32 = 8;

/// How long a refused caller gets to read why.
pub const LINGER: Duration = Duration::from_secs(1);

/// The pause after a connection could not be accepted, as when the process is out of files.
pub const ACCEPT_RETRY: Duration = Duration::from_millis(50);

/// Each caller's refusal is logged once in this time, and no more than so many in all.
pub const REFUSAL_MEMORY: Duration = Duration::from_secs(60);
pub const REFUSALS_LOGGED: usize = 100;

/// The random bytes in a dashboard's token, and the least characters in one that a user writes.
pub const TOKEN_BYTES: usize = 16;
