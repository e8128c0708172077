//! Reaching the store of a cluster whose clock is not running, to back it up, restore or prune it.

use std::{
    fs::File,
    path::{Path, PathBuf},
};

use crate::{ClusterDirectory, DeployError, Kind, Member, Process, docker::Visitor};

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
    /// In a Docker volume.
    InVolume(Visitor),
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
            Kind::Docker => StorePlace::InVolume(Visitor::new(self, &manifest, binary)?),
            found => {
                let path = self.path().into();
                return Err(DeployError::StoreElsewhere { path, found });
            }
        };
        Ok(IdleStore { place, _lock })
    }
}
