//! A standing cluster for one test.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Run, is_running, metric, rdv, result_of, signal, wait_until};

/// Brought down when it is dropped.
pub struct Cluster {
    pub topology: String,
    folder: TempDir,
}

impl Cluster {
    /// A place for a cluster that is not up yet.
    pub fn new(topology: &str) -> Self {
        Self {
            topology: topology.into(),
            folder: TempDir::new().unwrap(),
        }
    }

    pub fn up(topology: &str) -> Self {
        let cluster = Self::new(topology);
        cluster.repair();
        cluster
    }

    /// Where commands run, and where a test may keep files.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn directory(&self) -> PathBuf {
        self.folder().join(".rdv")
    }

    pub fn rdv(&self, arguments: &str) -> Command {
        let mut command = rdv(arguments);
        command.current_dir(self.folder());
        command
    }

    pub fn repair(&self) -> String {
        self.rdv(&format!("up {}", self.topology)).succeed()
    }

    pub fn status(&self) -> Value {
        self.rdv("status --json").json()
    }

    /// `process` is "clock" or a node's index.
    pub fn process(&self, process: &str) -> Value {
        let mut status = self.status();
        process
            .parse::<usize>()
            .map_or(status["clock"].take(), |index| {
                status["nodes"][index].take()
            })
    }

    pub fn pid(&self, process: &str) -> u32 {
        self.process(process)["pid"].as_u64().unwrap() as u32
    }

    /// The `HOST:PORT` on which a process listens.
    pub fn address(&self, process: &str) -> String {
        self.process(process)["address"].as_str().unwrap().into()
    }

    pub fn kill(&self, process: &str) {
        let pid = self.pid(process);
        signal(pid, Signal::KILL);
        wait_until("a killed process to end", || !is_running(pid));
    }

    /// A metric, summed over the daemons.
    pub fn total(&self, name: &str) -> u64 {
        self.status()["nodes"]
            .as_array()
            .unwrap()
            .iter()
            .map(|node| metric(node, name))
            .sum()
    }

    /// Returns the run's number.
    #[track_caller]
    pub fn detach(&self, arguments: &str) -> String {
        self.rdv(&format!("launch --detach --json {arguments}"))
            .json()["run"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    pub fn show(&self, run: &str) -> Value {
        self.rdv(&format!("show {run} --json")).json()
    }

    /// The round that a run has reached.
    pub fn round(&self, run: &str) -> u64 {
        self.show(run)["round"].as_u64().unwrap()
    }

    /// Waits until a run says that `cause`, and nothing else, holds it up.
    #[track_caller]
    pub fn assert_waits_for(&self, run: &str, cause: &str) {
        wait_until(cause, || {
            let shown = self.show(run);
            assert_eq!(shown["outcome"], "running", "it never waited for {cause}");
            shown["waiting_for"] == json!([cause])
        });
    }

    /// Waits for a run, and expects the result and the trace that `simulate` gives.
    #[track_caller]
    pub fn assert_exact(&self, run: &str, arguments: &str) {
        let simulated =
            result_of(&mut self.rdv(&format!("simulate {} {arguments}", self.topology)));
        assert_eq!(
            result_of(&mut self.rdv(&format!("show {run} --wait"))),
            simulated,
            "run {run}: {arguments}"
        );
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.rdv("down --volumes").finish();
    }
}
