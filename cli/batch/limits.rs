//! The limits of a batch. None depends on the number of its lines.

use std::time::Duration;

/// More than a command line can hold.
pub const MAX_LINE_BYTES: usize = 4 << 20;

/// How far the other cores may go on past a slow run, whose answer must be printed first.
pub const LINES_AHEAD_PER_CORE: usize = 256;

/// Answers that follow each other this closely share a write.
pub const HOLD_ANSWERS_FOR: Duration = Duration::from_micros(200);

/// The size of such a write. A pipe takes it at once.
pub const OUTPUT_BYTES: usize = 32 << 10;

/// As the main thread has, on which a single simulation runs.
pub const STACK_BYTES: usize = 8 << 20;

/// The nodes and links of all the graphs that are kept with their tours: some tens of megabytes.
pub const KEPT_GRAPHS_SIZE: usize = 1 << 20;

/// What each graph counts for besides, so that small ones are limited in number.
pub const SIZE_OF_ANY_GRAPH: usize = 64;

/// A file up to this size is read for each line, to see whether it has changed: it can be loaded and
/// written again within one tick of its time.
pub const MAX_HASHED_GRAPH_BYTES: u64 = 128 << 10;
