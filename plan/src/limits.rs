//! The limits on a run.

pub use rdv_model::MAX_BOARDS_BYTES;

/// The agents of one run in the simulator. A round takes time for each, and their memories 160 MiB at most.
pub const MAX_SIMULATED_AGENTS: usize = 10_000;

/// The agents of one run on a cluster. The clock weighs every pair of parties for each window.
pub const MAX_AGENTS: usize = 256;

/// The steps spent on checking that the exploration sequence covers a graph from every start.
/// A launch waits for them, for a few seconds at most. A ring of n nodes needs about n³/2.
pub const MAX_COVER_STEPS: u64 = 1 << 28;

/// Users are warned of a run in which an agent is sure to walk for more rounds than this.
pub(crate) const LONG_WALK_ROUNDS: u64 = 100_000_000;

/// The largest payload of one agent.
#[doc(hidden)]
pub const MAX_PAYLOAD_BYTES: usize = 16 << 20;

/// All the payloads of one request, which the clock holds in memory.
#[doc(hidden)]
pub const MAX_REQUEST_PAYLOAD_BYTES: usize = 256 << 20;

/// Room for any UUID or hash.
pub(crate) const MAX_REQUEST_ID_BYTES: usize = 128;

/// The name of a node that has a folder of readings, as on common file systems.
pub(crate) const MAX_FOLDER_NAME_BYTES: usize = 255;

/// The events of a schedule: each range of rounds, crash and black hole. The clock holds them all.
pub const MAX_SCHEDULE_EVENTS: usize = 2_000_000;

/// Its text, which is stored with the run. That many events fit if names and rounds are of usual length.
pub const MAX_SCHEDULE_BYTES: usize = 64 << 20;

/// The rounds that `--adversary` draws before it repeats them, so that a schedule is small however
/// long its run is. Results depend on this and the next, so they never change.
pub(crate) const DRAWN_ROUNDS: u64 = 1024;

/// Fewer are drawn where the rounds times the links and agents would be more than this.
pub(crate) const DRAWN_EVENTS: u64 = 1 << 20;
