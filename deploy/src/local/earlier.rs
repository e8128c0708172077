//! The files that a local cluster had with its earlier topologies.
//!
//! A change of topology takes effect when the manifest is written. Wherever it is cut short,
//! [`ClusterDirectory::settle_topology`] leaves the files of the topology that the manifest has.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::layout::issue_keys;
use crate::{
    Certificates, ClusterDirectory, Member, Result,
    error::{io_error, other_error},
    files,
    manifest::short_hash,
    paths::{EARLIER, LEAVING, TOPOLOGY},
};

impl ClusterDirectory {
    /// Puts away the files of the topology with this seed, to make room for another.
    pub(super) fn leave_topology(&self, seed: &str) -> Result<()> {
        let folder = self.earlier_folder(seed);
        files::create_folder(&folder)?;
        remove_layout(&folder)?;
        files::remove(&folder.join(TOPOLOGY))?;
        files::write(&self.path().join(LEAVING), seed)?;
        move_files(self.path(), &folder, is_of_store)?;
        move_files(self.path(), &folder, is_of_layout)?;
        // Last, so that it tells whether the directory's files are still the old ones.
        move_files(self.path(), &folder, |name| name == TOPOLOGY)
    }

    /// Takes back a change that has not reached the manifest, and finishes one that has. It may itself
    /// be cut short, and repeated. The caller holds the lock.
    pub(crate) fn settle_topology(&self) -> Result<()> {
        let mark = self.path().join(LEAVING);
        if !mark.exists() {
            return Ok(());
        }
        let seed = self.manifest()?.seed;
        let folder = self.earlier_folder(&seed);
        if folder.exists() {
            move_files(&folder, self.path(), is_of_store)?;
        }
        if files::read(&mark)? == seed {
            if folder.join(TOPOLOGY).exists() {
                remove_layout(self.path())?;
                move_files(&folder, self.path(), |name| name == TOPOLOGY)?;
            }
            move_files(&folder, self.path(), is_of_layout)?;
            if self.server(Member::Clock(0))?.tls.is_some() {
                issue_keys(self, &self.graph()?, &seed, Certificates::default())?;
            }
        }
        files::remove(&mark)
    }

    fn earlier_folder(&self, seed: &str) -> PathBuf {
        self.path().join(EARLIER).join(&short_hash(seed)[..8])
    }
}

fn is_of_store(name: &str) -> bool {
    name.starts_with("runs.")
}

/// The processes' configuration and logs.
fn is_of_layout(name: &str) -> bool {
    name == "nodes" || name.starts_with("clock")
}

fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|it| it.to_str()).unwrap_or("")
}

fn remove_layout(folder: &Path) -> Result<()> {
    let mut paths = files::entries(folder)?;
    paths.retain(|path| is_of_layout(name_of(path)));
    paths.iter().try_for_each(|path| files::remove(path))
}

fn move_files(from: &Path, to: &Path, is_meant: impl Fn(&str) -> bool) -> Result<()> {
    for path in files::entries(from)? {
        let name = name_of(&path);
        if is_meant(name) {
            // Either of two stores may hold runs.
            if is_of_store(name) && to.join(name).exists() {
                let cause = format!("{} has one too; move either away", to.display());
                return Err(other_error("move", &path)(cause));
            }
            fs::rename(&path, to.join(name)).map_err(io_error("move", &path))?;
        }
    }
    Ok(())
}
