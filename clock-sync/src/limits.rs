//! Every limit of this crate.

use std::time::Duration;

/// A party's steps in one window, and so the rounds of a joint window. A fault undoes at most
/// this many, and the clock's two messages a window are under 1% of the hops.
pub const WINDOW_STEPS: u32 = 256;

/// A window that is undone makes the next this many times shorter, and one that is committed makes
/// it twice as long. So a run finds the length that fits between two faults within a few tries.
pub const WINDOW_SHRINK: u32 = 4;

/// A run names what undoes its windows once so many were undone, each within this time of the last.
pub const SETBACKS_TO_TELL: u32 = 3;
pub const SETBACK_MEMORY: Duration = Duration::from_secs(10);

/// A daemon that is refused tries again several times in each keep-alive interval, so one that has
/// not tried for this long is gone.
pub const CONFLICT_MEMORY: Duration = Duration::from_secs(5);

/// Losses are reported by whoever sees a stream break, so this deadline is only a backstop. It
/// starts again whenever a daemon says that it is computing, and doubles when a run misses it.
pub const FIRST_DEADLINE: Duration = Duration::from_secs(30);

/// An epoch is the clock's incarnation, then this many bits that count within it.
pub const EPOCH_COUNTER_BITS: u32 = 40;

/// Distances kept between windows: 16 MB, or every pair of 2,000 nodes.
pub const CACHED_DISTANCES: usize = 4 << 20;

/// How much progress a crash of the clock can undo.
pub const CHECKPOINT_INTERVAL: Duration = Duration::from_millis(200);

/// A run pauses while this much of its trace is unwritten, so a full disk does not fill memory.
pub const MAX_UNSAVED_TRACE_BYTES: usize = 1 << 20;

/// How long a reader waits for an outcome that is being synced, before it is told "running".
pub const OUTCOME_SYNC_WAIT: Duration = Duration::from_secs(1);

/// How long a clock that is stopping waits for its last write.
pub const LAST_WRITE_TIMEOUT: Duration = Duration::from_secs(3);

/// How long to wait for another connection's lock on the store.
pub const STORE_BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// How often a store that fails, and a save that did not fit, are tried again.
pub const STORE_RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// A store is healthy if it takes a write of this size, which is that of a small launch.
pub const PROBE_BYTES: usize = 32 << 10;

/// Past this size the write-ahead log is copied into the store, and used again from its start.
pub const MAX_LOG_BYTES: u64 = 4 << 20;

/// The log grows while a backup is read, so a reader that takes nothing for this long is dropped.
pub const BACKUP_READER_TIMEOUT: Duration = Duration::from_secs(30);

/// One step of a prune looks at this many rows or moves this many pages, and frees little more than
/// this many bytes. Launches and outcomes wait for one step at most.
pub const PRUNE_STEP_ROWS: u32 = 1024;
pub const PRUNE_STEP_BYTES: u64 = 16 << 20;

/// The pace of an open run that names none.
pub const DEFAULT_ROUND_TIME: Duration = Duration::from_secs(1);

/// The largest payload of one agent.
pub const MAX_PAYLOAD_BYTES: usize = 16 << 20;

/// All the payloads of one request, which the clock holds in memory.
pub const MAX_REQUEST_PAYLOAD_BYTES: usize = 256 << 20;

/// The largest message of the operator's API: a request's payloads, and room for its script.
pub const MAX_REQUEST_BYTES: usize = MAX_REQUEST_PAYLOAD_BYTES + (4 << 20);

/// Room for any UUID or hash.
pub const MAX_REQUEST_ID_BYTES: usize = 128;

/// Runs, their agents, and their programs and payloads, in flight at once. Together these bound
/// the memory and the queues of the clock and of every daemon.
pub const MAX_RUNS: usize = 4096;
pub const MAX_AGENTS: usize = 65_536;
pub const MAX_LUGGAGE_MIB: usize = 1024;

/// Launches that are planned at once; a tour can take a second.
pub const PLANNERS: usize = 4;

/// The planners and the store. Unless it is held to this, tokio starts another thread whenever the
/// last one has answered but is not yet idle, and a busy clock keeps them all, with their heaps.
pub const BLOCKING_THREADS: usize = PLANNERS + 1;

/// Runs in a page of the history.
pub const DEFAULT_PAGE_RUNS: u32 = 100;
pub const MAX_PAGE_RUNS: u32 = 1000;

/// The least time between a watcher's updates: by default, and at all.
pub const DEFAULT_WATCH_INTERVAL: Duration = Duration::from_millis(100);
pub const MIN_WATCH_INTERVAL: Duration = Duration::from_millis(10);

/// Both keep a message well under the 4 MB that gRPC clients accept by default.
pub const CHUNK_MOVES: usize = 16_384;
pub const CHUNK_BYTES: usize = 1 << 20;
