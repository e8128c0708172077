//! The files that a local cluster had with its earlier topologies.

use std::{fs, path::Path};

use crate::{
    ClusterDirectory, Result,
    error::{io_error, other_error},
    files,
    manifest::short_hash,
    paths::{EARLIER, TOPOLOGY},
};

impl ClusterDirectory {
    /// Puts away the files of the topology with the seed `old`, and brings back the history of `new`.
    pub(super) fn exchange_histories(&self, old: &str, new: &str) -> Result<()> {
        let [old, new] = [old, new].map(|it| self.path().join(EARLIER).join(&short_hash(it)[..8]));
        files::create_folder(&old)?;
        move_files(self.path(), &old, |name| {
            is_of_store(name) || name == "nodes" || name.starts_with("clock")
        })?;
        files::write(&old.join(TOPOLOGY), files::read(&self.topology())?)?;
        match new.exists() {
            true => move_files(&new, self.path(), is_of_store),
            false => Ok(()),
        }
    }
}

fn is_of_store(name: &str) -> bool {
    name.starts_with("runs.")
}

fn move_files(from: &Path, to: &Path, is_meant: impl Fn(&str) -> bool) -> Result<()> {
    for path in files::entries(from)? {
        let name = path.file_name().unwrap_or_default();
        if is_meant(&name.to_string_lossy()) {
            // Only an exchange that was cut short leaves two, and either may hold runs.
            if is_of_store(&name.to_string_lossy()) && to.join(name).exists() {
                let cause = format!("{} has one too; move either away", to.display());
                return Err(other_error("move", &path)(cause));
            }
            files::remove(&to.join(name))?;
            fs::rename(&path, to.join(name)).map_err(io_error("move", &path))?;
        }
    }
    Ok(())
}
