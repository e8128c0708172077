//! Starting a local cluster that outlives the command that started it.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    os::unix::process::CommandExt,
    process::{Child, ExitStatus},
};

use rdv_clock_sync::ClockConfig;
use rdv_node_daemon::NodeConfig;
use rdv_topology::Graph;
use rdv_transport::ServerConfig;

use super::{
    Launcher, capacity,
    edits::{link_readings, list_agents},
    layout::{self, Lifetime, Listeners},
    pid_file,
    rebind::rebind,
};
use crate::{
    Certificates, ClusterDirectory, DeployError, Deployment, Kind, Manifest, Process, agents,
    error::io_error, final_error::final_error,
};

/// A local cluster while it is being brought up. Dropping this leaves its processes running.
pub struct LocalCluster {
    directory: ClusterDirectory,
    graph: Graph,
    launcher: Launcher,
    /// For a cluster that was just laid out.
    listeners: Listeners,
    started: BTreeMap<Process, Started>,
    _lock: File,
}

struct Started {
    child: Child,
    /// The length of the log before this start of the process.
    old_log_bytes: usize,
}

impl ClusterDirectory {
    /// Lays out a local cluster for `graph`, unless the directory already has it. `generator` is
    /// kept in the manifest.
    pub fn open_local(
        &self,
        graph: &Graph,
        generator: Option<Vec<String>>,
        launcher: Launcher,
    ) -> Result<LocalCluster, DeployError> {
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
    ) -> Result<LocalCluster, DeployError> {
        self.open_local_with(deployment, launcher, None)
    }

    /// As [`ClusterDirectory::open_local`], with mutual TLS between the processes.
    pub fn open_local_with_tls(
        &self,
        deployment: &Deployment,
        launcher: Launcher,
    ) -> Result<LocalCluster, DeployError> {
        self.open_local_with(deployment, launcher, Some(deployment.certificates))
    }

    fn open_local_with(
        &self,
        deployment: &Deployment,
        launcher: Launcher,
        tls: Option<Certificates>,
    ) -> Result<LocalCluster, DeployError> {
        let (graph, readings) = (deployment.graph, deployment.locate_readings(Kind::Local)?);
        let agents = agents::read(&deployment.agents, Kind::Local)?;
        if self.existing(graph)?.is_none() {
            capacity::check(graph)?;
        }
        let lock = self.lock()?;
        let mut listeners = Listeners::new();
        let existing = self.existing(graph)?;
        let is_new = existing.is_none();
        let mut manifest = existing
            .unwrap_or_else(|| Manifest::new(Kind::Local, deployment.generator.clone()))
            .of_kind(Kind::Local, self)?;
        let replaces_readings = manifest.take_readings(readings);
        let is_running = |node| self.pid(Process::Node(node)).is_some();
        if replaces_readings && graph.node_ids().any(is_running) {
            return Err(DeployError::UpWithoutReadings(self.path().into()));
        }
        if let Some(terms) = tls {
            if !is_new && self.server(Process::Clock)?.tls.is_none() {
                return Err(DeployError::WithoutTls(self.path().into()));
            }
            layout::issue_keys(self, graph, &manifest.seed, terms)?;
        }
        if is_new {
            let lifetime = if tls.is_some() {
                Lifetime::StandingWithTls
            } else {
                Lifetime::Standing
            };
            listeners = layout::write(self, graph, &manifest.seed, lifetime)?;
        }
        let replaces_agents = manifest.take_agents(&agents);
        if replaces_agents {
            // A daemon installs its agents when it starts. Runs take this as any other restart.
            self.stop(graph.node_ids().map(Process::Node))?;
            self.keep_agents(&agents)?;
            list_agents(self, graph, &manifest)?;
        }
        if is_new || replaces_readings || replaces_agents {
            link_readings(self, graph, &manifest)?;
            self.complete(&manifest)?;
        }
        let (directory, graph) = (self.clone(), graph.clone());
        Ok(LocalCluster {
            directory,
            graph,
            launcher,
            listeners,
            started: BTreeMap::new(),
            _lock: lock,
        })
    }

    /// The id of a local process, while it runs.
    pub fn pid(&self, process: Process) -> Option<u32> {
        pid_file::holder(&self.path().join(process.file("pid"))).map(pid_file::number)
    }

    /// Where a process listens, and whom it trusts.
    pub fn server(&self, process: Process) -> Result<ServerConfig, DeployError> {
        Ok(match process {
            Process::Clock => ClockConfig::read(&self.config(process))?.server,
            Process::Node(_) => NodeConfig::read(&self.config(process))?.server,
        })
    }
}

impl LocalCluster {
    /// Starts each process that is not running, and returns whether all already were. A process
    /// is started once: if it ends, that is an error.
    pub fn start_missing(&mut self) -> Result<bool, DeployError> {
        let missing: Vec<Process> = Process::all(&self.graph)
            .filter(|it| self.directory.pid(*it).is_none())
            .collect();
        for &process in &missing {
            match self.started.get_mut(&process) {
                None => self.start(process)?,
                Some(started) => {
                    if let Ok(Some(status)) = started.child.try_wait() {
                        return Err(self.died(process, status));
                    }
                }
            }
        }
        Ok(missing.is_empty())
    }

    /// How many processes this has started.
    pub fn started(&self) -> usize {
        self.started.len()
    }

    fn start(&mut self, process: Process) -> Result<(), DeployError> {
        let listener = match self.listeners.remove(&process) {
            Some((listener, _)) => listener,
            None => rebind(&self.directory, &self.graph, process)?,
        };
        let path = self.directory.log(process);
        let log = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(io_error("write", &path))?;
        let old_log_bytes = log.metadata().map_or(0, |it| it.len() as usize);
        // In a group of its own, so that Ctrl-C in this terminal does not reach it.
        let child = self
            .launcher
            .spawn(&self.directory, process, listener, |command| {
                command.stderr(log).process_group(0)
            })?;
        self.started.insert(
            process,
            Started {
                child,
                old_log_bytes,
            },
        );
        Ok(())
    }

    fn died(&self, process: Process, status: ExitStatus) -> DeployError {
        let log = fs::read(self.directory.log(process)).unwrap_or_default();
        let new_part = log.get(self.started[&process].old_log_bytes..);
        let log = String::from_utf8_lossy(new_part.unwrap_or(&log));
        DeployError::Died {
            process: process.describe(&self.graph),
            status,
            last_words: final_error(&log).map_or(String::new(), |words| format!(": {words}")),
        }
    }
}
