//! The password and the authority with which a clock reaches its database.

use std::{
    fmt, fs, io,
    path::{Path, PathBuf},
};

use super::Database;
use crate::{
    ClusterDirectory, Result,
    error::io_error,
    files,
    paths::{DATABASE_AUTHORITY, DATABASE_PASSWORD, TLS},
};

/// The contents of the files with which a clock reaches its database.
#[derive(Clone, Default, PartialEq)]
pub struct Credentials {
    pub(super) password: Option<String>,
    pub(super) authority: Option<String>,
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Credentials")).finish_non_exhaustive()
    }
}

impl Credentials {
    pub(super) fn read(folder: &Path, database: &Database) -> Result<Self> {
        let read = |path: Option<PathBuf>| path.as_deref().map(files::read).transpose();
        Ok(Self {
            password: read(database.password_file(folder))?,
            authority: read(database.ca_file(folder))?,
        })
    }

    /// Of all the files together.
    pub fn bytes(&self) -> usize {
        let texts = self.password.iter().chain(&self.authority);
        texts.map(String::len).sum()
    }

    /// Writes the files into `folder`, and removes those that are not needed any more.
    pub fn write(&self, folder: &Path) -> Result<()> {
        if *self != Self::default() {
            files::create_folder(folder)?;
        }
        let path = folder.join(DATABASE_PASSWORD);
        match &self.password {
            Some(password) => files::write_secret(&path, password)?,
            None => files::remove(&path)?,
        }
        let path = folder.join(DATABASE_AUTHORITY);
        match &self.authority {
            Some(authority) => files::write(&path, authority),
            None => files::remove(&path),
        }
    }
}

impl ClusterDirectory {
    /// Remembers them, so that a later `up` or `deploy` needs no password.
    pub(crate) fn keep_credentials(&self, credentials: &Credentials) -> Result<()> {
        if credentials.password.is_some() {
            self.keep_out_of_git(&[DATABASE_PASSWORD])?;
        }
        credentials.write(&self.path().join(TLS))
    }
}

pub fn read_authority(path: &Path) -> Result<String> {
    let text = fs::read_to_string(path).and_then(|text| {
        let objection = if !text.contains("-----BEGIN CERTIFICATE-----") {
            "it holds no certificate in PEM"
        } else if text.contains("PRIVATE KEY-----") {
            // The file is handed out as a public one.
            "it holds a private key; name a file with the certificate alone"
        } else {
            return Ok(text);
        };
        Err(io::Error::other(objection))
    });
    text.map_err(io_error("use the sslrootcert", path))
}
