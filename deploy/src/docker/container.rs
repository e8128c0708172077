//! Killing and pausing one container, and bringing it back.

use super::Engine;
use crate::{DeployError, Part, Result, cluster::Cluster, faults::KillOrPause};

pub struct Handle<'a> {
    cluster: &'a Cluster,
    part: Part,
}

impl Cluster {
    pub(crate) fn container(&self, part: impl Into<Part>) -> Handle<'_> {
        Handle {
            cluster: self,
            part: part.into(),
        }
    }
}

impl Handle<'_> {
    pub fn harm(&self, how: KillOrPause) -> Result<()> {
        match (self.state().as_deref(), how) {
            (Some("paused"), KillOrPause::Pause) => Ok(()),
            (Some("running"), KillOrPause::Pause) => self.tell("pause"),
            // A container that was killed by hand is exempt from its restart policy.
            (Some("running" | "paused"), KillOrPause::Kill) => self.tell("kill"),
            _ => Engine::find().and(Err(DeployError::NotRunning(
                self.cluster.describe(self.part)?,
            ))),
        }
    }

    pub fn runs_freely(&self) -> bool {
        self.state().as_deref() == Some("running")
    }

    pub fn resume(&self) -> Result<()> {
        match self.state().as_deref() {
            Some("paused") => self.tell("unpause"),
            _ => Ok(()),
        }
    }

    pub fn restart(&self) -> Result<()> {
        self.tell("start")
    }

    fn name(&self) -> String {
        self.part.container(&self.cluster.manifest)
    }

    fn tell(&self, verb: &str) -> Result<()> {
        Engine::find()?.run(&[verb, &self.name()]).map(drop)
    }

    fn state(&self) -> Option<String> {
        let name = self.name();
        let inspect = ["container", "inspect", "--format={{.State.Status}}", &name];
        Some(Engine::find().ok()?.run(&inspect).ok()?.trim().to_owned())
    }
}
