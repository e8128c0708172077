//! The names of files and folders: in a cluster's directory, and where its processes run.

pub const MANIFEST: &str = "cluster.toml";
pub const LOCK: &str = "cluster.lock";
pub const FAULTS: &str = "faults.json";
pub const TOPOLOGY: &str = "topology.json";
pub const CLOCK_CONFIG: &str = "clock.toml";
pub const NODE_CONFIG: &str = "node.toml";
pub const STORE: &str = "runs.db";
pub const DASHBOARD_TOKEN: &str = "dashboard.token";
pub const TUNNEL_PID: &str = "tunnel.pid";
pub const TUNNEL_LOG: &str = "tunnel.log";
pub const COMPOSE_FILE: &str = "docker-compose.yml";

/// What a clock needs to reach a store in PostgreSQL. They lie beside its keys.
pub const DATABASE_PASSWORD: &str = "database.password";
pub const DATABASE_AUTHORITY: &str = "database-ca.pem";

/// The folder of the authority, of the operator's keys, and of the database's files.
pub const TLS: &str = "tls";

/// The folder of the Kubernetes manifests.
pub const MANIFESTS: &str = "manifests";

/// The folder of the installed agents.
pub const AGENTS: &str = "agents";

/// The folder from which the image is built.
pub const IMAGE_CONTEXT: &str = "image";

/// Where containers and units keep the store.
pub const STORE_FOLDER: &str = "/var/lib/rdv";

/// Where a container finds its folder.
pub const MOUNT: &str = "/etc/rdv";

/// Where a container or a unit finds its node's readings.
pub const READINGS_MOUNT: &str = "/run/rdv-readings";

/// Holds the folder of each container.
pub const PROCESSES: &str = "processes";

/// The user's services as Compose has resolved them: as it printed them, and for it to read.
pub const SERVICES_CONFIG: &str = "services.resolved.json";
pub const SERVICES_FILE: &str = "services.resolved.yml";

/// The folder of their logs.
pub const SERVICE_LOGS: &str = "services";

/// Holds the folders of readings that services write, unless the user names another.
pub const READINGS: &str = "readings";

/// The cluster directory for an operator's container, and where that finds it.
pub const OPERATOR: &str = "operator";
pub const OPERATOR_DIRECTORY: &str = "operator/cluster";
pub const OPERATOR_MOUNT: &str = "/run/rdv-cluster";

/// Holds a folder for each topology that a local cluster has had.
pub const EARLIER: &str = "earlier";

/// Is there during a change of topology, with the seed of the old one.
pub const LEAVING: &str = "earlier/leaving";
