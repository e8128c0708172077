//! Every limit and budget of this crate.
//!
//! Budgets count steps and not seconds, so a result never depends on the machine.

/// The most nodes of a graph: about half a gigabyte of memory.
pub const MAX_NODES: usize = 5_000_000;

/// The most links of a graph. It admits `hypercube:20`, and every port fits a `u32`.
pub const MAX_LINKS: usize = 20_000_000;

/// The ports that the search for the diameter may look at: a second or so.
pub(crate) const DIAMETER_STEPS: usize = 100_000_000;

/// The most nodes that a message lists.
pub(crate) const NODES_IN_MESSAGE: usize = 5;

/// The most characters of the user's own text that a message repeats.
pub(crate) const EXCERPT_CHARS: usize = 60;
