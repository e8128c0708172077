//! Every limit of this crate. A layout's budgets count steps, so it never depends on the machine.

use std::time::Duration;

/// The largest graph that is drawn: a page of about 30 MB.
pub const MAX_NODES: usize = 250_000;
pub const MAX_LINKS: usize = 600_000;

/// The agents of a run on a page. With more, its moves would last for less than a hundred rounds at each end.
pub const MAX_AGENTS: usize = 1024;

/// A page holds this many moves from the start of a run, and as many from its end, so that the
/// meeting is always on it. Moves that failed count too.
pub const MOVES_AT_EACH_END: usize = 100_000;

/// The ranges of rounds in which links are missing, or agents stalled or held, on a page: about 2 MB.
pub const MAX_SCHEDULE_RANGES: usize = 100_000;

/// The decisions of scripts and the changes of boards on a page: about 6 MB.
pub const MAX_STEPS: usize = 250_000;

/// All the different memories and boards on a page.
pub const MAX_STATE_BYTES: usize = 8 << 20;

/// The file of an agent in another language, whose text a page shows line by line.
#[cfg(unix)]
pub const MAX_SOURCE_BYTES: u64 = 1 << 20;

/// The readings that are held in order to simulate a run again, and how long that may take.
pub const MAX_READINGS_BYTES: usize = 32 << 20;
pub const SIMULATION_TIME: Duration = Duration::from_secs(10);

/// The distances that the force layout weighs in each pass: all pairs of about 450 nodes.
pub const STRESS_TERMS: usize = 200_000;
pub const STRESS_PASSES: usize = 30;

/// The nodes that may be pushed, over all passes, to clear overlaps.
pub const SPREAD_STEPS: usize = 400_000;

/// Searching for a free place, or a way round a node, compares everything with every node.
pub const CLEARANCE_PAIRS: usize = 1_000_000;

/// Longer names are cut in a picture, and whole in its tooltips.
pub const CAPTION_CHARS: usize = 48;

/// How often the dashboard looks at the cluster while a browser is open, however many are.
pub const SAMPLE_INTERVAL: Duration = Duration::from_millis(100);

/// An unchanged cluster is sent again this often, so that a browser can tell quiet from gone.
pub const HEARTBEAT: Duration = Duration::from_secs(2);

/// The runs in a page of the history, and the older ones in flight that are shown beside them.
pub const PAGE_RUNS: u32 = 30;

/// How far back the dashboard searches for runs in flight when a browser arrives.
pub const SEARCHED_RUNS: u32 = 1000;

/// Runs that are read and simulated at once; the others wait.
pub const REPLAYS_AT_ONCE: usize = 2;

/// Open connections: a lecture hall of browsers, well below a process's 1,024 files.
pub const MAX_CONNECTIONS: usize = 256;

/// How long a connection may take over its TLS handshake, or over a request's headers.
pub const GREETING_TIMEOUT: Duration = Duration::from_secs(10);
