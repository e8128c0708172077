//! Processes that are killed or paused on purpose. The directory keeps the list, since the clock
//! may be one of them.

mod means;

use std::{fs, io, path::PathBuf};

use rdv_topology::NodeId;
use rustix::process::{Signal, kill_process};
use serde::{Deserialize, Serialize};

use crate::{
    ClusterDirectory, DeployError, Launcher, Manifest, Member,
    error::io_error,
    files,
    local::pid_file::{PidFile, holder},
    paths::FAULTS,
};

/// What is done to a process.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Harm {
    /// It ends at once, and nothing starts it again.
    Kill,
    /// It stops, with its connections open.
    Pause,
}

/// A process that is broken on purpose.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcessFault {
    /// Of letters and digits, since it names a file.
    pub id: String,
    /// What is done to it.
    pub harm: Harm,
    /// When it heals by itself; 0 is never.
    pub until_unix_micros: u64,
    clock: usize,
    node: Option<u32>,
}

impl ProcessFault {
    /// One that lasts until it is healed.
    pub fn new(id: String, harm: Harm, process: Member) -> Self {
        let (clock, node) = match process {
            Member::Clock(index) => (index, None),
            Member::Node(node) => (0, Some(node.0)),
        };
        Self {
            id,
            harm,
            until_unix_micros: 0,
            clock,
            node,
        }
    }

    /// Whom it hits.
    pub fn process(&self) -> Member {
        self.node
            .map_or(Member::Clock(self.clock), |it| Member::Node(NodeId(it)))
    }
}

#[doc(hidden)]
impl ClusterDirectory {
    /// Those that are not healed yet.
    pub fn process_faults(&self) -> Result<Vec<ProcessFault>, DeployError> {
        let path = self.path().join(FAULTS);
        match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            read => (read.and_then(|json| Ok(serde_json::from_slice(&json)?)))
                .map_err(io_error("read", &path)),
        }
    }

    /// Kills or pauses a process, in place of an earlier fault of it. If the fault has an end, a
    /// process of its own waits for that, and heals it.
    pub fn break_process(
        &self,
        new: &ProcessFault,
        launcher: &Launcher,
    ) -> Result<(), DeployError> {
        let (manifest, graph, _lock) = (self.manifest()?, self.graph()?, self.lock()?);
        if manifest.conditions.faults == Some(false) {
            return Err(DeployError::FaultsOff);
        }
        let before = self.process_faults()?;
        let (replaced, mut after): (Vec<_>, Vec<_>) =
            (before.iter().cloned()).partition(|it| it.process() == new.process());
        after.push(new.clone());
        // It is on the list before it happens, so that it can be healed whenever we are ended.
        self.keep_faults(&after)?;
        let harm = || {
            if new.until_unix_micros != 0 {
                launcher.spawn_healer(self, &new.id)?;
            }
            match replaced.first().map(|it| it.harm) {
                Some(harm) if harm == new.harm && !self.runs_freely(&manifest, new.process()) => {
                    Ok(())
                }
                _ => self.harm(&manifest, &graph, new),
            }
        };
        harm().inspect_err(|_| drop(self.keep_faults(&before)))?;
        replaced.iter().for_each(|it| self.end_healer(it));
        Ok(())
    }

    /// Starts or resumes the processes of the faults that are meant, and returns those faults.
    pub fn mend_processes(
        &self,
        is_meant: impl Fn(&str) -> bool,
        launcher: &Launcher,
    ) -> Result<Vec<ProcessFault>, DeployError> {
        if self.process_faults()?.is_empty() {
            return Ok(Vec::new());
        }
        let (manifest, lock) = (self.manifest()?, self.lock()?);
        let (mut left, mut failure) = (self.process_faults()?, Ok(()));
        let mended = Vec::from_iter(left.extract_if(.., |fault| {
            is_meant(&fault.id)
                && (self.mend(&manifest, fault, launcher, &lock))
                    .map_err(|error| failure = Err(error))
                    .is_ok()
        }));
        self.keep_faults(&left)?;
        mended.iter().for_each(|it| self.end_healer(it));
        failure.map(|()| mended)
    }

    /// For `up` and `down`, which hold the lock, and go on to start or stop every process.
    pub(crate) fn forget_faults(&self, manifest: &Manifest) -> Result<(), DeployError> {
        for fault in self.process_faults().unwrap_or_default() {
            self.end_healer(&fault);
            // A process that somebody has removed since must not keep the others up, or down.
            let _ = self.resume(manifest, fault.process());
        }
        self.keep_faults(&[])
    }

    /// Held by the process that waits to heal a fault, so that it can be ended with the fault.
    /// `None` if the fault is over already.
    pub fn claim_healing(&self, id: &str) -> Result<Option<(ProcessFault, PidFile)>, DeployError> {
        let _lock = self.lock()?;
        let fault = self.process_faults()?.into_iter().find(|it| it.id == id);
        let claim = |fault| PidFile::claim(&self.healer_file(&fault)).map(|file| (fault, file));
        fault.map(claim).transpose()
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

    fn keep_faults(&self, faults: &[ProcessFault]) -> Result<(), DeployError> {
        let path = self.path().join(FAULTS);
        if faults.is_empty() {
            return files::remove(&path);
        }
        let json = serde_json::to_vec(faults).map_err(io_error("write", &path))?;
        // It is read without the lock, so it must never be half written.
        files::write_secret(&path, json)
    }
}
