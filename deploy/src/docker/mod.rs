//! Running a Compose project. Compose creates it; everything else goes by its label, through `docker`.

mod command;
mod compose;
mod container;
mod down;
mod engine;
mod inspect;
mod project;
mod repair;
mod services;
mod store_container;
mod target;
mod up;

use self::engine::Engine;
pub use self::{
    compose::compose_command,
    inspect::Containers,
    project::{ComposeOptions, Placement},
    services::Service,
    target::Docker,
    up::DockerCluster,
};

/// On every container, network and volume, with the cluster's name.
const CLUSTER_LABEL: &str = "rdv.cluster";

/// On a daemon's container and on those beside it, with the node's name.
const NODE_LABEL: &str = "rdv.node";

/// Compose's own, which is also on what an override has added.
const PROJECT_LABEL: &str = "com.docker.compose.project";

/// An empty volume takes the mode of the folder at which it is mounted. A user's image seldom has
/// one for the store that any user may write, but it has this one, so the volume is mounted here too.
const WRITABLE_FOLDER: &str = "/var/tmp";

/// This machine as a container knows it, for a database or a collector. It is Docker Desktop's name.
const HOST_NAME: &str = "host.docker.internal";

/// Gives that name to a clock's container, whose network leads out.
const HOST_ALIAS: &str = "host.docker.internal:host-gateway";

fn volume_name(cluster: &str) -> String {
    format!("{cluster}-store")
}
