//! Removing a cluster's containers.

use super::{Engine, PROJECT_LABEL};
use crate::{ClusterDirectory, DeployError, Kind, Manifest, Part, Result, files};

impl ClusterDirectory {
    /// Removes this cluster's containers and networks, and returns how many containers there were.
    /// Their logs move to the directory. The volume with the history stays, unless `with_volume`.
    pub fn stop_docker(&self, with_volume: bool) -> Result<usize> {
        let manifest = self.manifest()?.of_kind(Kind::Docker, self)?;
        let (_lock, engine) = (self.lock()?, Engine::find()?);
        self.forget_faults(&manifest)?;
        let containers = engine.list_all("container", &manifest)?;
        engine.run_on(&["stop"], &containers)?;
        for part in Part::all(&self.graph()?, &manifest) {
            if containers.contains(&part.container(&manifest)) {
                // Neither a full disk nor a log driver that cannot be read may keep a cluster up.
                let _ = engine
                    .log_of(part, &manifest)
                    .and_then(|log| files::append(&part.log(self, &manifest), &log));
            }
        }
        engine.remove(&manifest, with_volume)?;
        Ok(containers.len())
    }
}

impl Engine {
    pub(super) fn remove(&self, manifest: &Manifest, with_volume: bool) -> Result<()> {
        // This takes only the volumes that have no name, which no later container would find.
        let remove = ["rm", "--force", "--volumes"];
        self.run_on(&remove, &self.list_all("container", manifest)?)?;
        match self.run_on(&["network", "rm"], &self.list_all("network", manifest)?) {
            Err(DeployError::Docker { cause, .. }) if cause.contains("active endpoints") => {
                return Err(DeployError::NetworkInUse(cause));
            }
            removed => removed?,
        }
        if with_volume {
            self.run_on(&["volume", "rm"], &self.list_all("volume", manifest)?)?;
        }
        Ok(())
    }

    /// The cluster's own objects, and those that an override has added to its project.
    fn list_all(&self, kind: &str, manifest: &Manifest) -> Result<Vec<String>> {
        let mut names = self.list(kind, manifest.name())?;
        names.extend(self.list_by(kind, PROJECT_LABEL, manifest.project())?);
        names.sort();
        names.dedup();
        Ok(names)
    }
}
