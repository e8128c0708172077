//! The playground's limits.

/// The default of `--max-memory`. A phone may end a page that takes much more.
pub const SEARCH_BYTES: u64 = 512 << 20;

/// The moves and steps between two reports of a run's progress.
pub const PROGRESS_EVENTS: u64 = 1 << 12;

/// JavaScript rounds a larger integer.
pub const MAX_SAFE_INTEGER: f64 = ((1_u64 << 53) - 1) as f64;
