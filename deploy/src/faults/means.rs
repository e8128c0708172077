//! How each kind of cluster kills, pauses, starts and resumes one process.

use std::{fs::File, thread, time::Instant};

use rdv_topology::Graph;
use rustix::process::{Signal, kill_process};

use super::{Harm, ProcessFault};
use crate::{
    ClusterDirectory, DeployError, Kind, Launcher, Manifest, Member,
    docker::{Engine, container_name},
    error::io_error,
    limits::{POLL_INTERVAL, STOP_DEADLINE},
    local::pid_file::holder,
};

impl Kind {
    /// Whether rdv can do that to a process of such a cluster.
    #[doc(hidden)]
    pub fn allows(self, harm: Harm) -> bool {
        matches!(
            (self, harm),
            (Self::Local | Self::Docker, _) | (Self::Kubernetes, Harm::Kill)
        )
    }
}

impl ClusterDirectory {
    pub(super) fn harm(
        &self,
        manifest: &Manifest,
        graph: &Graph,
        fault: &ProcessFault,
    ) -> Result<(), DeployError> {
        let (process, name) = (
            fault.process(),
            container_name(manifest.name(), fault.process()),
        );
        let not_running = || DeployError::NotRunning(process.describe(graph));
        match (manifest.kind, fault.harm) {
            (Kind::Local, Harm::Pause) => {
                self.signal(process, Signal::STOP)?.ok_or_else(not_running)
            }
            (Kind::Local, Harm::Kill) => {
                self.signal(process, Signal::KILL)?
                    .ok_or_else(not_running)?;
                let started = Instant::now();
                while self.pid(process).is_some() && started.elapsed() < STOP_DEADLINE {
                    thread::sleep(POLL_INTERVAL);
                }
                Ok(())
            }
            (Kind::Docker, harm) => match (container_state(&name).as_deref(), harm) {
                (Some("paused"), Harm::Pause) => Ok(()),
                (Some("running"), Harm::Pause) => docker("pause", &name),
                // A container that was killed by hand is exempt from its restart policy.
                (Some("running" | "paused"), Harm::Kill) => docker("kill", &name),
                _ => Engine::find().and(Err(not_running())),
            },
            (Kind::Kubernetes, Harm::Kill) => self.kill_pod(manifest, process),
            (Kind::Kubernetes, Harm::Pause) => Err(DeployError::PodCannotPause),
            (Kind::Hosts, harm) => Err(DeployError::ProcessOnHost {
                process: process.describe(graph),
                command: match harm {
                    Harm::Kill => format!("systemctl stop {name}"),
                    Harm::Pause => format!("systemctl kill --signal=STOP {name}"),
                },
            }),
        }
    }

    /// Whether somebody may have started or resumed a broken process behind our back. Pausing a
    /// local one again does no harm.
    pub(super) fn runs_freely(&self, manifest: &Manifest, process: Member) -> bool {
        match manifest.kind {
            Kind::Local => self.pid(process).is_some(),
            Kind::Docker => {
                container_state(&container_name(manifest.name(), process)).as_deref()
                    == Some("running")
            }
            _ => true,
        }
    }

    /// Makes the process run, whatever has happened to it since.
    pub(super) fn mend(
        &self,
        manifest: &Manifest,
        fault: &ProcessFault,
        launcher: &Launcher,
        lock: &File,
    ) -> Result<(), DeployError> {
        let process = fault.process();
        self.resume(manifest, process)?;
        match manifest.kind {
            Kind::Local if self.pid(process).is_none() => self.start_one(process, launcher, lock),
            Kind::Docker => docker("start", &container_name(manifest.name(), process)),
            Kind::Kubernetes => self.start_pod(manifest, process),
            _ => Ok(()),
        }
    }

    pub(super) fn resume(&self, manifest: &Manifest, process: Member) -> Result<(), DeployError> {
        let name = container_name(manifest.name(), process);
        match manifest.kind {
            Kind::Local => self.signal(process, Signal::CONT).map(drop),
            Kind::Docker if container_state(&name).as_deref() == Some("paused") => {
                docker("unpause", &name)
            }
            _ => Ok(()),
        }
    }

    /// `None` if the process does not run.
    fn signal(&self, process: Member, signal: Signal) -> Result<Option<()>, DeployError> {
        let path = self.path().join(process.file("pid"));
        let sent = holder(&path)
            .map(|pid| kill_process(pid, signal))
            .transpose();
        sent.map_err(io_error("signal the process that holds", &path))
    }
}

fn docker(verb: &str, container: &str) -> Result<(), DeployError> {
    Engine::find()?.run(&[verb, container]).map(drop)
}

fn container_state(container: &str) -> Option<String> {
    let inspect = [
        "container",
        "inspect",
        "--format={{.State.Status}}",
        container,
    ];
    Some(Engine::find().ok()?.run(&inspect).ok()?.trim().to_owned())
}
