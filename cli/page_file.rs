//! The file that `--html` names.

use std::{
    fs::{self, File},
    path::PathBuf,
};

use anyhow::{Context, Result};

pub struct PageFile(PathBuf);

impl PageFile {
    /// Finds a wrong path now, and not after a long run. What the file holds stays until then.
    pub fn open(path: PathBuf) -> Result<PageFile> {
        let file = File::options().create(true).append(true).open(&path);
        file.with_context(|| format!("cannot write {}", path.display()))?;
        Ok(PageFile(path))
    }

    pub fn write(&self, page: &str) -> Result<()> {
        fs::write(&self.0, page).with_context(|| format!("cannot write {}", self.0.display()))
    }
}
