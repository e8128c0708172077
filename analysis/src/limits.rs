//! The limits on the adversary. All are counted, none timed, so a check is refused alike on every
//! machine.

/// The steps that an exact check may need before it is called hopeless: about an hour of one
/// core. A step moves one agent, or compares it with 64 others, for one round.
pub const MAX_STEPS: u64 = 2_000_000_000_000;

/// The steps of a trial, which can show that a check is far shorter than its estimate.
pub(crate) const TRIAL_STEPS: u64 = 100_000_000;

/// The schedules and recorded walks of an exact check.
pub const MAX_TRAIL_BYTES: u64 = 160 << 20;

/// The nodes of an exact check. Each thread holds a few tables with a bit for every two nodes.
pub const MAX_NODES: usize = 4096;

/// The nodes of an exact check on an oriented ring, which needs only a bit for every distance.
pub const MAX_RING_NODES: usize = u16::MAX as usize;

/// The default horizon of a user's algorithm grows with the label space up to this size.
pub const MAX_HORIZON_LABELS: u64 = 4096;

/// The entries of all progress vectors together.
pub const MAX_PROGRESS_ENTRIES: u64 = 1 << 25;

/// The rounds that a lower bound follows one by one, for all labels together: some seconds.
pub const MAX_BEHAVIOUR_MOVES: u64 = 1 << 30;
