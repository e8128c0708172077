//! The parent's side of a launch.

use std::{
    net::TcpListener,
    os::{fd::OwnedFd, unix::process::CommandExt},
    path::PathBuf,
    process::{Child, Command, Stdio},
};

use crate::{ClusterDirectory, DeployError, Member, error::io_error};

/// How to start the processes of a local cluster.
#[derive(Clone, Debug)]
pub struct Launcher {
    binary: PathBuf,
    environment: Vec<(String, String)>,
}

impl Launcher {
    /// Starts them from this `rdv` binary.
    pub fn new(binary: PathBuf) -> Self {
        Self {
            binary,
            environment: Vec::new(),
        }
    }

    /// Sets an environment variable in each, such as `RUST_LOG`.
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    /// The variables that were set.
    pub fn environment(&self) -> &[(String, String)] {
        &self.environment
    }

    /// Starts the process that heals a fault when its time is over. It outlives this one.
    pub(crate) fn spawn_healer(
        &self,
        directory: &ClusterDirectory,
        id: &str,
    ) -> Result<(), DeployError> {
        let mut command = Command::new(&self.binary);
        command
            .args(["heal", "--when-due", "--id", id, "--cluster"])
            .arg(directory.path())
            .envs(self.environment.iter().cloned())
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0);
        command
            .spawn()
            .map(drop)
            .map_err(io_error("start", &self.binary))
    }

    pub(super) fn spawn(
        &self,
        directory: &ClusterDirectory,
        process: Member,
        listener: TcpListener,
        adjust: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Result<Child, DeployError> {
        let mut command = Command::new(&self.binary);
        command
            .args([process.command(), "--config"])
            .arg(directory.config(process))
            .arg("--listen-on-stdin")
            // They may hold the database's password, which no daemon or agent is to see.
            .env_remove("RDV_STORE")
            .env_remove("PGPASSWORD")
            .envs(self.environment.iter().cloned())
            .stdin(OwnedFd::from(listener))
            .stdout(Stdio::null());
        adjust(&mut command)
            .spawn()
            .map_err(io_error("start", &self.binary))
    }
}
