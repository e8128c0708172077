//! Processes that are killed or paused on purpose. The directory keeps the list, since the clock
//! may be one of them.

use std::{fs, io, path::PathBuf};

use rdv_topology::NodeId;
use rustix::process::{Signal, kill_process};
use serde::{Deserialize, Serialize};

use crate::{
    ClusterDirectory, DeployError, Launcher, Manifest, Member, Part, Result,
    cluster::Cluster,
    error::io_error,
    files,
    local::pid_file::{PidFile, holder},
    paths::FAULTS,
};

/// What is done to a process.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum KillOrPause {
    /// It ends at once, and nothing starts it again.
    Kill,
    /// It stops, with its connections open.
    Pause,
}

impl KillOrPause {
    pub(crate) fn signal(self) -> Signal {
        match self {
            Self::Kill => Signal::KILL,
            Self::Pause => Signal::STOP,
        }
    }
}

/// A process that is broken on purpose.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcessFault {
    /// Of letters and digits, since it names a file.
    pub id: String,
    /// What is done to it.
    #[serde(rename = "harm")]
    pub how: KillOrPause,
    /// When it heals by itself; 0 is never.
    pub until_unix_micros: u64,
    clock: usize,
    node: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    service: Option<usize>,
}

impl ProcessFault {
    /// One that lasts until it is healed.
    pub fn new(id: String, how: KillOrPause, part: Part) -> Self {
        let (clock, node, service) = match part {
            Part::Process(Member::Clock(index)) => (index, None, None),
            Part::Process(Member::Node(node)) => (0, Some(node.0), None),
            Part::Service(index) => (0, None, Some(index)),
        };
        Self {
            id,
            how,
            until_unix_micros: 0,
            clock,
            node,
            service,
        }
    }

    /// Whom it hits.
    pub fn part(&self) -> Part {
        match (self.service, self.node) {
            (Some(index), _) => Part::Service(index),
            (None, Some(node)) => Member::Node(NodeId(node)).into(),
            (None, None) => Member::Clock(self.clock).into(),
        }
    }

    /// `None` if it hits a service.
    pub fn process(&self) -> Option<Member> {
        self.part().process()
    }

    /// Those of a directory that are not healed yet.
    pub fn all_in(directory: &ClusterDirectory) -> Result<Vec<Self>> {
        let path = directory.path().join(FAULTS);
        match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            read => (read.and_then(|json| Ok(serde_json::from_slice(&json)?)))
                .map_err(io_error("read", &path)),
        }
    }

    /// Held by the process that waits to heal a fault, so that it can be ended with the fault.
    /// `None` if the fault is over already.
    pub fn claim_healing(
        directory: &ClusterDirectory,
        id: &str,
    ) -> Result<Option<(Self, PidFile)>> {
        let _lock = directory.lock()?;
        let fault = Self::all_in(directory)?.into_iter().find(|it| it.id == id);
        let claim = |it| PidFile::claim(&directory.healer_file(&it)).map(|file| (it, file));
        fault.map(claim).transpose()
    }
}

/// The processes of a standing cluster, or of one for a single run.
pub trait Breakable {
    /// Whether rdv can do that to one of them.
    fn allows(&self, how: KillOrPause) -> bool;

    /// Those that are not healed yet.
    fn faults(&self) -> Result<Vec<ProcessFault>>;

    /// Kills or pauses a process.
    fn inject(&self, fault: &ProcessFault) -> Result<()>;

    /// Starts or resumes the processes of the faults that are meant, and returns those faults.
    fn mend(&self, is_meant: &dyn Fn(&str) -> bool) -> Result<Vec<ProcessFault>>;
}

/// The processes of a directory's cluster, and what starts local ones again.
pub struct StandingProcesses(pub ClusterDirectory, pub Launcher);

impl Breakable for StandingProcesses {
    fn allows(&self, how: KillOrPause) -> bool {
        Cluster::open(&self.0).is_ok_and(|it| it.facts().faults.contains(&how))
    }

    fn faults(&self) -> Result<Vec<ProcessFault>> {
        ProcessFault::all_in(&self.0)
    }

