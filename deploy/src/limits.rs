//! Every limit of this crate.

use std::time::Duration;

/// The layout of a cluster directory that this release writes, and the newest that it reads.
pub const DIRECTORY_FORMAT: u32 = 1;

/// How long processes get between SIGTERM and SIGKILL. The clock needs up to 3 s of it.
pub const STOP_DEADLINE: Duration = Duration::from_secs(5);

/// How long the address of a process that was just killed may take to come free.
pub const REBIND_TIMEOUT: Duration = Duration::from_secs(2);

/// Memory to reckon with for each daemon, beyond the code that they share, and for each link.
pub const DAEMON_MEMORY_BYTES: u64 = 2 << 20;
pub const LINK_MEMORY_BYTES: u64 = 256 << 10;

/// Open files that a process needs besides its connections.
pub const SPARE_FILES: u64 = 64;

/// All the daemons of one machine share its cores, so each waits this much longer between pings
/// for every node: 10 s at 1,000 nodes. Small clusters keep the default.
pub const KEEPALIVE_MILLIS_PER_NODE: u32 = 10;
pub const NODES_AT_DEFAULT_KEEPALIVE: usize = 200;
