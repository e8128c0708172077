//! The files that a node's operator offers to agents.

use std::{
    fs,
    io::{self, ErrorKind},
    path::Path,
};

use crate::limits::{MAX_FILE_NAME_BYTES, READING_ATTEMPTS};

/// A file's text, `None` if there is no such file, or why it cannot be read.
pub type Contents = Result<Option<String>, String>;

pub(crate) fn is_plain_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..")
        && name.len() <= MAX_FILE_NAME_BYTES
        && !name.contains(['/', '\\', '\0'])
}

/// Reads one plain file of `folder`. A cause names no path, since an agent must not learn where it is.
pub fn read_in(folder: &Path, name: &str) -> Contents {
    if !is_plain_name(name) {
        return Ok(None);
    }
    // Kubernetes points a link at a folder with the new files, and removes the old folder. Whoever
    // has just followed that link finds nothing, though the name had a file at every moment.
    for _ in 0..READING_ATTEMPTS {
        match read_regular_file(folder, name) {
            Ok(contents) => return contents.map(Some).map_err(str::to_owned),
            Err(error) if !is_absence(&error) => return Err(error.kind().to_string()),
            Err(_) if fs::symlink_metadata(folder.join(name)).is_err() => break,
            Err(_) => {}
        }
    }
    Ok(None)
}

fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

#[cfg(not(unix))]
fn read_regular_file(_: &Path, _: &str) -> io::Result<Result<String, &'static str>> {
    Ok(Err("this platform has no files for agents"))
}

#[cfg(unix)]
fn read_regular_file(folder: &Path, name: &str) -> io::Result<Result<String, &'static str>> {
    use std::{fs::File, io::Read};

    use rustix::fs::{Mode, OFlags};

    use crate::limits::MAX_READING_BYTES;

    const NOT_REGULAR: &str = "it is not a regular file";
    // Links within the folder are followed: Kubernetes mounts every file of a ConfigMap as one.
    let folder = fs::canonicalize(folder)?;
    let path = fs::canonicalize(folder.join(name))?;
    if !path.starts_with(&folder) {
        return Ok(Err("it is a link that leads out of the node's folder"));
    }
    // Opening a device can have an effect, and opening a pipe can wait for ever.
    if !fs::symlink_metadata(&path)?.is_file() {
        return Ok(Err(NOT_REGULAR));
    }
    let flags =
        OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOFOLLOW | OFlags::NOCTTY | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(&path, flags, Mode::empty())?);
    let opened = file.metadata()?;
    // It may have been exchanged since we looked, or a folder on the way to it.
    if !opened.is_file() || fs::canonicalize(&path)? != path {
        return Ok(Err(NOT_REGULAR));
    }
    let mut bytes = Vec::new();
    file.take(MAX_READING_BYTES as u64 + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() > MAX_READING_BYTES {
        return Ok(Err("it is larger than 16 KiB"));
    }
    // Programs on Windows put a byte-order mark before the text.
    let text = str::from_utf8(&bytes).map(|text| text.strip_prefix('\u{feff}').unwrap_or(text));
    Ok(text.map(str::to_owned).map_err(|_| "it is not UTF-8 text"))
}