    /// It replaces an earlier fault of that process. If it has an end, a process of its own waits
    /// for that, and heals it.
    fn inject(&self, new: &ProcessFault) -> Result<()> {
        let Self(directory, launcher) = self;
        let cluster = Cluster::open(directory)?;
        cluster.target().check_reach()?;
        let _lock = directory.lock()?;
        if cluster.manifest.conditions.faults == Some(false) {
            return Err(DeployError::FaultsOff);
        }
        let (part, before) = (new.part(), self.faults()?);
        let (replaced, mut after): (Vec<_>, Vec<_>) =
            (before.iter().cloned()).partition(|it| it.part() == part);
        after.push(new.clone());
        // It is on the list before it happens, so that it can be healed whenever we are ended.
        directory.keep_faults(&after)?;
        let inject = || {
            if new.until_unix_micros != 0 {
                launcher.spawn_healer(directory, &new.id)?;
            }
            match replaced.first() {
                Some(old) if old.how == new.how && !cluster.runs_freely(part) => Ok(()),
                _ => cluster.harm(part, new.how),
            }
        };
        inject().inspect_err(|_| drop(directory.keep_faults(&before)))?;
        replaced.iter().for_each(|it| directory.end_healer(it));
        Ok(())
    }

    /// Makes each process run, whatever has happened to it since.
    fn mend(&self, is_meant: &dyn Fn(&str) -> bool) -> Result<Vec<ProcessFault>> {
        let Self(directory, launcher) = self;
        if self.faults()?.is_empty() {
            return Ok(Vec::new());
        }
        let (cluster, _lock) = (Cluster::open(directory)?, directory.lock()?);
        let mend = |part| (cluster.resume(part)).and_then(|()| cluster.restart(part, launcher));
        let (mut left, mut failure) = (self.faults()?, Ok(()));
        let mended = Vec::from_iter(left.extract_if(.., |fault| {
            is_meant(&fault.id) && mend(fault.part()).map_err(|it| failure = Err(it)).is_ok()
        }));
        directory.keep_faults(&left)?;
        mended.iter().for_each(|it| directory.end_healer(it));
        failure.map(|()| mended)
    }
}

/// A process is its target's to break and to mend. A service is always a container.
impl Cluster {
    fn harm(&self, part: Part, how: KillOrPause) -> Result<()> {
        match part {
            Part::Process(process) => self.target().break_process(self, process, how),
            Part::Service(_) => self.container(part).harm(how),
        }
    }

    fn runs_freely(&self, part: Part) -> bool {
        match part {
            Part::Process(process) => self.target().runs_freely(self, process),
            Part::Service(_) => self.container(part).runs_freely(),
        }
    }

    fn resume(&self, part: Part) -> Result<()> {
        match part {
            Part::Process(process) => self.target().resume(self, process),
            Part::Service(_) => self.container(part).resume(),
        }
    }

    fn restart(&self, part: Part, launcher: &Launcher) -> Result<()> {
        match part {
            Part::Process(process) => self.target().restart(self, process, launcher),
            Part::Service(_) => self.container(part).restart(),
        }
    }
}

impl ClusterDirectory {
    /// For `up` and `down`, which hold the lock, and go on to start or stop every process.
    pub(crate) fn forget_faults(&self, manifest: &Manifest) -> Result<()> {
        let (directory, manifest) = (self.clone(), manifest.clone());
        let cluster = Cluster {
            directory,
            manifest,
        };
        for fault in ProcessFault::all_in(self).unwrap_or_default() {
            self.end_healer(&fault);
            // A process that somebody has removed since must not keep the others up, or down.
            let _ = cluster.resume(fault.part());
        }
        self.keep_faults(&[])
    }

    fn healer_file(&self, fault: &ProcessFault) -> PathBuf {
        self.path().join(format!("fault-{}.pid", fault.id))
    }

    /// The kernel names only another process as a lock's holder, so a healer never ends itself.
    fn end_healer(&self, fault: &ProcessFault) {
        let path = self.healer_file(fault);
        let _ = holder(&path).map(|pid| kill_process(pid, Signal::KILL));
        let _ = fs::remove_file(path);
    }

    fn keep_faults(&self, faults: &[ProcessFault]) -> Result<()> {
        let path = self.path().join(FAULTS);
        if faults.is_empty() {
            return files::remove(&path);
        }
        let json = serde_json::to_vec(faults).map_err(io_error("write", &path))?;
        // It is read without the lock, so it must never be half written.
        files::write_secret(&path, json)
    }
}
