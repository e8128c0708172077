//! What a directory says about its cluster.

use std::{collections::BTreeMap, fs, path::PathBuf};

use rdv_transport::internal::read_config;
use serde::{Deserialize, Serialize};

use crate::{
    ClusterDirectory, Conditions, DeployError, Kind, Result, Service,
    agents::InstalledAgent,
    database::Database,
    error::io_error,
    files,
    limits::DIRECTORY_FORMAT,
    paths::MANIFEST,
    relative::{absolute, relative},
};

/// `cluster.toml`. It is written last, so a directory that has it is complete.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    format: u32,
    /// What runs the processes.
    pub kind: Kind,
    /// The arguments that generate the topology, unless it came from a file.
    pub generator: Option<Vec<String>>,
    /// What the opaque ids are made from.
    pub(crate) seed: String,
    /// The seed that it had with each of its earlier topologies.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) earlier_seeds: BTreeMap<String, String>,
    /// Begins the names of containers, units or Kubernetes objects.
    pub(crate) name: Option<String>,
    /// The name of its own Compose project, if the user has chosen that of the cluster.
    pub(crate) project: Option<String>,
    /// Where an operator reaches the clock, unless the cluster is local.
    pub(crate) clock: Option<String>,
    /// Where an operator reaches each further clock, likewise.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) other_clocks: Vec<String>,
    /// Set if the history is in PostgreSQL.
    pub(crate) database: Option<Database>,
    /// Holds a folder of readings for each node.
    pub readings: Option<PathBuf>,
    pub(crate) compose: Option<crate::docker::Placement>,
    pub(crate) kubernetes: Option<crate::kubernetes::Placement>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) agents: BTreeMap<String, InstalledAgent>,
    /// The user's Compose file, from which the services come.
    pub(crate) services_file: Option<PathBuf>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) services: Vec<Service>,
    #[serde(flatten)]
    pub(crate) conditions: Conditions,
}

impl Manifest {
    pub(crate) fn new(kind: Kind, generator: Option<Vec<String>>) -> Self {
        Self {
            format: 1,
            kind,
            generator,
            seed: crate::random::new_seed(),
            earlier_seeds: BTreeMap::new(),
            name: None,
            project: None,
            clock: None,
            other_clocks: Vec::new(),
            database: None,
            readings: None,
            compose: None,
            kubernetes: None,
            agents: BTreeMap::new(),
            services_file: None,
            services: Vec::new(),
            conditions: Conditions::default(),
        }
    }

    /// An error if `directory`, whose manifest this is, holds another kind of cluster.
    pub fn of_kind(self, kind: Kind, directory: &ClusterDirectory) -> Result<Self> {
        if self.kind == kind {
            return Ok(self);
        }
        Err(DeployError::OtherKind {
            path: directory.path().into(),
            found: self.kind,
        })
    }

    /// What the names of the cluster's containers, units or Kubernetes objects begin with.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("rdv")
    }

    /// The Compose project that rdv starts for the cluster.
    pub(crate) fn project(&self) -> &str {
        self.project.as_deref().unwrap_or(self.name())
    }

    /// A Compose project may be committed, so its file has these as paths from the directory.
    fn paths_of_project(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let is_project = self.kind == Kind::Docker;
        let of_agents = self.agents.values_mut().map(|it| &mut it.folder);
        let paths = self.readings.iter_mut().chain(&mut self.services_file);
        paths.chain(of_agents).filter(move |_| is_project)
    }

    /// The oldest format that says all this. An older rdv can use what needs no newer one.
    fn oldest_format(&self) -> u32 {
        let needs_third = self.kind == Kind::Operator
            || self.project.is_some()
            || self.services_file.is_some()
            || self.compose.as_ref().is_some_and(|it| it.base.is_some())
            || self.readings.as_ref().is_some_and(|it| it.is_relative());
        match &self.database {
            _ if needs_third => 3,
            Some(_) => 2,
            None => 1,
        }
    }

    pub(crate) fn set_clocks(&mut self, mut addresses: impl Iterator<Item = String>) {
        self.clock = addresses.next();
        self.other_clocks = addresses.collect();
    }

    /// As [`Manifest::store_name`], in a database that any number of clusters may share.
    pub(crate) fn schema_name(&self) -> String {
        format!("rdv_{}", short_hash(&self.seed))
    }

    /// A store holds the runs of one topology, and a deployment may be given another.
    pub(crate) fn store_name(&self) -> String {
        format!("runs-{}.db", &short_hash(&self.seed)[..8])
    }
}

impl ClusterDirectory {
    /// What kind of cluster this is; an error if there is none.
    pub fn manifest(&self) -> Result<Manifest> {
        self.manifest_if_any()?
            .ok_or_else(|| DeployError::NoCluster(self.path().into()))
    }

    pub(crate) fn manifest_if_any(&self) -> Result<Option<Manifest>> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        let path = self.path().join(MANIFEST);
        if !path.exists() {
            return Ok(None);
        }
        let found = read_config::<Header>(&path)?.format;
        if found > DIRECTORY_FORMAT {
            let path = self.path().into();
            return Err(DeployError::Newer { path, found });
        }
        let mut manifest: Manifest = read_config(&path)?;
        for path in manifest.paths_of_project() {
            *path = absolute(path, &self.real_path());
        }
        Ok(Some(manifest))
    }

    pub(crate) fn complete(&self, manifest: &Manifest) -> Result<()> {
        let path = self.path().join(MANIFEST);
        let draft = path.with_extension("draft");
        let mut manifest = manifest.clone();
        for path in manifest.paths_of_project() {
            *path = relative(path, &self.real_path());
        }
        manifest.format = manifest.oldest_format();
        files::write_toml(&draft, &manifest)?;
        fs::rename(draft, &path).map_err(io_error("write", &path))
    }
}

pub fn short_hash(text: &str) -> String {
    blake3::hash(text.as_bytes()).to_hex()[..16].into()
}
