//! Where a cluster keeps its history, and how many clocks share it.

mod changes;
mod credentials;
mod options;

use std::path::{Path, PathBuf};

use rdv_store::{
    ClockConfig, DatabaseConfig,
    internal::{DatabaseUrl, check_database},
};
use rdv_topology::Graph;
use rdv_transport::ServerConfig;
use serde::{Deserialize, Serialize};

pub use self::{
    credentials::Credentials,
    options::{StoreChoice, StoreOptions},
};
use crate::{
    Manifest, Member, Result, files,
    paths::{DATABASE_AUTHORITY, DATABASE_PASSWORD, TOPOLOGY},
    ports::on_loopback,
    wiring::Wiring,
};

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
