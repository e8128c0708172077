//! Docker, as a user would ask it.

use std::process::Command;

use serde_json::Value;

use crate::harness::{Cluster, Run};

/// `docker` with arguments split at spaces.
pub fn docker(arguments: &str) -> Command {
    let mut command = Command::new("docker");
    command.args(arguments.split_whitespace());
    command
}

pub fn up(topology: &str) -> Cluster {
    let cluster = Cluster::new(topology);
    cluster
        .rdv(&format!("up {topology} --docker"))
        .env("RDV_COMPOSE", "docker compose")
        .succeed();
    cluster
}

/// `process` is "clock" or a node's index.
pub fn container(cluster: &Cluster, process: &str) -> String {
    cluster.process(process)["container"]
        .as_str()
        .unwrap()
        .to_owned()
}

pub fn inspect(object: &str) -> Value {
    docker(&format!("inspect {object}")).json()[0].take()
}

/// The value of the label that a cluster's objects have.
pub fn cluster_name(cluster: &Cluster) -> String {
    container(cluster, "clock")
        .strip_suffix("-clock")
        .unwrap()
        .to_owned()
}

/// How many containers, networks and volumes a cluster has.
pub fn objects(name: &str) -> [usize; 3] {
    let list =
        |what| docker(&format!("{what} --quiet --filter label=rdv.cluster={name}")).succeed();
    ["ps --all", "network ls", "volume ls"].map(|what| list(what).lines().count())
}
