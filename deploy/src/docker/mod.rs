//! Running a Compose project. Compose creates it; everything else goes by its label, through `docker`.

mod command;
mod compose;
mod down;
mod engine;
mod history;
mod inspect;
mod repair;
mod up;
mod visitor;

pub use self::{
    compose::compose_command, engine::Engine, inspect::Containers, up::DockerCluster,
    visitor::Visitor,
};
use crate::Member;

/// On every container, network and volume, with the cluster's name.
pub const CLUSTER_LABEL: &str = "rdv.cluster";

/// This machine as a container knows it, for a database or a collector. It is Docker Desktop's name.
pub const HOST_NAME: &str = "host.docker.internal";

/// Gives that name to a clock's container, whose network leads out.
pub const HOST_ALIAS: &str = "host.docker.internal:host-gateway";

pub fn container_name(cluster: &str, process: Member) -> String {
    format!("{cluster}-{}", process.slug())
}

pub fn volume_name(cluster: &str) -> String {
    format!("{cluster}-store")
}
