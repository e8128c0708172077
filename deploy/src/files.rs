//! Writing files, with errors that name them.

use std::{fs, io, path::Path};

use serde::Serialize;

use crate::{DeployError, error::io_error};

pub fn create_folder(path: &Path) -> Result<(), DeployError> {
    fs::create_dir_all(path).map_err(io_error("create", path))
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), DeployError> {
    fs::write(path, contents).map_err(io_error("write", path))
}

pub fn write_toml(path: &Path, value: &impl Serialize) -> Result<(), DeployError> {
    write(
        path,
        toml::to_string(value)
            .map_err(io::Error::other)
            .map_err(io_error("write", path))?,
    )
}
