//! The folders whose files agents can read: node NODE has `DIR/NODE`.

use std::{
    fs,
    path::{Component, Path, PathBuf},
};

use rdv_plan::Readings;
use rdv_topology::{Graph, NodeId};

use crate::{ClusterDirectory, DeployError, Kind, Manifest, Result, files, paths::READINGS};

/// DIR as an absolute path that every kind of configuration file can hold.
pub fn locate(given: &Path, kind: Kind) -> Result<PathBuf> {
    // Where rdv does not start the processes, it cannot see their files either.
    let is_elsewhere = !kind.facts().is_managed()
        && given.is_absolute()
        && given.components().all(|it| it != Component::ParentDir);
    let found = match is_elsewhere {
        true => Some(given.components().collect()),
        false => fs::canonicalize(given).ok().filter(|it| it.is_dir()),
    };
    let found: PathBuf = found.ok_or_else(|| DeployError::NoReadings(given.into()))?;
    match found.to_str() {
        Some(text) if !text.contains(char::is_control) => Ok(found),
        _ => Err(DeployError::ReadingsPath(found)),
    }
}

impl Manifest {
    /// Keeps the folder that it has unless another is given. Returns whether that is a change.
    pub(crate) fn take_readings(&mut self, given: Option<PathBuf>) -> bool {
        let is_change = given.is_some() && given != self.readings;
        if is_change {
            self.readings = given;
        }
        is_change
    }

    /// A node's folder, which need not exist.
    pub(crate) fn readings_of(&self, graph: &Graph, node: NodeId) -> Option<PathBuf> {
        Readings::folder_of(self.readings.as_ref()?, graph.name(node))
    }

    /// Docker mounts only what exists, and a file may be put there later. A folder that cannot be
    /// made is not mounted, and so has no files, as in the simulator.
    pub(crate) fn create_readings(
        &self,
        graph: &Graph,
        directory: &ClusterDirectory,
    ) -> Result<()> {
        let own = directory.real_path().join(READINGS);
        let is_own = self.services_file.is_some() && self.readings.as_ref() == Some(&own);
        if is_own {
            files::create_private_folder(&own)?;
        }
        for folder in graph.node_ids().flat_map(|it| self.readings_of(graph, it)) {
            if fs::create_dir_all(&folder).is_ok() && is_own {
                // A service may run as any user. The folder around keeps this machine's users out.
                files::set_mode(&folder, 0o777)?;
            }
        }
        Ok(())
    }
}
