//! What can go wrong in this crate.

use std::{
    io,
    net::SocketAddr,
    path::{Path, PathBuf},
};

use crate::{
    Kind,
    limits::{MAX_CLOCKS, MAX_NAME_CHARS},
};

/// A cluster cannot be laid out, started or stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum DeployError {
    /// A file or a process cannot be used.
    #[error("cannot {action} {}: {cause}", path.display())]
    Io {
        action: &'static str,
        path: PathBuf,
        cause: io::Error,
    },
    /// A configuration file or an address is at fault.
    #[error(transparent)]
    Transport(#[from] rdv_transport::TransportError),
    /// The clock's configuration is at fault.
    #[error(transparent)]
    Clock(#[from] rdv_store::ClockError),
    /// The topology in a cluster directory is unreadable.
    #[error(transparent)]
    Topology(#[from] rdv_topology::TopologyError),
    /// The directory holds no cluster.
    #[error("there is no cluster in {}; start one with `rdv up TOPOLOGY`, or name another with --cluster DIR", .0.display())]
    NoCluster(PathBuf),
    /// The directory holds someone's other files.
    #[error("{} holds other files and no cluster; name a new or empty directory", .0.display())]
    NotEmpty(PathBuf),
    /// A newer release wrote the directory.
    #[error("{} was written by a newer rdv (format {found}); upgrade rdv", path.display())]
    Newer { path: PathBuf, found: u32 },
    /// The directory's cluster runs with another graph.
    #[error(
        "the cluster in {} is up with another topology; stop it first with `rdv down`, which keeps its runs, or use `--cluster DIR` for a second cluster",
        .0.display()
    )]
    OtherTopology(PathBuf),
    /// The machine cannot run so many daemons.
    #[error(
        "{nodes} daemons need {need}, but this machine allows {limit}; {remedy}, or use `rdv simulate`"
    )]
    TooLarge {
        nodes: usize,
        need: String,
        limit: u64,
        remedy: &'static str,
    },
    /// A process that should be running is not.
    #[error("{process} ended ({status}){last_words}")]
    Died {
        process: String,
        status: std::process::ExitStatus,
        last_words: String,
    },
    /// Another program listens where a process of a local cluster should.
    #[error(
        "{process} cannot listen on {address}, which another program has taken; end that program, or put a free address in its place in the .toml files under {}",
        path.display()
    )]
    AddressTaken {
        process: String,
        address: SocketAddr,
        path: PathBuf,
    },
    /// The history cannot be read.
    #[error(transparent)]
    Store(#[from] rdv_store::StoreError),
    /// The directory's cluster is run in another way.
    #[error("{} holds a cluster {found}; name another directory for another kind", path.display())]
    OtherKind { path: PathBuf, found: Kind },
    /// TLS was asked of a local cluster that was made without.
    #[error("the cluster in {} was made without TLS; name another directory with --cluster DIR", .0.display())]
    WithoutTls(PathBuf),
    /// A name would not do in DNS.
    #[error(
        "{name:?} cannot be a {what}; use up to {MAX_NAME_CHARS} of a-z, 0-9 and -, from a letter to a letter or digit"
    )]
    Name { what: &'static str, name: String },
    /// An inventory does not place every process.
    #[error("{}: {cause}", path.display())]
    Inventory { path: PathBuf, cause: String },
    /// A text is not an image's name.
    #[error("{0:?} is not the name of an image, such as registry.example/rdv:1")]
    ImageName(String),
    /// This binary cannot run in a container.
    #[error(
        "containers need a Linux binary, and this rdv is not one; build deploy/Dockerfile of rdv's source, and name that image with --image"
    )]
    NotLinux,
    /// There is no `docker` command.
    #[error(
        "Docker is not installed (no `docker` on the PATH); install it, or leave out --docker for a cluster of local processes"
    )]
    DockerMissing,
    /// The engine does not answer.
    #[error(
        "the Docker engine does not answer; start it, and see that this user may use it\n  {0}"
    )]
    DockerStopped(String),
    /// There is no Compose.
    #[error("Docker Compose is not installed (cannot run `{0}`); install it")]
    ComposeMissing(String),
    /// Docker refused.
    #[error("`{command}` failed\n  {cause}")]
    Docker { command: String, cause: String },
    /// The image that the user named is not there.
    #[error(
        "there is no image {image} here, and Docker did not pull it; build or pull it, or name another\n  {cause}"
    )]
    NoImage { image: String, cause: String },
    /// No addresses are left.
    #[error(
        "out of subnets: {networks} networks need a free /{prefix}, and there is none in {pools}; remove unused networks with `docker network prune`, or name other addresses with --subnet"
    )]
    NoSubnets {
        networks: usize,
        prefix: u8,
        pools: String,
    },
    /// No port is left.
    #[error("no loopback port is free to publish the clock on; name one with --port")]
    NoPort,
    /// Containers and networks that exist cannot change.
    #[error("the cluster in {} is up with another image, subnet or port; stop it first with `rdv down`", .0.display())]
    StillUp(PathBuf),
    /// The user's Compose file is at fault.
    #[error("{}: {cause}", path.display())]
    Services { path: PathBuf, cause: String },
    /// Services get their settings when their containers are made.
    #[error("the cluster in {} is up with other services; stop it first with `rdv down`, which keeps its runs", .0.display())]
    UpWithOtherServices(PathBuf),
    /// A service of the user's has not come up.
    #[error("the service {service} {trouble}\n  {last_words}")]
    ServiceFailed {
        service: String,
        trouble: String,
        last_words: String,
    },
    /// `NAME@NODE` means none of the cluster's services.
    #[error("there is no service {0}; `rdv status` lists them")]
    NoService(String),
    /// Docker has objects of another cluster with this name.
    #[error(
        "Docker has another cluster named {0}; give another --name, or run `rdv down --volumes` on that one. `docker volume ls --filter label=rdv.cluster={0}` lists its volumes"
    )]
    NameTaken(String),
    /// Docker's objects would be stranded under the old name.
    #[error(
        "the cluster has containers or a history under the name {0}; run `rdv down --volumes` before you give it another"
    )]
    Renamed(String),
    /// Only the Compose project that includes the cluster can make its containers.
    #[error(
        "the cluster runs as a part of the Compose project {0}, and lacks containers; run `docker compose up` there"
    )]
    Included(String),
    /// A container that is not the cluster's is on one of its networks.
    #[error(
        "a container of yours is still on a network of the cluster; stop it, as with `docker compose down` in its project, and run this again\n  {0}"
    )]
    NetworkInUse(String),
    /// An operator's container has no way to Docker.
    #[error(
        "an operator's container cannot kill or pause a process; do that outside it, or use `cut`, `partition` or `delay`"
    )]
    ProcessOutsideContainer,
    /// An agent cannot be installed, for this cause.
    #[error("{0}")]
    Agent(String),
    /// The readings' folder is not there.
    #[error("--readings needs a folder that holds one folder for each node, and {} is not a folder", .0.display())]
    NoReadings(PathBuf),
    /// No configuration file can hold the path of the readings' folder.
    #[error("--readings needs a path in UTF-8 with no control characters, and {0:?} is not one")]
    ReadingsPath(PathBuf),
    /// A daemon gets its readings' folder when it starts.
    #[error("the cluster in {} is up without these readings; stop it first with `rdv down`, which keeps its runs", .0.display())]
    UpWithoutReadings(PathBuf),
    /// A clock reads these when it starts.
    #[error("the cluster in {} is up with another --latency or --faults; stop it first with `rdv down`, which keeps its runs", .0.display())]
    UpWithOtherConditions(PathBuf),
    /// The cluster was deployed with injection off.
    #[error("this cluster has fault injection off; deploy it with --faults on to allow it")]
    FaultsOff,
    /// This process is not there to be killed or paused.
    #[error(
        "{0} is not running; `rdv heal` undoes an injected fault, and `rdv up` starts what is missing"
    )]
    NotRunning(String),
    /// Kubernetes has no such operation.
    #[error(
        "Kubernetes cannot pause a pod; `rdv fault kill NODE` ends one, and `rdv fault partition NODE` cuts one off"
    )]
    PodCannotPause,
    /// rdv has no way to the hosts.
    #[error("rdv cannot reach {process}, which is on a host; there, as root, run `{command}`")]
    ProcessOnHost { process: String, command: String },
    /// Kubernetes cannot take one of the readings.
    #[error("{} cannot go into a ConfigMap: {cause}; change that file, or move it away", path.display())]
    NotForConfigMap { path: PathBuf, cause: String },
    /// A container that should be running is not.
    #[error("{process} ended in its container: {last_words}")]
    ContainerEnded { process: String, last_words: String },
    /// A Docker cluster has no volume.
    #[error("the cluster in {} has no history: it never ran, or its volume was removed", .0.display())]
    NoHistory(PathBuf),
    /// The store is wanted while its clock runs.
    #[error("the clock of the cluster in {} is running; stop it first with `rdv down`", .0.display())]
    ClockRunning(PathBuf),
    /// The store is on another machine.
    #[error(
        "{} holds a cluster {found}, whose store is not here; stop its clock, and run this command there with the clock's --config, and its --store if it has one",
        path.display()
    )]
    StoreElsewhere { path: PathBuf, found: Kind },
    /// Another store would not have the cluster's runs.
    #[error(
        "the cluster in {} keeps its history in {found}, and --store or RDV_STORE names another store; to move the history, run `rdv backup FILE`, repeat this command with --change-store, and then `rdv restore FILE` while the cluster is down",
        path.display()
    )]
    OtherStore { path: PathBuf, found: String },
    /// Another schema would not have them either.
    #[error(
        "the cluster in {} keeps its history in the schema {found}, and --schema names another; to move the history, run `rdv backup FILE`, repeat this command with --change-store, and then `rdv restore FILE` while the cluster is down",
        path.display()
    )]
    OtherSchema { path: PathBuf, found: String },
    /// The schema that was named cannot be used, for this reason.
    #[error("{0}")]
    Schema(String),
    /// Clocks get their store, and daemons their clocks, when they start.
    #[error("the cluster in {} is up with another store, password, setting of TLS or number of clocks; stop it first with `rdv down`, which keeps its runs", .0.display())]
    UpWithOtherStore(PathBuf),
    /// A configuration file has a setting of its own where `up` would put one.
    #[error("{} sets `database`, `clocks` or `other_clocks` itself, or cannot be read; remove that setting, so that rdv can write its own", .0.display())]
    EditedByHand(PathBuf),
    /// Only one clock can use a SQLite file.
    #[error(
        "{0} clocks need a store that they can share; add --store postgres://USER@HOST:PORT/DATABASE"
    )]
    ClocksNeedDatabase(usize),
    /// There are no clocks, or too many.
    #[error("a cluster has from 1 to {MAX_CLOCKS} clocks, and not {0}")]
    ClockCount(usize),
    /// An inventory places another number of clocks than was asked for.
    #[error(
        "--clocks asks for {asked}, and the inventory places {placed}; list one address for each, as in clock = [\"10.0.0.1\", \"10.0.0.2\"]"
    )]
    ClocksInInventory { asked: usize, placed: usize },
    /// A clock in a container would look for the database in that container.
    #[error("a clock in a container cannot reach a database at {host}; {remedy}")]
    DatabaseOnLoopback { host: String, remedy: &'static str },
    /// A command failed in a container, with these words.
    #[error("{0}")]
    InContainer(String),
    /// Kubernetes, or the way to it, is at fault.
    #[error(transparent)]
    Kubernetes(#[from] crate::KubernetesError),
    /// The cluster's target has no such operation or option, in these words.
    #[error("{0}")]
    Unsupported(String),
    /// The same configuration is already in use.
    #[error("process {pid} already runs with this configuration (it holds {})", path.display())]
    AlreadyRunning { path: PathBuf, pid: u32 },
}

pub type Result<T, E = DeployError> = std::result::Result<T, E>;

/// For `map_err`: says what was being done to which file.
pub fn io_error<E: Into<io::Error>>(
    action: &'static str,
    path: &Path,
) -> impl FnOnce(E) -> DeployError {
    move |cause| DeployError::Io {
        action,
        path: path.into(),
        cause: cause.into(),
    }
}

/// As [`io_error`], for a cause that is not the operating system's.
pub fn other_error<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
    action: &'static str,
    path: &Path,
) -> impl FnOnce(E) -> DeployError {
    move |cause| io_error(action, path)(io::Error::other(cause))
}
