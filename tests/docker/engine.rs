//! Docker, as a user would ask it.

use std::{
    collections::BTreeSet,
    fs,
    hash::{BuildHasher, RandomState},
    process::Command,
};

use serde_json::Value;

use crate::harness::{Cluster, Run, repository};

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

/// As [`objects`], for all that belongs to a Compose project.
pub fn objects_of_project(name: &str) -> [usize; 3] {
    let filter = format!("--quiet --filter label=com.docker.compose.project={name}");
    let list = |what| docker(&format!("{what} {filter}")).succeed();
    ["ps --all", "network ls", "volume ls"].map(|what| list(what).lines().count())
}

/// A name that no other test has.
pub fn unique_name() -> String {
    format!("rdv-test-{:016x}", RandomState::new().hash_one(0))
}

/// Debian's Python as an image. It is removed when it is dropped, with all that was built on it.
pub struct PythonImage(pub String);

impl PythonImage {
    pub fn new() -> Self {
        let image = Self(unique_name());
        let mut script = Command::new(repository().join(".ci/python-image"));
        script.arg(&image.0).succeed();
        image
    }

    /// Builds another, from the binary and the Python package in a context of its own.
    pub fn derive(&self, suffix: &str, dockerfile: &str) -> String {
        let context = tempfile::TempDir::new().unwrap();
        let mut copy = Command::new("cp");
        copy.arg(env!("CARGO_BIN_EXE_rdv")).arg(context.path());
        copy.succeed();
        let mut copy = Command::new("cp");
        copy.arg("-r").arg(repository().join("python/rdv"));
        copy.arg(context.path().join("package")).succeed();
        fs::write(context.path().join("Dockerfile"), dockerfile).unwrap();
        let tag = format!("{}:{suffix}", self.0);
        let mut build = docker(&format!("build --quiet --force-rm --tag {tag}"));
        build.arg(context.path()).succeed();
        tag
    }

    /// For `docker ps` and `docker images`: what comes from this image.
    pub fn filter(&self) -> String {
        format!("--filter label=rdv.test={}", self.0)
    }
}

impl Drop for PythonImage {
    fn drop(&mut self) {
        let list = format!(
            "images --format {{{{.Repository}}}}:{{{{.Tag}}}} {}",
            self.filter()
        );
        let tags = docker(&list).finish().stdout;
        docker("image rm")
            .args(BTreeSet::from_iter(tags.lines()))
            .finish();
    }
}
