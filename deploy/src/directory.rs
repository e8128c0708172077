//! A standing cluster's directory. Files are named by a node's index, never by its name.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use rdv_topology::{Graph, NodeId};
use rdv_transport::internal::read_config;
use serde::Deserialize;

use crate::{
    DeployError, Manifest, authority::TLS, compose, deployment::PROCESSES, error::io_error, files,
    image, limits::DIRECTORY_FORMAT,
};

const MANIFEST: &str = "cluster.toml";
const LOCK: &str = "cluster.lock";
pub const TOPOLOGY: &str = "topology.json";
pub const CLOCK_CONFIG: &str = "clock.toml";
pub const NODE_CONFIG: &str = "node.toml";
pub const STORE: &str = "runs.db";
pub const DASHBOARD_TOKEN: &str = "dashboard.token";

/// One process of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Process {
    /// The round clock.
    Clock,
    /// The daemon of a node.
    Node(NodeId),
}

impl Process {
    /// The clock, then every node.
    pub fn all(graph: &Graph) -> impl Iterator<Item = Self> {
        std::iter::once(Self::Clock).chain(graph.node_ids().map(Self::Node))
    }

    /// Its name in a message.
    pub fn describe(self, graph: &Graph) -> String {
        match self {
            Self::Clock => "the clock".into(),
            Self::Node(node) => format!("the daemon of {}", graph.describe(node)),
        }
    }

    /// Its name in a service's, a unit's or a folder's.
    pub(crate) fn slug(self) -> String {
        match self {
            Self::Clock => "clock".into(),
            Self::Node(node) => format!("node-{}", node.0),
        }
    }

    /// The subcommand that runs it.
    pub(crate) fn command(self) -> &'static str {
        if self == Self::Clock { "clock" } else { "node" }
    }

    /// Its configuration file, in a folder of its own.
    pub(crate) fn config_name(self) -> &'static str {
        if self == Self::Clock {
            CLOCK_CONFIG
        } else {
            NODE_CONFIG
        }
    }

    /// A file of this process, relative to the directory.
    pub(crate) fn file(self, extension: &str) -> PathBuf {
        match self {
            Self::Clock => format!("clock.{extension}").into(),
            Self::Node(node) => format!("nodes/{}.{extension}", node.0).into(),
        }
    }
}

/// Where a standing cluster keeps its configuration, its logs and its history.
#[derive(Clone, Debug)]
pub struct ClusterDirectory {
    root: PathBuf,
}

impl ClusterDirectory {
    /// Names a directory, which need not exist yet.
    pub fn new(path: &Path) -> Result<Self, DeployError> {
        Ok(Self {
            root: std::path::absolute(path).map_err(io_error("find", path))?,
        })
    }

    /// The directory itself.
    pub fn path(&self) -> &Path {
        &self.root
    }

    /// A process's configuration file.
    pub fn config(&self, process: Process) -> PathBuf {
        self.root.join(process.file("toml"))
    }

    /// A local process's log.
    pub fn log(&self, process: Process) -> PathBuf {
        self.root.join(process.file("log"))
    }

    /// The topology, with its ports, as a file that rdv reads.
    pub fn topology(&self) -> PathBuf {
        self.root.join(TOPOLOGY)
    }

    /// The clock's store.
    pub fn store(&self) -> PathBuf {
        self.root.join(STORE)
    }

    /// What kind of cluster this is; an error if there is none.
    pub fn manifest(&self) -> Result<Manifest, DeployError> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        let path = self.root.join(MANIFEST);
        if !path.exists() {
            return Err(DeployError::NoCluster(self.root.clone()));
        }
        match read_config::<Header>(&path)?.format {
            found if found > DIRECTORY_FORMAT => Err(DeployError::Newer {
                path: self.root.clone(),
                found,
            }),
            _ => Ok(read_config(&path)?),
        }
    }

    /// The cluster's graph.
    pub fn graph(&self) -> Result<Graph, DeployError> {
        let path = self.topology();
        Ok(Graph::from_json(
            &fs::read_to_string(&path).map_err(io_error("read", &path))?,
        )?)
    }

    /// Keeps another `up` or `down` out for as long as the file is held.
    pub(crate) fn lock(&self) -> Result<File, DeployError> {
        let path = self.root.join(LOCK);
        let is_ours = || path.exists() || self.root.join(MANIFEST).exists();
        files::create_folder(&self.root)?;
        let is_empty = fs::read_dir(&self.root)
            .map_err(io_error("read", &self.root))?
            .next()
            .is_none();
        if !is_empty && !is_ours() {
            return Err(DeployError::NotEmpty(self.root.clone()));
        }
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(io_error("create", &path))?;
        file.lock().map_err(io_error("lock", &path))?;
        Ok(file)
    }

    /// The manifest, if the directory already holds a cluster; an error if of another graph.
    pub(crate) fn existing(&self, graph: &Graph) -> Result<Option<Manifest>, DeployError> {
        match self.manifest() {
            Err(DeployError::NoCluster(_)) => Ok(None),
            Ok(_) if !self.graph()?.is_same_network(graph) => {
                Err(DeployError::OtherTopology(self.root.clone()))
            }
            manifest => manifest.map(Some),
        }
    }

    pub(crate) fn abandon_if_incomplete(&self) {
        if !self.root.join(MANIFEST).exists() {
            self.abandon();
        }
    }

    /// Takes back what was written for a new cluster of containers that did not come up.
    pub(crate) fn abandon(&self) {
        for name in [
            MANIFEST,
            TOPOLOGY,
            TLS,
            PROCESSES,
            image::CONTEXT,
            compose::FILE,
            ".env",
            ".gitignore",
            LOCK,
        ] {
            let _ = files::remove(&self.root.join(name));
        }
        let _ = fs::remove_dir(&self.root);
    }

    pub(crate) fn complete(&self, manifest: &Manifest) -> Result<(), DeployError> {
        let (draft, path) = (self.root.join("cluster.draft"), self.root.join(MANIFEST));
        files::write_toml(&draft, manifest)?;
        fs::rename(draft, &path).map_err(io_error("write", &path))
    }
}
