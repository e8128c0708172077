//! A standing cluster's directory. Files are named by a node's index, never by its name.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use rdv_topology::Graph;

use crate::{
    DeployError, Member, Result,
    error::io_error,
    files,
    paths::{
        AGENTS, COMPOSE_FILE, IMAGE_CONTEXT, LOCK, MANIFEST, MANIFESTS, OPERATOR, PROCESSES,
        READINGS, SERVICES_CONFIG, SERVICES_FILE, STORE, TLS, TOPOLOGY,
    },
};

/// Where a standing cluster keeps its configuration, its logs and its history.
#[derive(Clone, Debug)]
pub struct ClusterDirectory {
    root: PathBuf,
}

impl ClusterDirectory {
    /// Names a directory, which need not exist yet.
    pub fn new(path: &Path) -> Result<Self> {
        Ok(Self {
            root: std::path::absolute(path).map_err(io_error("find", path))?,
        })
    }

    /// The directory itself.
    pub fn path(&self) -> &Path {
        &self.root
    }

    /// Without links, which a path with `..` in it must not pass.
    pub(crate) fn real_path(&self) -> PathBuf {
        fs::canonicalize(&self.root).unwrap_or_else(|_| self.root.clone())
    }

    /// A process's configuration file.
    pub fn config(&self, process: impl Into<Member>) -> PathBuf {
        self.root.join(process.into().file("toml"))
    }

    /// A local process's log.
    pub fn log(&self, process: impl Into<Member>) -> PathBuf {
        self.root.join(process.into().file("log"))
    }

    pub(crate) fn pid_file(&self, process: Member) -> PathBuf {
        self.root.join(process.file("pid"))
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
    pub fn graph(&self) -> Result<Graph> {
        Ok(Graph::from_json(&files::read(&self.topology())?)?)
    }

    /// Keeps another `up` or `down` out for as long as the file is held.
    pub(crate) fn lock(&self) -> Result<File> {
        let path = self.root.join(LOCK);
        let is_ours = || path.exists() || self.root.join(MANIFEST).exists();
        files::create_folder(&self.root)?;
        if !files::entries(&self.root)?.is_empty() && !is_ours() {
            return Err(DeployError::NotEmpty(self.root.clone()));
        }
        let file = files::open_to_append(&path).map_err(io_error("create", &path))?;
        file.lock().map_err(io_error("lock", &path))?;
        Ok(file)
    }

    /// Adds to the directory's `.gitignore` the patterns that it lacks.
    pub(crate) fn keep_out_of_git(&self, patterns: &[&str]) -> Result<()> {
        let path = self.root.join(".gitignore");
        let old = fs::read_to_string(&path).unwrap_or_default();
        let is_missing = |pattern: &&str| !old.lines().any(|line| line == *pattern);
        let missing = patterns.iter().copied().filter(is_missing);
        let lines: Vec<&str> = old.lines().chain(missing).collect();
        files::write(&path, lines.join("\n") + "\n")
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
            MANIFESTS,
            AGENTS,
            OPERATOR,
            READINGS,
            SERVICES_CONFIG,
            SERVICES_FILE,
            ".env",
            ".gitignore",
        ] {
            let _ = files::remove(&self.root.join(name));
        }
        // If anything is left, the lock tells the next command that the folder is ours.
        if files::entries(&self.root).is_ok_and(|left| left.len() == 1) {
            let _ = files::remove(&self.root.join(LOCK));
        }
        let _ = fs::remove_dir(&self.root);
    }
}
