//! Every limit of this crate.

use std::time::Duration;

/// The newest layout of a cluster directory that this release reads.
pub const DIRECTORY_FORMAT: u32 = 3;

/// Each clock holds connections to the database, and every daemon tries them all in turn.
pub const MAX_CLOCKS: usize = 8;

/// How long processes get between SIGTERM and SIGKILL. The clock needs up to 3 s of it.
pub const STOP_DEADLINE: Duration = Duration::from_secs(5);

/// How long the address of a process that was just killed may take to come free.
pub const REBIND_TIMEOUT: Duration = Duration::from_secs(2);

/// How often to look whether a process has ended, or an address has come free.
pub const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// The open files to ask for where there is no hard limit. macOS reports none, and refuses more.
pub const FILES_WITHOUT_HARD_LIMIT: u64 = 10_240;

/// Memory to reckon with for each daemon, beyond the code that they share, and for each link.
pub const DAEMON_MEMORY_BYTES: u64 = 2 << 20;
pub const LINK_MEMORY_BYTES: u64 = 256 << 10;

/// Open files that a process needs besides its connections.
pub const SPARE_FILES: u64 = 64;

/// All the daemons of one machine share its cores, so each waits this much longer between pings
/// for every node: 10 s at 1,000 nodes. Small clusters keep the default.
pub const KEEPALIVE_MILLIS_PER_NODE: u32 = 10;
pub const NODES_AT_DEFAULT_KEEPALIVE: usize = 200;

/// Where a process listens in a container, and the first port that it is given on a host.
pub const PORT: u16 = 7400;

/// Where the dashboard listens in the clock's container.
pub const DASHBOARD_PORT: u16 = 7401;

/// Published ports lie below the range of outgoing connections, one of which might otherwise take
/// the port while its container is stopped.
pub const PUBLISHED_PORTS: std::ops::Range<u16> = 20_000..30_000;

/// The smallest subnet with room for Docker's gateway and two containers.
pub const NETWORK_PREFIX: u8 = 29;

/// A network that the user's containers join has 29 addresses for containers, and up to
/// [`MAX_CLOCKS`] of those are rdv's.
pub const OPEN_NETWORK_PREFIX: u8 = 27;
pub const MAX_SERVICES_PER_NETWORK: usize = 20;

/// How much of a node's name goes into that of a network or a container.
pub const NODE_KEY_CHARS: usize = 32;

/// A health check starts a process in a container, so a large cluster makes them less often.
pub const HEALTH_CHECKS_PER_SECOND: usize = 1;
pub const MIN_HEALTH_INTERVAL_SECONDS: usize = 5;

/// How long the Docker engine may take to say its version.
pub const ENGINE_TIMEOUT: Duration = Duration::from_secs(30);

/// How often a cluster that is coming up is checked for containers that have ended.
pub const CONTAINER_CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// How much of the output of `docker` or `kubectl` an error repeats.
pub const ERROR_LINES: usize = 4;

/// How long certificates are valid by default, and the authority always.
pub const CERTIFICATE_DAYS: u32 = 365;
pub const AUTHORITY_DAYS: u32 = 20 * 365;

/// A new certificate is already valid on a machine whose time is this far behind.
pub const CLOCK_SKEW: Duration = Duration::from_hours(24);

/// A cluster's name. With a process's name and Kubernetes' suffixes it must fit a DNS label.
pub const MAX_NAME_CHARS: usize = 40;

/// What Kubernetes allows the name of a namespace.
pub const MAX_NAMESPACE_CHARS: usize = 63;

/// What systemd allows all the credentials of a unit together.
pub const MAX_CREDENTIALS_BYTES: usize = 1 << 20;

/// The file system that holds credentials has that size too, and gives each file whole pages. These
/// are the largest in use.
pub const PAGE_BYTES: usize = 64 << 10;

/// What Kubernetes allows a ConfigMap or a Secret in all, and each of its keys.
pub const MAX_CONFIG_MAP_BYTES: usize = 1 << 20;
pub const MAX_CONFIG_MAP_KEY_CHARS: usize = 253;

/// A process's own key, certificates and token take a few kB of its Secret.
pub const KEYS_BYTES: usize = 16 << 10;

/// The longest name in DNS.
pub const MAX_HOST_CHARS: usize = 253;

/// How much of a node's name a unit's description shows.
pub const DESCRIPTION_CHARS: usize = 80;

/// How many of the nodes that an inventory lacks an error lists.
pub const MISSING_NODES_NAMED: usize = 5;

/// How long one request to Kubernetes may take.
pub const KUBERNETES_TIMEOUT: Duration = Duration::from_secs(20);

/// How often to look at the pods. Each look starts `kubectl`.
pub const POD_CHECK_INTERVAL: Duration = Duration::from_millis(700);

/// How long `up` bears with a pod, while no other becomes ready: one that cannot run or
/// keeps ending; one that is not made or finds no worker, as while its volume is being made; and one
/// that is starting, as while its image is being pulled.
pub const FAILING_POD_PATIENCE: Duration = Duration::from_secs(5);
pub const UNPLACED_POD_PATIENCE: Duration = Duration::from_secs(40);
pub const STARTING_POD_PATIENCE: Duration = Duration::from_secs(120);

/// The same for a pod whose pull has failed. That may pass, as "pull QPS exceeded" does, and the
/// kubelet tries again after 10 to 20 s.
pub const FAILED_PULL_PATIENCE: Duration = Duration::from_secs(30);

/// How long to wait for the next pod to go, and for a claim or a namespace.
pub const POD_END_PATIENCE: Duration = Duration::from_secs(60);

/// `up` replaces one pod at a time for every so many that a cluster has.
pub const PROCESSES_PER_REPLACED_POD: usize = 20;

/// How long a pod that needs no volume stays on a worker that Kubernetes has found to be lost, which
/// takes it up to 55 s. Its own default is five minutes.
pub const LOST_WORKER_TOLERATION_SECONDS: u32 = 5;

/// A tunnel may have to give up one `kubectl` and start another before the clock can answer. A
/// caller waits twice this.
pub const TUNNEL_KEEPALIVE: Duration = Duration::from_secs(4);

/// How many pods' logs are fetched together.
pub const LOGS_AT_ONCE: usize = 8;
