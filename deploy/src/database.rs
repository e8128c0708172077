//! Where a cluster keeps its history, and how many clocks share it.

use std::{
    fmt, fs, io,
    path::{Path, PathBuf},
};

use rdv_store::{
    ClockConfig, DatabaseConfig,
    internal::{DatabaseUrl, check_database, check_schema_name},
};
use rdv_topology::Graph;
use rdv_transport::ServerConfig;
use serde::{Deserialize, Serialize};

use crate::{
    ClusterDirectory, DeployError, Kind, Manifest, Member, Result,
    error::io_error,
    files,
    limits::MAX_CLOCKS,
    paths::{DATABASE_AUTHORITY, DATABASE_PASSWORD, TLS, TOPOLOGY},
    ports::on_loopback,
    wiring::Wiring,
};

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
    url: Option<DatabaseUrl>,
    credentials: Credentials,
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
    fn check_reachable_from(&self, kind: Kind) -> Result<()> {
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

fn read_authority(path: &Path) -> Result<String> {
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

/// The contents of the files with which a clock reaches its database.
#[derive(Clone, Default, PartialEq)]
pub struct Credentials {
    password: Option<String>,
    authority: Option<String>,
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Credentials")).finish_non_exhaustive()
    }
}

impl Credentials {
    fn read(folder: &Path, database: &Database) -> Result<Self> {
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

/// The manifest's `[database]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Database {
    /// Without the password, and with what the environment added, since a clock has another.
    pub url: String,
    /// The names of those added settings.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inherited: Vec<String>,
    pub schema: String,
    /// The user chose it, and may be unable to make another.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_schema_named: bool,
    pub clocks: usize,
    pub has_password: bool,
    pub has_authority: bool,
}

impl Database {
    fn password_file(&self, folder: &Path) -> Option<PathBuf> {
        self.has_password.then(|| folder.join(DATABASE_PASSWORD))
    }

    fn ca_file(&self, folder: &Path) -> Option<PathBuf> {
        self.has_authority.then(|| folder.join(DATABASE_AUTHORITY))
    }

    /// The URL as it was when it was kept, with the copy of its authority in `folder`.
    fn kept_url(&self, folder: &Path) -> Result<DatabaseUrl> {
        let url = DatabaseUrl::parse(&self.url)?.with_ca_file(self.ca_file(folder).as_deref());
        Ok(url.with_inherited(&self.inherited))
    }
}

impl Manifest {
    /// How many clocks the cluster has.
    pub fn clock_count(&self) -> usize {
        self.database.as_ref().map_or(1, |it| it.clocks)
    }

    pub(crate) fn clocks(&self) -> impl Iterator<Item = Member> + use<> {
        Member::clocks(self.clock_count())
    }

    /// The URL, without a password, and the SQL schema of a history that is in PostgreSQL.
    pub fn database(&self) -> Option<(&str, &str)> {
        let database = self.database.as_ref()?;
        Some((&database.url, &database.schema))
    }

    /// Whether the process keeps the history in SQLite.
    pub(crate) fn has_store_file(&self, process: Member) -> bool {
        process.is_clock() && self.database.is_none()
    }

    /// The files that a clock gets for its database. [`DATABASE_PASSWORD`] is a secret.
    pub(crate) fn database_files(&self) -> Vec<&'static str> {
        let wanted = self.database.iter().flat_map(|it| {
            let password = it.has_password.then_some(DATABASE_PASSWORD);
            [password, it.has_authority.then_some(DATABASE_AUTHORITY)]
        });
        wanted.flatten().collect()
    }

    /// Points a clock to the database, if there is one. Its files are in `folder`.
    pub(crate) fn name_database_in(&self, config: &mut ClockConfig, folder: &Path) {
        let Some(database) = &self.database else {
            return;
        };
        let mut table = DatabaseConfig::new(database.schema.clone());
        table.password_file = database.password_file(folder);
        table.ca_file = database.ca_file(folder);
        (config.store, config.database) = (database.url.clone().into(), Some(table));
    }

    /// Connects to the database once, if there is one, so that a mistake is found before anything starts.
    /// While none of our clocks runs, a clock in a schema that the user named is another cluster's.
    pub(crate) fn check_database(
        &self,
        graph: &Graph,
        credentials: &Credentials,
        runs_a_clock: bool,
    ) -> Result<()> {
        let Some(database) = &self.database else {
            return Ok(());
        };
        let folder = files::temporary_folder()?;
        let topology = folder.path().join(TOPOLOGY);
        files::write(&topology, graph.to_json())?;
        credentials.write(folder.path())?;
        let unused = ServerConfig::new(on_loopback(0));
        let (wiring, topology) = (Wiring::new(graph, &self.seed), topology.to_string_lossy());
        let mut config = wiring.clock_config(topology.into(), "".into(), unused, |_| None);
        self.name_database_in(&mut config, folder.path());
        Ok(check_database(
            &config,
            database.is_schema_named && !runs_a_clock,
        )?)
    }
}

impl ClusterDirectory {
    /// Puts the options into `manifest`, and writes nothing. `has_history` says whether another
    /// store would leave runs behind. Also returns whether clocks that run would have to restart.
    pub(crate) fn take_store(
        &self,
        manifest: &mut Manifest,
        options: &StoreOptions,
        has_history: bool,
    ) -> Result<(Credentials, bool)> {
        let old = manifest.database.take();
        let folder = self.path().join(TLS);
        let old_url = old.as_ref().map(|it| it.kept_url(&folder)).transpose();
        let kept = old.as_ref().map(|it| Credentials::read(&folder, it));
        let kept = kept.unwrap_or(Ok(Credentials::default()));
        let (url, earlier, mut credentials, kept) = match &options.store {
            None => {
                let (url, kept) = (old_url?, kept?);
                let credentials = Credentials {
                    password: kept.password.clone(),
                    authority: None,
                };
                (url.clone(), url, credentials, Some(kept))
            }
            Some(given) => {
                given.check_reachable_from(manifest.kind)?;
                let location = |url: &Option<DatabaseUrl>| url.as_ref().map(DatabaseUrl::location);
                let same = (old_url.ok()).filter(|it| location(it) == location(&given.url));
                if has_history && same.is_none() && !options.change {
                    return Err(DeployError::OtherStore {
                        path: self.path().into(),
                        found: old.map_or("SQLite".into(), |it| it.url),
                    });
                }
                let (earlier, kept) = (same.flatten(), kept.ok());
                let mut credentials = given.credentials.clone();
                // A password is used only for the server, database and user that it was given for.
                let [user, old_user] =
                    [&given.url, &earlier].map(|it| it.as_ref().map(DatabaseUrl::user));
                if user.is_some() && user == old_user && credentials.password.is_none() {
                    credentials.password = kept.as_ref().and_then(|it| it.password.clone());
                }
                (given.url.clone(), earlier, credentials, kept)
            }
        };
        let url = (url.map(|it| it.in_environment(earlier.as_ref()))).transpose()?;
        if credentials.authority.is_none() {
            let file = url.as_ref().and_then(DatabaseUrl::ca_file);
            credentials.authority = file.map(read_authority).transpose()?;
        }
        let is_same = kept.as_ref() == Some(&credentials);
        let kept_clocks = old.as_ref().filter(|_| url.is_some()).map(|it| it.clocks);
        let clocks = options.clocks.or(kept_clocks).unwrap_or(1);
        if !(1..=MAX_CLOCKS).contains(&clocks) {
            return Err(DeployError::ClockCount(clocks));
        }
        if clocks > 1 && url.is_none() {
            return Err(DeployError::ClocksNeedDatabase(clocks));
        }
        if options.schema.is_some() && url.is_none() {
            let cause = "--schema needs a store in PostgreSQL; add --store postgres://USER@HOST:PORT/DATABASE";
            return Err(DeployError::Schema(cause.into()));
        }
        let old_database = old.as_ref().filter(|_| url.is_some());
        let (schema, is_schema_named) =
            self.take_schema(manifest, old_database, options, has_history)?;
        manifest.database = url.map(|url| Database {
            url: url.to_string(),
            inherited: url.inherited(),
            schema,
            is_schema_named,
            clocks,
            has_password: credentials.password.is_some(),
            has_authority: credentials.authority.is_some(),
        });
        Ok((credentials, !is_same || manifest.database != old))
    }

    /// The schema's name, and whether the user chose it.
    fn take_schema(
        &self,
        manifest: &Manifest,
        old: Option<&Database>,
        options: &StoreOptions,
        has_history: bool,
    ) -> Result<(String, bool)> {
        if let Some(name) = &options.schema {
            check_schema_name(name).map_err(|it| DeployError::Schema(format!("--schema: {it}")))?;
        }
        match (&options.schema, old) {
            (given, Some(old))
                if has_history && given.as_ref().is_none_or(|it| *it == old.schema) =>
            {
                Ok((old.schema.clone(), old.is_schema_named))
            }
            (Some(_), Some(old)) if has_history && !options.change => {
                Err(DeployError::OtherSchema {
                    path: self.path().into(),
                    found: old.schema.clone(),
                })
            }
            (Some(name), _) => Ok((name.clone(), true)),
            (None, Some(old)) if old.is_schema_named => Err(DeployError::Schema(format!(
                "the schema {} is that of the cluster's last topology; name an empty one with --schema, \
                 or the one that has this topology's history",
                old.schema
            ))),
            (None, _) => Ok((manifest.schema_name(), false)),
        }
    }

    /// Remembers them, so that a later `up` or `deploy` needs no password.
    pub(crate) fn keep_credentials(&self, credentials: &Credentials) -> Result<()> {
        if credentials.password.is_some() {
            self.keep_out_of_git(&[DATABASE_PASSWORD])?;
        }
        credentials.write(&self.path().join(TLS))
    }
}
