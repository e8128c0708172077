//! Writing files, with errors that name them.

use std::{
    collections::HashSet,
    fs,
    io::{self, Write},
    os::unix::fs::{PermissionsExt, lchown},
    path::{Path, PathBuf},
};

use serde::Serialize;
use tempfile::{NamedTempFile, TempDir};

use crate::{
    Result,
    error::{io_error, other_error},
};

/// Whether systemd takes it for a credential, and Kubernetes for a key.
pub fn is_plain_name(name: &str) -> bool {
    name.chars()
        .all(|it| it.is_ascii_alphanumeric() || "._-".contains(it))
}

pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(io_error("create", path))
}

/// One that only its owner can enter.
pub fn create_private_folder(path: &Path) -> Result<()> {
    create_folder(path)?;
    set_mode(path, 0o700)
}

/// Lets everyone read a folder and all that it holds, whatever the umask was.
pub fn open_to_all(path: &Path) -> Result<()> {
    if !path.is_dir() {
        return set_mode(path, 0o644);
    }
    set_mode(path, 0o755)?;
    entries(path)?.iter().try_for_each(|it| open_to_all(it))
}

pub fn temporary_folder() -> Result<TempDir> {
    TempDir::with_prefix("rdv-").map_err(io_error("create a folder in", &std::env::temp_dir()))
}

pub fn read(path: &Path) -> Result<String> {
    fs::read_to_string(path).map_err(io_error("read", path))
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    fs::write(path, contents).map_err(io_error("write", path))
}

/// The text for the file at `path`.
pub fn as_toml(path: &Path, value: &impl Serialize) -> Result<String> {
    toml::to_string(value).map_err(other_error("write", path))
}

pub fn write_toml(path: &Path, value: &impl Serialize) -> Result<()> {
    write(path, as_toml(path, value)?)
}

/// Mode 0600 from the first byte on, and never half written.
pub fn write_secret(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let written = NamedTempFile::new_in(path.parent().unwrap_or(path)).and_then(|mut draft| {
        draft.write_all(contents.as_ref())?;
        draft.persist(path).map(drop).map_err(io::Error::from)
    });
    written.map_err(io_error("write", path))
}

/// Creates the file if it is missing, and never truncates it.
pub fn open_to_append(path: &Path) -> io::Result<fs::File> {
    fs::File::options().create(true).append(true).open(path)
}

pub fn append(path: &Path, text: &str) -> Result<()> {
    path.parent().map(create_folder).transpose()?;
    let written = open_to_append(path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(io_error("write", path))
}

pub fn set_mode(path: &Path, mode: u32) -> Result<()> {
    fs::set_permissions(path, fs::Permissions::from_mode(mode))
        .map_err(io_error("set the mode of", path))
}

/// Gives a folder and the files in it to a user and group.
pub fn hand_over(folder: &Path, (user, group): (u32, u32)) -> Result<()> {
    for path in entries(folder)?.into_iter().chain([folder.into()]) {
        lchown(&path, Some(user), Some(group)).map_err(io_error("change the owner of", &path))?;
    }
    Ok(())
}

/// Removes a file or a folder, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path).map_err(io_error("remove", path)),
        Ok(_) => fs::remove_file(path).map_err(io_error("remove", path)),
        Err(_) => Ok(()),
    }
}

/// Removes whatever else a folder of ours holds.
pub fn keep_only(folder: &Path, names: impl Iterator<Item = String>) -> Result<()> {
    let kept: HashSet<PathBuf> = names.map(|name| folder.join(name)).collect();
    entries(folder)?
        .iter()
        .filter(|path| !kept.contains(*path))
        .try_for_each(|path| remove(path))
}

pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    listed.map_err(io_error("read", folder))
}
