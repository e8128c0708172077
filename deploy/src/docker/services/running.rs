//! Whether the user's services run, and what they say.

use std::thread;

use crate::{
    DeployError, Manifest, Part, Result, cluster::Cluster, docker::Engine,
    limits::CONTAINER_CHECK_INTERVAL,
};

impl Cluster {
    /// For each of the manifest's services, whether it runs and has not failed its health check.
    pub fn services_up(&self) -> Result<Vec<bool>> {
        let (name, services) = (self.manifest.name(), &self.manifest.services);
        if services.is_empty() {
            return Ok(Vec::new());
        }
        let containers = Engine::find()?.containers(name)?;
        let states = services.iter().map(|it| containers.get(&it.name_in(name)));
        let is_up = states.map(|it| {
            it.is_some_and(|it| it.state.status == "running" && it.health() != Some("unhealthy"))
        });
        Ok(is_up.collect())
    }

    /// What each has logged since its container was created.
    pub(crate) fn live_logs_of_services(&self, services: &[Part]) -> Result<Vec<String>> {
        if services.is_empty() {
            return Ok(Vec::new());
        }
        let (engine, manifest) = (Engine::find()?, &self.manifest);
        let existing = engine.list("container", manifest.name())?;
        let log = |part: &Part| match existing.contains(&part.container(manifest)) {
            true => engine.log_of(*part, manifest),
            false => Ok(String::new()),
        };
        services.iter().map(log).collect()
    }
}

impl Engine {
    /// Whether a service's health check is still to pass; an error if a service has failed. How an
    /// operator ends is its own affair, since it may be a test.
    pub(in crate::docker) fn is_a_service_starting(&self, manifest: &Manifest) -> Result<bool> {
        let (containers, mut is_starting) = (self.containers(manifest.name())?, false);
        for service in (manifest.services.iter()).filter(|it| !it.is_operator && !it.is_optional) {
            let name = service.name_in(manifest.name());
            let Some(container) = containers.get(&name) else {
                continue;
            };
            let trouble = match (&*container.state.status, container.health()) {
                ("running", Some("unhealthy")) => "fails its health check".into(),
                ("exited" | "restarting", _) if container.state.exit_code != 0 => {
                    format!("ended with status {}", container.state.exit_code)
                }
                (status, health) => {
                    is_starting |= status == "running" && health == Some("starting");
                    continue;
                }
            };
            return Err(DeployError::ServiceFailed {
                service: service.address(),
                trouble,
                last_words: self.last_words(&name),
            });
        }
        Ok(is_starting)
    }

    /// Until each has passed its health check. Docker ends that wait, by the check's own limits.
    pub(in crate::docker) fn wait_for_services(&self, manifest: &Manifest) -> Result<()> {
        while !manifest.services.is_empty() && self.is_a_service_starting(manifest)? {
            thread::sleep(CONTAINER_CHECK_INTERVAL / 4);
        }
        Ok(())
    }
}
