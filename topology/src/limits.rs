//! Every limit and budget of this crate.
//!
//! Budgets count steps and not seconds, so a result never depends on the machine.

/// The most nodes of a graph: about half a gigabyte of memory.
pub const MAX_NODES: usize = 5_000_000;

/// The most links of a graph. It admits `hypercube:20`, and every port fits a `u32`.
pub const MAX_LINKS: usize = 20_000_000;

/// The most nodes of `all:N`: 11,117 graphs. Nine nodes have 261,080.
pub(crate) const MAX_NODES_OF_ALL: usize = 8;

/// The ports that the search for the diameter may look at: a second or so.
pub(crate) const DIAMETER_STEPS: usize = 100_000_000;

/// Grids, trees and the like are nearly settled after this many searches for the diameter.
pub(crate) const SEARCHES_BEFORE_JUDGING: usize = 8;

/// With more nodes than this still in doubt for each search left, the rest would be wasted.
pub(crate) const HOPELESS_NODES_A_SEARCH: usize = 1000;

/// The most nodes that a message lists.
pub(crate) const NODES_IN_MESSAGE: usize = 5;

/// The most characters of the user's own text that a message repeats.
pub(crate) const EXCERPT_CHARS: usize = 60;

/// The most bytes of a file. A million links take about a tenth of this in the wordiest format.
pub const MAX_FILE_BYTES: u64 = 1 << 30;

/// The most levels of groups, subgraphs, lists or elements inside one another.
pub const MAX_NESTING: usize = 200;

/// The most mentions of nodes that a DOT file's subgraphs may stand for as ends of links, in all.
/// A short file could otherwise name a large subgraph again and again.
pub(crate) const MAX_SUBGRAPH_MENTIONS: usize = 2 * MAX_LINKS;

/// How far into a file we look to tell its encoding and its format.
pub(crate) const SAMPLE_BYTES: usize = 64 << 10;

/// The rows from which a table's separator and header are told.
pub(crate) const SAMPLE_ROWS: usize = 200;

/// The most lines that may stand above an adjacency list as its title. With more, it is something else.
pub(crate) const MAX_TITLE_LINES: usize = 3;

/// A column with no more words than this may hold keywords, such as `v` and `e`, and not nodes.
pub(crate) const MAX_KEYWORDS: usize = 3;

/// How many values of a netlab file we look at, for each of its bytes. Aliases could otherwise make
/// a short file endless.
pub(crate) const YAML_VISITS_A_BYTE: usize = 32;

/// The most bytes of a default value. Every node gets a copy, so a small file could fill the memory.
pub(crate) const MAX_DEFAULT_BYTES: usize = 1024;

/// The steps of each search for a tour, for each node: small graphs, which are the common case,
/// must not wait.
pub(crate) const TOUR_STEPS_A_NODE: usize = 10_000;

/// The steps of each search for a tour on a whole graph: a few tenths of a second.
pub(crate) const TOUR_STEPS: usize = 10_000_000;

/// The further steps for each port. They let a search that meets no dead end finish on any graph.
pub(crate) const TOUR_STEPS_A_PORT: usize = 16;

/// The most nodes whose distances are all kept while a tour is shortened: 50 MB.
pub(crate) const MAX_NODES_TO_SHORTEN: usize = 5_000;

/// The table of distances may take this many times a search's budget: its steps are far cheaper,
/// and most searches for it end early.
pub(crate) const TABLE_STEPS_A_STEP: usize = 50;

/// How many of the nodes nearest to each node the search for shorter tours tries. A node of higher
/// degree tries its neighbours, up to four times as many.
pub(crate) const NEAR_NODES: usize = 12;

/// The dead ends that the first attempt at a Hamiltonian cycle may meet. Each further attempt may
/// meet a quarter more.
pub(crate) const FIRST_PATIENCE: usize = 16;

/// What it costs that search to change a link and to undo it, against looking at one.
pub(crate) const STEPS_A_CHANGE: usize = 8;
