//! Stopping a local cluster.

use std::{
    fs,
    path::PathBuf,
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Signal, kill_process};

use super::pid_file::{holder, number};
use crate::{
    ClusterDirectory, Kind, Member, Result,
    error::io_error,
    limits::{POLL_INTERVAL, STOP_DEADLINE},
};

impl ClusterDirectory {
    /// Ends this cluster's local processes and no others, and returns how many there were.
    pub fn stop_local(&self) -> Result<usize> {
        self.manifest()?.of_kind(Kind::Local, self)?;
        let _lock = self.lock()?;
        let manifest = self.manifest()?;
        self.forget_faults(&manifest)?;
        self.stop(Member::all(&self.graph()?, manifest.clock_count()))
    }

    /// Undoes a SIGSTOP from anyone. Returns how many it has found stopped, which only Linux tells.
    pub(super) fn resume_all(&self, processes: impl Iterator<Item = Member>) -> usize {
        let mut stopped = 0;
        for pid in processes.filter_map(|it| holder(&self.pid_file(it))) {
            let status = fs::read_to_string(format!("/proc/{}/status", number(pid)));
            stopped += usize::from(status.is_ok_and(|it| it.contains("State:\tT")));
            let _ = kill_process(pid, Signal::CONT);
        }
        stopped
    }

    /// The caller holds the lock.
    pub(super) fn stop(&self, processes: impl Iterator<Item = Member>) -> Result<usize> {
        let pid_files: Vec<PathBuf> = processes.map(|it| self.pid_file(it)).collect();
        let running = || pid_files.iter().filter_map(|it| Some((it, holder(it)?)));
        let count = running().count();
        for signal in [Signal::TERM, Signal::KILL] {
            for (_, pid) in running() {
                // A stopped process acts on SIGTERM only once it runs again.
                let _ = kill_process(pid, signal).and_then(|()| kill_process(pid, Signal::CONT));
            }
            wait_until(STOP_DEADLINE, || running().next().is_none());
        }
        if let Some((path, _)) = running().next() {
            let cause = std::io::ErrorKind::PermissionDenied;
            return Err(io_error("end the process that holds", path)(cause));
        }
        pid_files
            .iter()
            .for_each(|path| drop(fs::remove_file(path)));
        Ok(count)
    }
}

/// Returns when `is_done`, or when `patience` is over.
pub fn wait_until(patience: Duration, mut is_done: impl FnMut() -> bool) {
    let deadline = Instant::now() + patience;
    while !is_done() && Instant::now() < deadline {
        thread::sleep(POLL_INTERVAL);
    }
}
