//! Every limit of this crate.

use std::time::Duration;

use rdv_plan::limits::MAX_REQUEST_PAYLOAD_BYTES;

/// A party's steps in one window, and so the rounds of a joint window. A fault undoes at most
/// this many, and the clock's two messages a window are under 1% of the hops.
pub const WINDOW_STEPS: u32 = 256;

/// How long to wait for another connection's lock on the store.
pub const STORE_BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// A use of the store that takes this long has stalled. A wait for a lock ends well before.
pub const STORE_STALL_TIME: Duration = Duration::from_secs(10);

/// How long a lease lasts, and so how long a standby waits for a clock that has died or stalled.
pub const LEASE_TIME: Duration = Duration::from_secs(5);
pub const LEASE_RENEW_INTERVAL: Duration = Duration::from_secs(1);

/// With the interval it is less than the lease, so a clock that is cut off from the database lets
/// its daemons go before another takes over.
pub const LEASE_ANSWER_TIMEOUT: Duration = Duration::from_millis(3500);

/// How often a standby asks whether the lease is free.
pub const LEASE_POLL_INTERVAL: Duration = Duration::from_millis(250);

/// How long a login at one address of PostgreSQL may take, unless the URL has `connect_timeout`.
pub const DATABASE_CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// A connection to PostgreSQL whose packets get no answer for this long is lost.
pub const DATABASE_SILENCE: Duration = Duration::from_secs(10);

/// Others queue behind a migration that waits for a lock, so it soon gives up.
pub const MIGRATION_LOCK_TIMEOUT: Duration = Duration::from_millis(500);

/// A statement holds little more than this, since it is copied on its way out.
pub const STATEMENT_BYTES: usize = 4 << 20;

/// PostgreSQL cuts names at 63 bytes, and a restore adds to the name of the schema that it replaces.
pub const MAX_SCHEMA_BYTES: usize = 48;

/// A store is healthy if it takes a write of this size, which is that of a small launch.
pub const PROBE_BYTES: usize = 32 << 10;

/// Past this size the write-ahead log is copied into the store, and used again from its start.
pub const MAX_LOG_BYTES: u64 = 4 << 20;

/// One step of a prune looks at this many rows or moves this many pages, and frees little more than
/// this many bytes. Launches and outcomes wait for one step at most.
pub const PRUNE_STEP_ROWS: u32 = 1024;
pub const PRUNE_STEP_BYTES: u64 = 16 << 20;

/// The largest message of the operator's API: a request's payloads, and room for its script.
pub const MAX_REQUEST_BYTES: usize = MAX_REQUEST_PAYLOAD_BYTES + (4 << 20);

/// Runs in a page of the history.
pub const DEFAULT_PAGE_RUNS: u32 = 100;
pub const MAX_PAGE_RUNS: u32 = 1000;

/// gRPC clients accept 4 MiB by default. A run's prints, and a page of runs, stop short of that.
pub const MAX_REPLY_BYTES: usize = (4 << 20) - 1024;

/// The readings and the moves in one part of a trace, unless a single window has more.
pub const CHUNK_READING_BYTES: usize = 1 << 20;
pub const CHUNK_MOVES: usize = 16_384;

/// One part of a payload or of a backup.
pub const CHUNK_BYTES: usize = 256 << 10;

/// A link's latency, and a delay on top of it. A daemon keeps luggage for ten seconds, and its
/// neighbour's request for it takes a round trip.
pub const MAX_DELAY: Duration = Duration::from_secs(2);

/// How many of a node's neighbours an error lists.
pub const NEIGHBOURS_NAMED: usize = 8;

/// The id of an injected fault.
pub const MAX_FAULT_ID_BYTES: usize = 64;
