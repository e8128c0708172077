//! The script in each host's folder, which makes systemd run what the folder says and no more.

use std::path::Path;

use crate::{DeployError, files};

const SCRIPT: &str = include_str!("install.sh");

pub fn write(folder: &Path, cluster: &str) -> Result<(), DeployError> {
    let path = folder.join("install");
    let named = SCRIPT.replace("\nname=rdv\n", &format!("\nname={cluster}\n"));
    files::write(&path, named)?;
    files::set_mode(&path, 0o755)
}
