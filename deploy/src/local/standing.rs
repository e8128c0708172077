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
    ClusterDirectory, DeployError, Deployment, Kind, Member, Result, cluster::Cluster,
    deployment::Draft, error::io_error, files, final_error::final_error, limits::POLL_INTERVAL,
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
        let graph = deployment.graph;
        if !self.graph().is_ok_and(|it| it.is_same_network(graph)) {
            capacity::check(graph)?;
        }
        let mut draft = self.draft(Kind::Local, deployment)?;
        if let Some(before) = draft.before.as_ref().filter(|_| !draft.is_new()) {
            draft.manifest.generator.clone_from(&before.generator);
        }
        let tls = tls || (draft.replaces_topology && self.operator_keys().exists());
        (self.check_local(&draft, tls)).inspect_err(|_| self.abandon_if_incomplete())?;
        self.forget_faults(&draft.manifest)?;
        let written = self.write_local(&draft, tls);
        let settled = self.settle_topology();
        let listeners = written?;
        settled?;
        Ok(LocalCluster {
            directory: self.clone(),
            graph: graph.clone(),
            clocks: draft.manifest.clock_count(),
            launcher,
            listeners,
            started: BTreeMap::new(),
            resumed: self.resume_all(draft.members()),
            _lock: Some(draft.lock),
        })
    }

    /// Refuses what the processes that run cannot take, and a database that cannot be used.
    fn check_local(&self, draft: &Draft, tls: bool) -> Result<()> {
        if let Some(before) = &draft.before {
            let runs_daemon = self.runs_any(self.graph()?.node_ids().map(Member::Node));
            let runs_clock = self.runs_any(before.clocks());
            let (runs, path) = (runs_daemon || runs_clock, self.path().into());
            if draft.replaces_topology && runs {
                return Err(DeployError::OtherTopology(path));
            } else if draft.replaces_readings && runs_daemon {
                return Err(DeployError::UpWithoutReadings(path));
            } else if draft.replaces_conditions && runs_clock {
                return Err(DeployError::UpWithOtherConditions(path));
            } else if draft.replaces_store && runs {
                return Err(DeployError::UpWithOtherStore(path));
            } else if tls && !draft.is_new() && self.server(Member::Clock(0))?.tls.is_none() {
                return Err(DeployError::WithoutTls(path));
            }
        }
        let runs_clock = self.runs_any(draft.manifest.clocks());
        (draft.manifest).check_database(draft.graph, &draft.credentials, runs_clock)
    }

    /// Another topology is laid out as a new cluster is, with the settings of the old one.
    fn write_local(&self, draft: &Draft, tls: bool) -> Result<Listeners> {
        let (graph, manifest, is_new) = (draft.graph, &draft.manifest, draft.is_new());
        if let Some(before) = draft.before.as_ref().filter(|_| is_new) {
            self.leave_topology(&before.seed)?;
        }
        if tls {
            layout::issue_keys(self, graph, &manifest.seed, draft.certificates)?;
        }
        let mut listeners = match is_new {
            true => layout::write(self, graph, &manifest.seed, Lifetime::Standing { tls })?,
            false => Listeners::new(),
        };
        let writes_store = draft.replaces_store || (is_new && manifest.database.is_some());
        if writes_store {
            self.keep_credentials(&draft.credentials)?;
            clocks::arrange(self, graph, manifest, &mut listeners)?;
        }
        let writes_conditions = draft.replaces_conditions || writes_store || is_new;
        if writes_conditions {
            set_conditions(self, manifest.conditions, manifest.clock_count())?;
        }
        if draft.replaces_agents || (is_new && !manifest.agents.is_empty()) {
            // A daemon installs its agents when it starts. Runs take this as any other restart.
            self.stop(graph.node_ids().map(Member::Node))?;
            self.keep_agents(manifest, &draft.agents)?;
            list_agents(self, graph, manifest)?;
        }
        if writes_conditions || draft.replaces_readings || draft.replaces_agents {
            link_readings(self, graph, manifest)?;
            self.complete(manifest)?;
        }
        Ok(listeners)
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
