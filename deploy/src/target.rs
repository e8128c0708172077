//! The deployment targets. Each is a folder that implements [`Target`], and only [`Kind::target`]
//! tells them apart.

use std::{fmt, path::PathBuf};

use ipnet::Ipv4Net;
use rdv_store::Store;
use serde::{Deserialize, Serialize};

use crate::{
    ClusterDirectory, DeployError, Deployment, Image, Launcher, Member, Result, cluster::Cluster,
    docker::Docker, faults::KillOrPause, hosts::Hosts, kubernetes::Kubernetes, local::Local,
    operator::Operator, upkeep::StorePlace,
};

/// What runs a cluster's processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// They are processes of this machine, on loopback.
    Local,
    /// They are containers of a Compose project on this machine.
    Docker,
    /// They are systemd services on the machines of an inventory.
    Hosts,
    /// They are pods.
    Kubernetes,
    /// They are the containers around the one in which this directory is mounted.
    Operator,
}

impl Kind {
    pub(crate) fn target(self) -> &'static dyn Target {
        match self {
            Self::Local => &Local,
            Self::Docker => &Docker,
            Self::Hosts => &Hosts,
            Self::Kubernetes => &Kubernetes,
            Self::Operator => &Operator,
        }
    }

    pub(crate) fn facts(self) -> &'static Facts {
        self.target().facts()
    }
}

impl fmt::Display for Kind {
    /// Completes "a cluster ...".
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.facts().description)
    }
}

/// What rdv does to a cluster. The defaults are those of one that it cannot reach into.
pub trait Target {
    fn facts(&self) -> &'static Facts;

    /// Writes the directory, and starts what is missing.
    fn up<'a>(
        &self,
        directory: &ClusterDirectory,
        _: &Deployment<'a>,
        _: &UpOptions,
    ) -> Result<Box<dyn Starting + 'a>> {
        Err(self.facts().not_managed(directory))
    }

    /// The history stays, unless it is in a volume and `_with_volume`.
    fn down(&self, cluster: &Cluster, _with_volume: bool) -> Result<Stopped> {
        Err(self.facts().not_managed(&cluster.directory))
    }

    /// See [`ClusterDirectory::is_down`].
    fn is_down(&self, _: &Cluster) -> bool {
        false
    }

    /// Makes the clocks' addresses lead to them.
    fn open_way(&self, _: &Cluster) -> Result<()> {
        Ok(())
    }

    /// See [`ClusterDirectory::dashboard`].
    fn dashboard(&self, _: &Cluster, _clock: Member) -> Result<Option<String>> {
        Ok(None)
    }

    /// What each process has logged that is not yet in the directory.
    fn live_logs(&self, _: &Cluster, _: &[Member]) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// Why processes are not ready, each as a sentence without its full stop.
    fn troubles(&self, _: &Cluster) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    /// See [`ClusterDirectory::open_store`].
    fn open_store(&self, _: &Cluster) -> Result<Option<Store>> {
        Ok(None)
    }

    /// An error if a clock runs, and `None` if the store is out of reach. The caller holds the lock.
    fn idle_store(&self, _: &Cluster) -> Result<Option<StorePlace>> {
        Ok(None)
    }

    /// An error if the directory cannot even keep a list of broken processes.
    fn check_reach(&self) -> Result<()> {
        Ok(())
    }

    fn break_process(&self, _: &Cluster, _: Member, _: KillOrPause) -> Result<()>;

    /// Whether somebody may have started or resumed a broken process behind our back.
    fn runs_freely(&self, _: &Cluster, _: Member) -> bool {
        true
    }

    /// Resumes the process, if it is paused.
    fn resume(&self, _: &Cluster, _: Member) -> Result<()> {
        Ok(())
    }

    /// Starts the process, unless it runs. The caller holds the lock.
    fn restart(&self, _: &Cluster, _: Member, _: &Launcher) -> Result<()> {
        Ok(())
    }
}

/// What holds for every cluster of a target.
pub struct Facts {
    /// Completes "a cluster ...".
    pub description: &'static str,
    /// Its processes can use this machine's files and programs.
    pub is_on_this_machine: bool,
    /// The directory has a pid file for each process that runs.
    pub has_pid_files: bool,
    /// Set if the processes are in containers, and a store in SQLite is in a volume.
    pub containers: Option<ContainerFacts>,
    /// How a running cluster takes a change of its directory.
    pub update: Update,
    /// What rdv can do to one process.
    pub faults: &'static [KillOrPause],
}

/// Words about a target's containers.
pub struct ContainerFacts {
    /// Where they are, such as "in Docker".
    pub place: &'static str,
    /// What to do about a database on loopback, which they cannot reach.
    pub way_to_database: &'static str,
}

/// How a running cluster takes a change of its directory.
#[derive(Clone, Copy, PartialEq)]
pub enum Update {
    /// It has to be stopped and started.
    DownAndUp,
    /// `up` replaces its processes.
    Up,
    /// The operator does this. rdv neither starts nor stops such a cluster.
    ByHand(&'static str),
}

impl Facts {
    /// Whether rdv starts and stops the processes.
    pub fn is_managed(&self) -> bool {
        !matches!(self.update, Update::ByHand(_))
    }

    pub(crate) fn not_managed(&self, directory: &ClusterDirectory) -> DeployError {
        let (path, kind) = (directory.path().display(), self.description);
        DeployError::Unsupported(format!("{path} holds a cluster {kind}"))
    }
}

/// The flags of `rdv up`. A target refuses those that it has no use for.
#[allow(missing_docs, reason = "each is the flag of its name")]
pub struct UpOptions<'a> {
    /// Without one, a cluster that exists stays the kind that it is, and a new one is local.
    pub kind: Option<Kind>,
    pub tls: bool,
    pub image: Option<Image>,
    pub base: Option<String>,
    pub services: Option<PathBuf>,
    pub subnet: Option<Ipv4Net>,
    pub port: Option<u16>,
    pub name: Option<String>,
    pub namespace: Option<String>,
    /// Starts local processes, and has the environment of any.
    pub launcher: Launcher,
    /// Whether a variable of that environment only says what a process does anyway.
    pub is_default_setting: fn(&str, &str) -> bool,
    /// Tells the user something on the way.
    pub note: &'a dyn Fn(&str),
}

impl UpOptions<'_> {
    pub(crate) fn has_addresses(&self) -> bool {
        self.subnet.is_some() || self.port.is_some()
    }

    pub(crate) fn refuse_namespace(&self) -> Result<()> {
        refuse_if(self.namespace.is_some(), "--namespace needs --kubernetes")
    }
}

pub fn refuse_if(is_given: bool, words: &str) -> Result<()> {
    match is_given {
        true => Err(DeployError::Unsupported(words.into())),
        false => Ok(()),
    }
}

/// A cluster that is coming up. If this is dropped unfinished, its target may take it back.
pub trait Starting {
    /// Whether every process has started; an error if one has died.
    fn processes_run(&mut self) -> Result<bool>;

    /// Leaves the cluster running, and returns how many processes had to be started.
    fn finish(self: Box<Self>) -> usize;
}

/// What `down` has done.
pub struct Stopped {
    /// How many processes or objects there were.
    pub count: usize,
    /// What stays, and why.
    pub notes: Vec<String>,
}

impl Stopped {
    pub(crate) fn wholly(count: usize) -> Self {
        let notes = Vec::new();
        Self { count, notes }
    }
}
