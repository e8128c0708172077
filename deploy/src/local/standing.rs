//! Starting a local cluster that outlives the command that started it.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    process::Child,
    thread,
};

use rdv_node_daemon::NodeConfig;
use rdv_store::ClockConfig;
use rdv_topology::Graph;
use rdv_transport::ServerConfig;

use super::{
    Launcher, capacity, clocks,
    edits::{link_readings, list_agents, set_conditions},
    layout::{self, Lifetime, Listeners},
    pid_file,
    rebind::rebind,
};
use crate::{
    ClusterDirectory, DeployError, Deployment, Kind, Manifest, Member, Result, agents,
    cluster::Cluster, error::io_error, files, final_error::final_error, limits::POLL_INTERVAL,
};

/// A local cluster while it is being brought up. Dropping this leaves its processes running.
pub struct LocalCluster {
    directory: ClusterDirectory,
    graph: Graph,
    clocks: usize,
    launcher: Launcher,
    /// For a cluster that was just laid out.
    listeners: Listeners,
    /// Each with the length that its log had before.
    started: BTreeMap<Member, (Child, usize)>,
    /// How many had been stopped by a signal.
    resumed: usize,
    /// `None` if the caller holds it.
    _lock: Option<File>,
}

impl ClusterDirectory {
    /// Lays out a local cluster for `graph`, unless the directory already has it. `generator` is
    /// kept in the manifest.
    pub fn open_local(
        &self,
        graph: &Graph,
        generator: Option<Vec<String>>,
        launcher: Launcher,
    ) -> Result<LocalCluster> {
        let mut deployment = Deployment::new(graph);
        deployment.generator = generator;
        self.open_local_without_tls(&deployment, launcher)
    }

    /// As [`ClusterDirectory::open_local`], with the deployment's readings. A cluster that has TLS
    /// keeps it.
    pub fn open_local_without_tls(
        &self,
        deployment: &Deployment,
        launcher: Launcher,
    ) -> Result<LocalCluster> {
        self.open_local_with(deployment, launcher, false)
    }

    /// As [`ClusterDirectory::open_local`], with mutual TLS between the processes.
    pub fn open_local_with_tls(
        &self,
        deployment: &Deployment,
        launcher: Launcher,
    ) -> Result<LocalCluster> {
        self.open_local_with(deployment, launcher, true)
    }

    pub(super) fn open_local_with(
        &self,
        deployment: &Deployment,
        launcher: Launcher,
        tls: bool,
    ) -> Result<LocalCluster> {
        let (graph, readings) = (deployment.graph, deployment.locate_readings(Kind::Local)?);
        let agents = agents::read(&deployment.agents, Kind::Local)?;
        if !self.graph().is_ok_and(|it| it.is_same_network(graph)) {
            capacity::check(graph)?;
        }
        let lock = self.lock()?;
        let mut listeners = Listeners::new();
        let old = self.manifest_if_any()?;
        let mut manifest = (old.clone())
            .unwrap_or_else(|| Manifest::new(Kind::Local, None))
            .of_kind(Kind::Local, self)?;
        let old_graph = old.as_ref().map(|_| self.graph()).transpose()?;
        let replaced = old_graph.filter(|it| !it.is_same_network(graph));
        if let Some(replaced) = &replaced {
            if self.runs_any(Member::all(replaced, manifest.clock_count())) {
                return Err(DeployError::OtherTopology(self.path().into()));
            }
            manifest.change_topology(replaced, graph);
        }
        // Another topology is laid out as a new cluster is, with the settings of the old one.
        let is_new = old.is_none() || replaced.is_some();
        let tls = tls || (replaced.is_some() && self.operator_keys().exists());
        if is_new {
            manifest.generator.clone_from(&deployment.generator);
        }
        let replaces_agents = (manifest.take_agents(&agents, &deployment.removed_agents))
            .inspect_err(|_| self.abandon_if_incomplete())?;
        let replaces_readings = manifest.take_readings(readings);
        if replaces_readings && self.runs_any(graph.node_ids().map(Member::Node)) {
            return Err(DeployError::UpWithoutReadings(self.path().into()));
        }
        let replaces_conditions = manifest.conditions.take(deployment.conditions, graph)?;
        if replaces_conditions && self.runs_any(manifest.clocks()) {
            return Err(DeployError::UpWithOtherConditions(self.path().into()));
        }
        let members = Member::all(graph, manifest.clock_count());
        let taken = self.take_store(&mut manifest, &deployment.store, !is_new);
        let usable = taken.and_then(|(credentials, is_change)| {
            if is_change && self.runs_any(members) {
                return Err(DeployError::UpWithOtherStore(self.path().into()));
            }
            manifest.check_database(graph, &credentials, self.runs_any(manifest.clocks()))?;
            Ok((credentials, is_change))
        });
        let (credentials, replaces_store) = usable.inspect_err(|_| self.abandon_if_incomplete())?;
        if tls {
            if !is_new && self.server(Member::Clock(0))?.tls.is_none() {
                return Err(DeployError::WithoutTls(self.path().into()));
            }
            layout::issue_keys(self, graph, &manifest.seed, deployment.certificates)?;
        }
        self.forget_faults(&manifest)?;
        if let Some(old) = old.filter(|_| replaced.is_some()) {
            self.exchange_histories(&old.seed, &manifest.seed)?;
        }
        if is_new {
            listeners = layout::write(self, graph, &manifest.seed, Lifetime::Standing { tls })?;
        }
        if replaces_store {
            self.keep_credentials(&credentials)?;
            clocks::arrange(self, graph, &manifest, &mut listeners)?;
        }
        if replaces_conditions || replaces_store || replaced.is_some() {
            set_conditions(self, manifest.conditions, manifest.clock_count())?;
        }
        if replaces_agents || (is_new && !manifest.agents.is_empty()) {
            // A daemon installs its agents when it starts. Runs take this as any other restart.
            self.stop(graph.node_ids().map(Member::Node))?;
            self.keep_agents(&manifest, &agents)?;
            list_agents(self, graph, &manifest)?;
        }
        if is_new || replaces_readings || replaces_agents || replaces_store || replaces_conditions {
            link_readings(self, graph, &manifest)?;
            self.complete(&manifest)?;
        }
        Ok(LocalCluster {
            directory: self.clone(),
            graph: graph.clone(),
            clocks: manifest.clock_count(),
            launcher,
            listeners,
            started: BTreeMap::new(),
            resumed: self.resume_all(Member::all(graph, manifest.clock_count())),
            _lock: Some(lock),
        })
    }

