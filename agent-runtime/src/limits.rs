//! The limits on agents. They are counted and not timed, so an agent fails alike on every machine.
//! Only the steps of a child process cannot be counted.

use std::time::Duration;

/// The largest label. Scripts have signed integers, and must be able to hold their own label.
pub const MAX_LABEL: u64 = i64::MAX as u64;

/// The largest W of `relabel:W` and `lean:W`. A schedule takes memory in proportion to W, and no
/// W above 63 makes any label space faster.
pub const MAX_WEIGHT: u32 = 4096;

/// How often in a row an agent may wait zero rounds. It is asked again at once each time.
pub const MAX_ZERO_WAITS: u32 = 1000;

/// Schedules that a program remembers, so that a hop does not work its agent's out again.
pub(crate) const CACHED_SCHEDULES: usize = 512;

/// A script's source. Every daemon on its way compiles it and keeps the result.
pub const MAX_SCRIPT_BYTES: usize = 64 << 10;

/// The compiled scripts that a thread keeps for later plans: those of a class, at a few megabytes.
pub(crate) const KEPT_SCRIPTS: usize = 64;

/// The text of those scripts together.
pub(crate) const KEPT_SCRIPT_BYTES: usize = 256 << 10;

/// A script's name, which results and errors repeat. No path is longer.
pub const MAX_SCRIPT_NAME_BYTES: usize = 4096;

/// A script's `this`, serialized. It crosses a link at every hop.
pub const MAX_MEMORY_BYTES: usize = 16 << 10;

/// The operations of one step.
pub const MAX_OPERATIONS: u64 = 200_000;

/// The data that one step reads, copies and makes, in bytes as `script::weight` counts them. It
/// bounds both the time of operations on large values and the memory of all values together.
pub const MAX_STEP_BYTES: usize = 32 << 20;

/// In a larger crowd than this, the limits on a step's operations, data and values grow in
/// proportion, so that it can still go through all agents. No cluster has such a crowd.
pub(crate) const CROWD_UNIT: usize = 256;

/// A step within these takes about a millisecond at most, so a daemon takes it between two messages.
/// They decide only where a step runs, never its result.
pub(crate) const BRIEF_OPERATIONS: u64 = 2000;
pub(crate) const BRIEF_STEP_BYTES: usize = 64 << 10;

/// One value with all that it holds, which bounds what a single operation can cost.
pub const MAX_VALUE_BYTES: usize = 64 << 10;

/// Arrays and maps inside each other. Protobuf decoders stop at 100 messages, and a map takes 3.
pub const MAX_VALUE_DEPTH: usize = 24;

/// Calls inside each other: enough to recurse over the bits of a label.
pub const MAX_CALL_DEPTH: usize = 80;

/// Expressions and blocks inside each other, as Rhai's parser counts them.
pub const MAX_SYNTAX_DEPTH: usize = 96;

/// The variables of one function call.
pub const MAX_VARIABLES: usize = 256;

/// The lines that one step may print. Later ones are dropped.
pub const MAX_PRINTS_A_STEP: usize = 100;

/// The lines that one agent may print in a run, all of which are stored. Later ones are dropped.
pub const MAX_PRINTS: u32 = 1000;

/// A long line counts as one line for each this many bytes, so all lines stay under 64 KiB.
pub const PRINT_UNIT_BYTES: usize = 64;

/// The bytes shown of a printed line, or of the cause of a failure.
pub const MAX_LINE_BYTES: usize = 500;

/// The warnings shown of one script. They are stored with its run.
pub(crate) const MAX_WARNINGS: usize = 10;

/// The nesting of calls times that of syntax that a script may reach on its host's stack, which
/// can be a worker thread's 2 MB. A deeper step is run again on a stack of its own.
pub(crate) const MAX_NESTING_IN_PLACE: usize = 128;

/// The same for the quick evaluator, whose frames are smaller, and its calls alone. Rhai counts
/// some calls twice. A deeper step is left to Rhai.
pub(crate) const MAX_QUICK_NESTING: usize = 256;
pub(crate) const MAX_QUICK_CALLS: usize = MAX_CALL_DEPTH / 2;

/// The calls inside each other for one operation that the quick evaluator leaves to Rhai.
pub(crate) const DELEGATED_CALLS: usize = 8;

/// The depth of syntax that is parsed on the host's stack. A deeper script is parsed again on its own.
pub(crate) const MAX_SYNTAX_DEPTH_IN_PLACE: usize = 32;

/// The size of the stack for deep scripts and steps. Only the part that is used takes memory.
pub(crate) const OWN_STACK_BYTES: usize = 128 << 20;

/// One file that an agent reads.
pub const MAX_READING_BYTES: usize = 16 << 10;

/// All that one step reads, each file with its name. It travels with the agent to the end of its
/// window, and is stored.
pub const MAX_STEP_READING_BYTES: usize = 128 << 10;

/// How often a link is followed before it counts as one to nothing. If it has a file, each attempt
/// that fails needs a replacement of that file in the same few microseconds.
pub(crate) const READING_ATTEMPTS: usize = 32;

/// A file's name, as on common file systems.
pub(crate) const MAX_FILE_NAME_BYTES: usize = 255;

/// One step of a child process, unless `RDV_STEP_SECONDS` says otherwise.
pub(crate) const CHILD_STEP_TIME: Duration = Duration::from_secs(10);

/// A child's first step may take this many times as long, since it also loads its libraries.
pub(crate) const FIRST_STEP_FACTOR: u32 = 3;

/// How long the thread that moves a daemon's messages waits for a child, before another takes over.
pub(crate) const CHILD_BRIEF_TIME: Duration = Duration::from_micros(500);

/// A child is waited for in slices, and none counts for more than two. So a machine that was
/// frozen or suspended fails no step.
pub(crate) const CHILD_WAIT_SLICE: Duration = Duration::from_millis(100);

/// A warden needs a few milliseconds to end its child. After this long their group is killed.
pub(crate) const WARDEN_END_TIME: Duration = Duration::from_secs(5);
pub(crate) const WARDEN_END_SLICE: Duration = Duration::from_millis(1);

/// One line of a child: far more than a memory, a board and all prints take as JSON.
pub(crate) const MAX_CHILD_LINE_BYTES: usize = 4 << 20;

/// All the steps of one answer in Python. The child begins no further step after half of this.
pub(crate) const MAX_CHILD_ANSWER_BYTES: usize = 32 << 20;

/// The children that may end by themselves, and that may be killed, over one step before it fails.
pub(crate) const MAX_CHILD_EXITS: u32 = 3;
pub(crate) const MAX_CHILD_KILLS: u32 = 20;

/// A daemon ends a child that has had no question for this long.
pub(crate) const CHILD_IDLE_TIME: Duration = Duration::from_secs(60);

/// The simulator asks for a child's first so many steps again, and then one question in so many.
pub(crate) const STEPS_ALL_REPEATED: u64 = 2000;
pub(crate) const QUESTIONS_A_REPEAT: u64 = 61;

/// A question to a child takes about as long as so many operations of a script.
pub(crate) const CHILD_STEP_EFFORT: u64 = 1500;

/// A judge in Python fetches a field for so many nodes at once, which takes about as long as the
/// round trip itself.
pub(crate) const NODES_A_CALL: u32 = 256;

/// The cause of a child's failure, with its traceback.
pub(crate) const MAX_TRACEBACK_BYTES: usize = 4096;

/// An installed agent's file, which is read whole to tell its version.
pub(crate) const MAX_AGENT_FILE_BYTES: u64 = 256 << 20;
