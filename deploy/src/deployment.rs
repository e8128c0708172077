//! What every target starts from.

use std::{collections::BTreeMap, fs::File, path::PathBuf};

use rdv_agent_runtime::host::AgentFile;
use rdv_topology::Graph;

use crate::{
    Certificates, ClusterDirectory, Conditions, DeployError, Kind, Manifest, Member, Result,
    StoreOptions, agents, database::Credentials, files, limits::MAX_NAME_CHARS, readings,
};

/// A topology to be deployed with mutual TLS.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Deployment<'a> {
    /// The topology.
    pub graph: &'a Graph,
    /// The arguments that generate it, to be kept in the manifest.
    pub generator: Option<Vec<String>>,
    /// How certificates are issued.
    pub certificates: Certificates,
    /// Agents on node NODE can read the files in `readings/NODE`. Without this, a directory keeps
    /// the folder that it has. For hosts it is a path on each of them.
    pub readings: Option<PathBuf>,
    /// Agents to install for child processes, beside those that a directory has. They are not sandboxed.
    pub agents: Vec<PathBuf>,
    /// The names of installed agents that are to be removed.
    pub removed_agents: Vec<String>,
    /// Where the history is kept, and by how many clocks.
    pub store: StoreOptions,
    /// The latency of its links, and whether faults may be injected.
    pub conditions: Conditions,
}

impl<'a> Deployment<'a> {
    /// With every setting at its default.
    pub fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            generator: None,
            certificates: Certificates::default(),
            readings: None,
            agents: Vec::new(),
            removed_agents: Vec::new(),
            store: StoreOptions::default(),
            conditions: Conditions::default(),
        }
    }
}

/// A directory while a target writes to it.
pub struct Draft<'a> {
    pub directory: ClusterDirectory,
    pub graph: &'a Graph,
    pub manifest: Manifest,
    /// The directory held a cluster with another topology.
    pub replaces_topology: bool,
    /// The directory had other readings, or none.
    pub replaces_readings: bool,
    /// It had other agents installed.
    pub replaces_agents: bool,
    /// It had another store, another way to it, or another number of clocks.
    pub replaces_store: bool,
    /// It had another latency, or another rule on faults.
    pub replaces_conditions: bool,
    pub credentials: Credentials,
    pub agents: BTreeMap<String, AgentFile>,
    /// As the directory had it.
    pub before: Option<Manifest>,
    pub certificates: Certificates,
    pub lock: File,
}

impl ClusterDirectory {
    /// Writes nothing of the deployment but the lock.
    pub(crate) fn draft<'a>(&self, kind: Kind, deployment: &Deployment<'a>) -> Result<Draft<'a>> {
        let readings = (deployment.readings.as_ref())
            .map(|it| readings::locate(it, kind))
            .transpose()?;
        let agents = agents::read(&deployment.agents, kind)?;
        let (lock, graph) = (self.lock()?, deployment.graph);
        self.settle_topology()?;
        let old = self
            .manifest_if_any()?
            .map(|it| it.of_kind(kind, self))
            .transpose()?;
        let old_graph = old.as_ref().map(|_| self.graph()).transpose()?;
        let replaced = old_graph.filter(|it| !it.is_same_network(graph));
        let (replaces_topology, has_history) =
            (replaced.is_some(), old.is_some() && replaced.is_none());
        let mut manifest = (old.clone()).unwrap_or_else(|| Manifest::new(kind, None));
        manifest.generator = deployment.generator.clone();
        if let Some(replaced) = &replaced {
            manifest.change_topology(replaced, graph);
        }
        let replaces_readings = manifest.take_readings(readings);
        let mut take = || {
            Ok((
                manifest.take_agents(&agents, &deployment.removed_agents)?,
                manifest.conditions.take(deployment.conditions, graph)?,
                self.take_store(&mut manifest, &deployment.store, has_history)?,
            ))
        };
        let (replaces_agents, replaces_conditions, (credentials, replaces_store)) =
            take().inspect_err(|_: &DeployError| self.abandon_if_incomplete())?;
        Ok(Draft {
            directory: self.clone(),
            graph,
            manifest,
            replaces_topology,
            replaces_readings,
            replaces_agents,
            replaces_conditions,
            replaces_store,
            credentials,
            agents,
            before: old,
            certificates: deployment.certificates,
            lock,
        })
    }
}

impl Draft<'_> {
    pub fn members(&self) -> impl Iterator<Item = Member> {
        Member::all(self.graph, self.manifest.clock_count())
    }

    /// Whether the directory had no cluster, or one with another topology.
    pub fn is_new(&self) -> bool {
        self.before.is_none() || self.replaces_topology
    }

    /// The name that begins those of units and Kubernetes objects. It is kept until another is given.
    pub fn take_name(&mut self, given: Option<&str>) {
        self.manifest.name = Some(given.unwrap_or(self.manifest.name()).into());
    }

    /// The manifest's seed names the history of the topology beside it, so both change or neither.
    pub fn complete(&self) -> Result<()> {
        let path = self.directory.topology();
        let old = files::read(&path);
        files::write(&path, self.graph.to_json())
            .and_then(|()| self.directory.complete(&self.manifest))
            .inspect_err(|_| drop(old.and_then(|it| files::write(&path, it))))
    }
}

/// A name must do as a unit's, a file's and a Service's, which begins with a letter.
pub fn check_name(what: &'static str, name: Option<&str>) -> Result<()> {
    let Some(name) = name else { return Ok(()) };
    if is_dns_label(name, MAX_NAME_CHARS) && name.starts_with(char::is_alphabetic) {
        return Ok(());
    }
    let name = name.into();
    Err(DeployError::Name { what, name })
}

pub fn is_dns_label(name: &str, max_chars: usize) -> bool {
    let is_plain = |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || it == '-';
    let has_good_ends = !name.starts_with('-') && !name.ends_with('-');
    name.chars().all(is_plain) && has_good_ends && (1..=max_chars).contains(&name.len())
}
