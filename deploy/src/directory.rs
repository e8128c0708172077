//! A standing cluster's directory. Files are named by a node's index, never by its name.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use rdv_topology::{Graph, NodeId};

use crate::{
    DeployError,
    error::io_error,
    files,
    paths::{
        CLOCK_CONFIG, COMPOSE_FILE, IMAGE_CONTEXT, LOCK, MANIFEST, NODE_CONFIG, PROCESSES, STORE,
        TLS, TOPOLOGY,
    },
};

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
            IMAGE_CONTEXT,
            COMPOSE_FILE,
            ".env",
            ".gitignore",
            LOCK,
        ] {
            let _ = files::remove(&self.root.join(name));
        }
        let _ = fs::remove_dir(&self.root);
    }
}