    pub(super) fn runs_any(&self, mut processes: impl Iterator<Item = Member>) -> bool {
        processes.any(|it| self.pid(it).is_some())
    }

    /// The id of a local process, while it runs.
    pub fn pid(&self, process: impl Into<Member>) -> Option<u32> {
        pid_file::holder(&self.pid_file(process.into())).map(pid_file::number)
    }

    /// Where a process listens, and whom it trusts.
    pub fn server(&self, process: impl Into<Member>) -> Result<ServerConfig> {
        let process = process.into();
        Ok(match process {
            Member::Clock(_) => ClockConfig::read(&self.config(process))?.server,
            Member::Node(_) => NodeConfig::read(&self.config(process))?.server,
        })
    }
}

impl LocalCluster {
    /// Starts one process again.
    pub(super) fn start_one(of: &Cluster, process: Member, by: &Launcher) -> Result<()> {
        let mut cluster = Self {
            directory: of.directory.clone(),
            graph: of.directory.graph()?,
            clocks: of.manifest.clock_count(),
            launcher: by.clone(),
            listeners: Listeners::new(),
            started: BTreeMap::new(),
            resumed: 0,
            _lock: None,
        };
        cluster.start(process)?;
        // Until it holds its pid file, neither `down` nor another fault could find it.
        while of.directory.pid(process).is_none() {
            cluster.check_started(process)?;
            thread::sleep(POLL_INTERVAL);
        }
        Ok(())
    }

    /// Starts each process that is not running, and returns whether all already were. A process
    /// is started once: if it ends, that is an error.
    pub fn start_missing(&mut self) -> Result<bool> {
        let missing: Vec<Member> = Member::all(&self.graph, self.clocks)
            .filter(|it| self.directory.pid(*it).is_none())
            .collect();
        for &process in &missing {
            match self.started.contains_key(&process) {
                false => self.start(process)?,
                true => self.check_started(process)?,
            }
        }
        Ok(missing.is_empty())
    }

    fn check_started(&mut self, process: Member) -> Result<()> {
        let Some((child, old_log_bytes)) = self.started.get_mut(&process) else {
            return Ok(());
        };
        let Ok(Some(status)) = child.try_wait() else {
            return Ok(());
        };
        let log = fs::read(self.directory.log(process)).unwrap_or_default();
        let log = String::from_utf8_lossy(log.get(*old_log_bytes..).unwrap_or(&log));
        Err(DeployError::Died {
            process: process.describe(&self.graph),
            status,
            last_words: final_error(&log).map_or(String::new(), |words| format!(": {words}")),
        })
    }

    /// How many processes this has started or resumed.
    pub fn started(&self) -> usize {
        self.started.len() + self.resumed
    }

    fn start(&mut self, process: Member) -> Result<()> {
        let listener = match self.listeners.remove(&process) {
            Some((listener, _)) => listener,
            None => rebind(&self.directory, &self.graph, process)?,
        };
        let path = self.directory.log(process);
        let log = files::open_to_append(&path).map_err(io_error("write", &path))?;
        let old_log_bytes = log.metadata().map_or(0, |it| it.len() as usize);
        let mut command = self.launcher.command(&self.directory, process, listener);
        let child = self.launcher.spawn(command.stderr(log))?;
        self.started.insert(process, (child, old_log_bytes));
        Ok(())
    }
}
