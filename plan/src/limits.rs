//! The limits on a run.

/// The agents of one run. The clock weighs every pair of parties for each window.
pub const MAX_AGENTS: usize = 256;

/// The steps spent on checking that the exploration sequence covers a graph from every start:
/// a few seconds, which is enough for a ring of 700 nodes or a random graph of 3,000.
pub const MAX_COVER_STEPS: u64 = 1 << 28;

/// Users are warned of a run in which an agent is sure to walk for more rounds than this.
pub(crate) const LONG_WALK_ROUNDS: u64 = 100_000_000;
