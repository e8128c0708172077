//! Starting a cluster of containers.

use std::{collections::HashMap, time::Instant};

use super::{Engine, compose::Compose, repair::repair};
use crate::{
    ClusterDirectory, ComposeOptions, DeployError, Deployment, Member, Part, Result,
    docker::project::{Project, networks::Networks},
    final_error::final_error,
    limits::CONTAINER_CHECK_INTERVAL,
};

/// A Docker cluster while it is being brought up. Unless [`DockerCluster::keep`] is called, dropping
/// it removes a cluster that was not there before, so that a failure leaves nothing half made.
pub struct DockerCluster<'a> {
    project: Project<'a>,
    engine: Engine,
    undo: Undo,
    started: usize,
    restarts: HashMap<String, u64>,
    checked: Instant,
}

#[derive(Clone, Copy, PartialEq)]
enum Undo {
    Nothing,
    /// The cluster was down, and has a history.
    Containers,
    Everything,
}

impl ClusterDirectory {
    /// Creates what is missing of a cluster of containers, and starts, unpauses and reconnects the
    /// rest. `environment` is for new containers: `RUST_LOG` and `RDV_LOG_FORMAT`.
    pub fn start_docker<'a>(
        &self,
        deployment: &Deployment<'a>,
        options: &ComposeOptions,
        environment: &[(String, String)],
    ) -> Result<DockerCluster<'a>> {
        let engine = Engine::find()?;
        let compose = Compose::find()?;
        let project = self.draft_project(deployment, options, Some(&engine))?;
        let (is_up, replaces_agents) = (project.is_up, project.draft.replaces_agents);
        let undo = match project.draft.before {
            None => Undo::Everything,
            Some(_) if is_up => Undo::Nothing,
            Some(_) => Undo::Containers,
        };
        self.forget_faults(&project.draft.manifest)?;
        let mut cluster = DockerCluster {
            project,
            engine,
            undo,
            started: 0,
            restarts: HashMap::new(),
            checked: Instant::now(),
        };
        if !is_up || deployment.certificates.renew || replaces_agents {
            cluster.project.write(options, Some(&cluster.engine))?;
        }
        if is_up && replaces_agents {
            cluster.stop_daemons()?;
        }
        cluster.start(&compose, environment)?;
        Ok(cluster)
    }
}

impl DockerCluster<'_> {
    /// A daemon installs its agents when it starts. Runs take this as any other restart.
    fn stop_daemons(&self) -> Result<()> {
        let draft = &self.project.draft;
        let name = draft.manifest.name();
        let existing = self.engine.list("container", name)?;
        let daemons = (draft.graph.node_ids()).map(|it| Member::Node(it).name_in(name));
        let daemons = Vec::from_iter(daemons.filter(|it| existing.contains(it)));
        self.engine.run_on(&["stop"], &daemons)
    }

    fn start(&mut self, compose: &Compose, environment: &[(String, String)]) -> Result<()> {
        let (draft, engine) = (&self.project.draft, &self.engine);
        let (directory, graph, manifest) = (&draft.directory, draft.graph, &draft.manifest);
        let containers = engine.containers(manifest.name())?;
        self.restarts = containers
            .iter()
            .map(|(name, it)| (name.clone(), it.restart_count))
            .collect();
        let networks = Networks::new(graph, manifest, manifest.placement(directory)?.subnet);
        let mut touched = repair(engine, manifest, &networks, &containers)?;

        let is_started = |name: &String| {
            let container = containers.get(name);
            container.is_some_and(|it| matches!(&*it.state.status, "running" | "paused"))
        };
        let mut parts = Part::all(graph, manifest);
        parts.retain(|part| part.service(manifest).is_none_or(|it| !it.is_optional));
        let names = parts.iter().map(|it| it.container(manifest));
        let missing = Vec::from_iter(names.filter(|it| !is_started(it)));
        if !missing.is_empty() {
            manifest.create_readings(graph, directory)?;
            let mut projects = containers.values().filter_map(|it| it.project());
            match projects.find(|it| *it != manifest.project()) {
                None => self.compose_up(compose, environment, &missing)?,
                Some(_) if missing.iter().all(|it| containers.contains_key(it)) => {
                    engine.run_on(&["start"], &missing)?;
                }
                Some(including) => return Err(DeployError::Included(including.into())),
            }
        }
        engine.wait_for_services(manifest)?;
        touched.extend(missing);
        self.started = touched.len();
        Ok(())
    }

    fn compose_up(
        &self,
        compose: &Compose,
        environment: &[(String, String)],
        missing: &[String],
    ) -> Result<()> {
        let (Project { draft, config, .. }, engine) = (&self.project, &self.engine);
        let (folder, manifest) = (draft.directory.path(), &draft.manifest);
        let placement = manifest.placement(&draft.directory)?;
        placement.provide_image(engine, folder)?;
        let existing = engine.list("container", manifest.name())?;
        let built = manifest.services.iter().filter(|it| {
            let name = it.name_in(manifest.name());
            config.is_built_by(it, manifest) && missing.contains(&name) && !existing.contains(&name)
        });
        compose.build(folder, &Vec::from_iter(built.map(|it| &*it.key)))?;
        match compose.up(folder, environment) {
            Err(DeployError::Docker { cause, .. })
                if !placement.build && !engine.has_image(&placement.image) =>
            {
                let image = placement.image.clone();
                Err(DeployError::NoImage { image, cause })
            }
            // Compose says only that something which it waited for has failed.
            Err(error) => engine.is_a_service_starting(manifest).and(Err(error)),
            Ok(()) => Ok(()),
        }
    }

    /// An error that names a process that has ended since it was started, if one has.
    pub fn check_alive(&mut self) -> Result<()> {
        if self.checked.elapsed() < CONTAINER_CHECK_INTERVAL {
            return Ok(());
        }
        let draft = &self.project.draft;
        let (graph, cluster) = (draft.graph, draft.manifest.name());
        let containers = self.engine.containers(cluster)?;
        self.checked = Instant::now();
        for process in draft.members() {
            let name = process.name_in(cluster);
            let before = self.restarts.get(&name).copied().unwrap_or(0);
            if containers
                .get(&name)
                .is_none_or(|it| it.state.status != "running" || it.restart_count > before)
            {
                let log = self.engine.log(&name).unwrap_or_default();
                let error = final_error(&log).or(log.lines().last());
                return Err(DeployError::ContainerEnded {
                    process: process.describe(graph),
                    last_words: error.unwrap_or("no log").into(),
                });
            }
        }
        Ok(())
    }

    /// Leaves the cluster running, and returns how many containers had to be started or repaired.
    pub fn keep(mut self) -> usize {
        self.undo = Undo::Nothing;
        self.started
    }
}

impl Drop for DockerCluster<'_> {
    /// The error that led here matters more than any on the way out.
    fn drop(&mut self) {
        if self.undo == Undo::Nothing {
            return;
        }
        let (draft, with_volume) = (&self.project.draft, self.undo == Undo::Everything);
        let is_removed = self.engine.remove(&draft.manifest, with_volume).is_ok();
        // If something is left, `rdv down` needs the directory to find it.
        match (is_removed, with_volume) {
            (true, true) => draft.directory.abandon(),
            (true, false) => drop(self.project.forget_choices()),
            (false, _) => {}
        }
    }
}
