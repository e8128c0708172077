//! The store and the clocks that the user asks for.

use rdv_store::internal::DatabaseUrl;

use super::credentials::{Credentials, read_authority};
use crate::{DeployError, Kind, Result};

const SQLITE: &str = "sqlite";

/// The store and the clocks of a deployment. What is not given stays as the directory has it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StoreOptions {
    /// At first SQLite.
    pub store: Option<StoreChoice>,
    /// At first one. More need PostgreSQL.
    pub clocks: Option<usize>,
    /// The SQL schema in PostgreSQL. At first one with a name of rdv's own making.
    pub schema: Option<String>,
    /// Lets `store` or `schema` replace another. The history stays behind in the old one.
    pub change: bool,
}

/// SQLite, or a database of PostgreSQL with the means to reach it.
#[derive(Clone, Debug)]
pub struct StoreChoice {
    /// `None` is SQLite.
    pub(super) url: Option<DatabaseUrl>,
    pub(super) credentials: Credentials,
}

impl StoreChoice {
    /// Takes `sqlite` or `postgres://USER@HOST:PORT/DATABASE`, and reads the file that a
    /// `sslrootcert` names. No error repeats the text, which may hold a password.
    pub fn parse(text: &str) -> Result<Self> {
        let url = (text != SQLITE)
            .then(|| DatabaseUrl::parse(text))
            .transpose()?;
        url.iter().try_for_each(DatabaseUrl::check_writable)?;
        let authority = url.as_ref().and_then(DatabaseUrl::ca_file);
        let credentials = Credentials {
            password: url.as_ref().and_then(DatabaseUrl::password).map(Into::into),
            authority: authority.map(read_authority).transpose()?,
        };
        Ok(Self { url, credentials })
    }

    /// Whether the URL held a password.
    pub fn has_password(&self) -> bool {
        self.credentials.password.is_some()
    }

    /// With this password, unless the URL held one.
    pub fn or_password(mut self, password: Option<String>) -> Self {
        if self.url.is_some() {
            self.credentials.password = self.credentials.password.or(password);
        }
        self
    }

    /// In a container, loopback and Unix sockets are those of the container itself.
    pub(super) fn check_reachable_from(&self, kind: Kind) -> Result<()> {
        let is_loopback = |host: &&str| {
            let address = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
            *host == "localhost"
                || host.starts_with('/')
                || address.is_ok_and(|it| it.is_loopback())
        };
        let Some(containers) = &kind.facts().containers else {
            return Ok(());
        };
        match self.url.as_ref().map(DatabaseUrl::host).filter(is_loopback) {
            Some(host) => Err(DeployError::DatabaseOnLoopback {
                host: host.into(),
                remedy: containers.way_to_database,
            }),
            None => Ok(()),
        }
    }
}
