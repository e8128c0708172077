//! Reaching the store of a cluster whose clock is not running, to back it up, restore or prune it.

use std::{
    fs::File,
    path::{Path, PathBuf},
    process::Stdio,
};

use crate::{ClusterDirectory, DeployError, Kind, Member, Process, docker, kubernetes};

/// While it is held, `up` and `down` wait.
pub struct IdleStore {
    /// How to get at it.
    pub place: StorePlace,
    _lock: File,
}

/// Where a cluster's store is.
pub enum StorePlace {
    /// Where this configuration file of the clock says.
    Here(PathBuf),
    /// Where only a container can get at it.
    InVolume(Visitor),
}

/// Runs rdv in a container that has the clock's files and its store.
pub enum Visitor {
    /// On this machine.
    Docker(Box<docker::Visitor>),
    /// In a pod.
    Kubernetes(Box<kubernetes::Visitor>),
}

impl Visitor {
    /// Whether the store is in PostgreSQL, and not in the volume.
    pub fn uses_database(&self) -> bool {
        match self {
            Self::Docker(visitor) => visitor.uses_database(),
            Self::Kubernetes(visitor) => visitor.uses_database(),
        }
    }

    /// Makes a Docker volume that is missing. On Kubernetes there is no visitor without one.
    pub fn provide_volume(&self) -> Result<(), DeployError> {
        match self {
            Self::Docker(visitor) => visitor.provide_volume(),
            Self::Kubernetes(_) => Ok(()),
        }
    }

    /// Runs `rdv ARGUMENTS --config FILE`, and returns what it printed if `stdout` is a pipe.
    pub fn run(
        &self,
        arguments: &[&str],
        stdin: Stdio,
        stdout: Stdio,
    ) -> Result<Vec<u8>, DeployError> {
        match self {
            Self::Docker(visitor) => visitor.run(arguments, stdin, stdout),
            Self::Kubernetes(visitor) => visitor.run(arguments, stdin, stdout),
        }
    }
}

impl ClusterDirectory {
    /// An error if a clock runs. `binary` is this rdv, which a container may need.
    #[doc(hidden)]
    pub fn idle_store(&self, binary: &Path) -> Result<IdleStore, DeployError> {
        let manifest = self.manifest()?;
        let _lock = self.lock()?;
        let is_running = |clock: Member| self.pid(clock).is_some();
        let place = match manifest.kind {
            Kind::Local if Member::clocks(manifest.clock_count()).any(is_running) => {
                return Err(DeployError::ClockRunning(self.path().into()));
            }
            Kind::Local => StorePlace::Here(self.config(Process::Clock)),
            Kind::Docker => {
                let visitor = docker::Visitor::new(self, &manifest, binary)?;
                StorePlace::InVolume(Visitor::Docker(visitor.into()))
            }
            Kind::Kubernetes if manifest.uses_tunnel() => {
                let visitor = kubernetes::Visitor::new(self, manifest)?;
                StorePlace::InVolume(Visitor::Kubernetes(visitor.into()))
            }
            found => {
                let path = self.path().into();
                return Err(DeployError::StoreElsewhere { path, found });
            }
        };
        Ok(IdleStore { place, _lock })
    }
}
