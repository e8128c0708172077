//! A `postgres://` URL, apart from the password and the file that it may name.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use percent_encoding::percent_decode_str;
use tokio_postgres::{Config, config::Host};

use crate::StoreError;

const DEFAULT_PORT: u16 = 5432;

/// What `sslmode` asks for, with the meanings that `psql` gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SslMode {
    Disable,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

/// Where a database is. Neither `Display` nor `Debug` shows the password, or `sslrootcert`.
#[derive(Clone)]
pub struct DatabaseUrl {
    shown: String,
    password: Option<String>,
    ca_file: Option<PathBuf>,
    pub(super) ssl_mode: SslMode,
    pub(super) config: Box<Config>,
}

impl DatabaseUrl {
    /// Whether a store's name is such a URL, and not a file.
    pub fn is_one(text: &str) -> bool {
        text.starts_with("postgres://") || text.starts_with("postgresql://")
    }

    /// Its errors repeat no part of the text, since any may be a misplaced password.
    pub fn parse(text: &str) -> Result<Self, StoreError> {
        let (scheme, rest) = (text.split_once("://").filter(|_| Self::is_one(text)))
            .ok_or(StoreError::Url("it does not begin with postgres://"))?;
        let (rest, query) = (rest.rsplit_once('?'))
            .filter(|(_, query)| query.contains('='))
            .unwrap_or((rest, ""));
        let (login, place) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (user, mut password) = match login.split_once(':') {
            Some((user, password)) => (user, Some(decoded(password)?)),
            None => (login, None),
        };
        let base = match user {
            "" => format!("{scheme}://{place}"),
            user => format!("{scheme}://{}@{place}", user.replace('@', "%40")),
        };
        let (mut ssl_mode, mut ca_file) = (SslMode::Prefer, None);
        let (mut shown, mut for_driver) = (Vec::new(), Vec::new());
        for option in query.split('&').filter(|it| !it.is_empty()) {
            match option.split_once('=') {
                Some(("password", value)) => password = Some(decoded(value)?),
                Some(("sslrootcert", "system")) => {}
                Some(("sslrootcert", value)) => ca_file = Some(decoded(value)?.into()),
                Some(("sslmode", value)) => {
                    ssl_mode = SslMode::parse(value)?;
                    shown.push(option);
                }
                _ => {
                    shown.push(option);
                    for_driver.push(option);
                }
            }
        }
        let with = |options: &[&str]| match options {
            [] => base.clone(),
            _ => format!("{base}?{}", options.join("&")),
        };
        let bad_place = StoreError::Url("its host or port cannot be read");
        base.parse::<Config>().map_err(|_| bad_place)?;
        let config: Config = with(&for_driver).parse().map_err(|_| {
            StoreError::Url("an option after the ? is not known, or has a wrong value")
        })?;
        if config.get_hosts().is_empty() || config.get_hosts().contains(&Host::Tcp("".into())) {
            return Err(StoreError::Url("it names no host"));
        }
        if config.get_user().is_none() {
            return Err(StoreError::Url("it names no user"));
        }
        Ok(Self {
            shown: with(&shown),
            password,
            ca_file,
            ssl_mode,
            config: config.into(),
        })
    }

    /// The password, if the text had one.
    pub fn password(&self) -> Option<&str> {
        self.password.as_deref()
    }

    /// The file that `sslrootcert` named.
    pub fn ca_file(&self) -> Option<&Path> {
        self.ca_file.as_deref()
    }

    /// The first host, or the folder of a Unix socket.
    pub fn host(&self) -> &str {
        match &self.config.get_hosts()[0] {
            Host::Tcp(name) => name,
            Host::Unix(folder) => folder.to_str().unwrap_or_default(),
        }
    }

    /// The port of the first host.
    pub fn port(&self) -> u16 {
        *self.config.get_ports().first().unwrap_or(&DEFAULT_PORT)
    }
}

impl SslMode {
    fn parse(text: &str) -> Result<Self, StoreError> {
        match text {
            "disable" => Ok(Self::Disable),
            "allow" | "prefer" => Ok(Self::Prefer),
            "require" => Ok(Self::Require),
            "verify-ca" => Ok(Self::VerifyCa),
            "verify-full" => Ok(Self::VerifyFull),
            _ => Err(StoreError::Url(
                "its sslmode is not disable, prefer, require, verify-ca or verify-full",
            )),
        }
    }
}

fn decoded(text: &str) -> Result<String, StoreError> {
    let text = percent_decode_str(text).decode_utf8();
    Ok(text
        .map_err(|_| StoreError::Url("a % escape in it is not UTF-8"))?
        .into())
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.shown)
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.shown)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_taken_out_wherever_it_stands() {
        for (text, password) in [
            ("postgres://me:s%40lt@db:6000/lab?sslmode=require", "s@lt"),
            ("postgres://me:s@l/t?@db:6000/lab?sslmode=require", "s@l/t?"),
            (
                "postgres://me@db:6000/lab?password=salt&sslmode=require&sslrootcert=ca.pem",
                "salt",
            ),
        ] {
            let url = DatabaseUrl::parse(text).unwrap();
            assert_eq!(url.to_string(), "postgres://me@db:6000/lab?sslmode=require");
            assert_eq!(url.password(), Some(password));
            assert_eq!((url.host(), url.port()), ("db", 6000));
        }
    }

    #[test]
    fn a_wrong_url_is_refused_without_being_repeated() {
        for (text, cause) in [
            ("mysql://me:salt@db/lab", "postgres://"),
            ("postgres://me:salt/lab", "port"),
            ("postgres://me:salt@/lab", "no host"),
            ("postgres://db/lab", "no user"),
            ("postgres://me@db/lab?salt=1", "option"),
            ("postgres://me@db/lab?sslmode=salt", "sslmode"),
        ] {
            let error = DatabaseUrl::parse(text).unwrap_err().to_string();
            assert!(error.contains(cause) && !error.contains("salt"), "{error}");
        }
    }
}
