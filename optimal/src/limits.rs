//! The limits of a search, and their reasons.

/// A formula of more clauses takes hundreds of megabytes, a search holds several at once, and
/// formulas of a tenth of this size are already beyond the solver.
pub const MAX_CLAUSES: f64 = 2e6;

/// The most labels × (n−1) for which a search is begun without a time limit, with a simultaneous
/// start and with delays. It is about twice what a minute can prove, and the work is exponential in it.
pub(crate) const MAX_PROVABLE_SIZE: [usize; 2] = [48, 24];

/// The distances at which two agents may be are the bits of one word.
pub const MAX_NODES: usize = 64;

/// The most walks that are listed. The table of which two go together then takes 270 MB.
pub(crate) const MAX_WALKS: usize = 1 << 16;

/// A conflict of the solver takes about as long as this many look-ups in that table.
pub(crate) const LOOKUPS_A_CONFLICT: usize = 30_000;

/// The conflicts of a question's first turn: enough for most that have an easy answer.
pub(crate) const FIRST_TURN_CONFLICTS: usize = 1_000;

/// Turns grow to this many conflicts, some seconds' worth, so that no question holds up the others.
pub(crate) const MAX_TURN_CONFLICTS: usize = 100_000;
