//! A cluster that lives no longer than the process that made it.

use std::{
    net::SocketAddr,
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::Child,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use rdv_topology::Graph;
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use super::{
    Launcher, capacity,
    layout::{self, Lifetime},
};
use crate::{
    ClusterDirectory, DeployError, Kind, Member, files, limits::POLL_INTERVAL, random::new_seed,
    readings,
};

/// Child processes on free loopback ports. They end when this is dropped, or when the thread that
/// started them ends, even by SIGKILL.
pub struct ScratchCluster {
    graph: Arc<Graph>,
    clock: SocketAddr,
    children: Vec<(Member, Child)>,
    configuration: Option<TempDir>,
}

impl ScratchCluster {
    /// Starts the clock and the daemons, and does not wait for them.
    pub fn start(graph: Arc<Graph>, launcher: &Launcher) -> Result<Self, DeployError> {
        Self::start_with(graph, launcher, None, &[])
    }

    /// As [`ScratchCluster::start`]. Agents on node NODE can read the files in `readings/NODE`,
    /// and the daemons have `agents` installed, whose paths must be absolute.
    pub fn start_with(
        graph: Arc<Graph>,
        launcher: &Launcher,
        readings: Option<&Path>,
        agents: &[PathBuf],
    ) -> Result<Self, DeployError> {
        capacity::check(&graph)?;
        let readings = readings
            .map(|it| readings::locate(it, Kind::Local))
            .transpose()?;
        let lifetime = Lifetime::Scratch {
            readings: readings.as_deref(),
            agents,
        };
        let folder = files::temporary_folder()?;
        let directory = ClusterDirectory::new(folder.path())?;
        let listeners = layout::write(&directory, &graph, &new_seed(), lifetime)?;
        let clock = listeners[&Member::Clock(0)].1;
        let mut cluster = Self {
            graph,
            clock,
            children: Vec::new(),
            configuration: Some(folder),
        };
        let parent = std::process::id().to_string();
        for (process, (listener, _)) in listeners {
            let child = launcher.spawn(&directory, process, listener, |command| {
                // Ctrl-C goes to a whole group, and the parent still needs them for the run so far.
                command.args(["--parent", &parent]).process_group(0)
            })?;
            cluster.children.push((process, child));
        }
        Ok(cluster)
    }

    /// Where the clock listens.
    pub fn clock(&self) -> SocketAddr {
        self.clock
    }

    /// Once every process has read its file, the files can go, so that SIGKILL leaves none behind.
    pub fn remove_configuration(&mut self) {
        self.configuration = None;
    }

    /// Asks each process to end, and waits until all have, but no longer than `patience`.
    pub fn stop(mut self, patience: Duration) {
        for (_, child) in &mut self.children {
            // One that has been waited for may have given its pid to another process.
            if let Ok(None) = child.try_wait() {
                let _ = kill_process(Pid::from_child(child), Signal::TERM);
            }
        }
        let deadline = Instant::now() + patience;
        for (_, child) in &mut self.children {
            while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
                thread::sleep(POLL_INTERVAL);
            }
        }
    }

    /// An error that names a process that has ended, if one has.
    pub fn check_alive(&mut self) -> Result<(), DeployError> {
        for (process, child) in &mut self.children {
            if let Ok(Some(status)) = child.try_wait() {
                return Err(DeployError::Died {
                    process: process.describe(&self.graph),
                    status,
                    last_words: String::new(),
                });
            }
        }
        Ok(())
    }
}

impl Drop for ScratchCluster {
    fn drop(&mut self) {
        for (_, child) in &mut self.children {
            let _ = child.kill();
        }
        for (_, child) in &mut self.children {
            let _ = child.wait();
        }
    }
}
