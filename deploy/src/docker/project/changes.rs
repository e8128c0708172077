//! What `up` and `deploy compose` may change of a project, which is the same for both.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::ComposeOptions;
use crate::{
    ClusterDirectory, DeployError, Deployment, Kind, Result,
    deployment::{Draft, check_name},
    docker::{
        Engine,
        services::{self, Config},
    },
    error::io_error,
    paths::READINGS,
    random::new_seed,
};

/// A Compose project while it is being written.
pub struct Project<'a> {
    pub draft: Draft<'a>,
    pub config: Config,
    /// It has containers or networks. Those are never made anew, so they can take no other setting.
    pub is_up: bool,
}

impl ClusterDirectory {
    /// Writes nothing but the lock.
    pub(in crate::docker) fn draft_project<'a>(
        &self,
        deployment: &Deployment<'a>,
        options: &ComposeOptions,
        engine: Option<&Engine>,
    ) -> Result<Project<'a>> {
        check_name("name", options.name.as_deref())?;
        let draft = self.draft(Kind::Docker, deployment)?;
        let is_up = match (&draft.manifest.name, engine) {
            (Some(name), Some(engine)) => engine.has_any_of(name)?,
            _ => false,
        };
        let mut project = Project {
            draft,
            config: Config::default(),
            is_up,
        };
        let taken = (project.check_fits_containers(options))
            .and_then(|()| project.take_name(options, engine))
            .and_then(|()| project.take_services(options));
        taken.inspect_err(|_| self.abandon_if_incomplete())?;
        Ok(project)
    }
}

impl Project<'_> {
    fn check_fits_containers(&self, options: &ComposeOptions) -> Result<()> {
        let draft = &self.draft;
        let is_placed_so = (draft.manifest.compose.as_ref()).is_none_or(|it| it.satisfies(options));
        let refusal = match self.is_up {
            true if draft.replaces_topology => DeployError::OtherTopology,
            true if !is_placed_so => DeployError::StillUp,
            true if draft.replaces_readings => DeployError::UpWithoutReadings,
            true if draft.replaces_store => DeployError::UpWithOtherStore,
            true if draft.replaces_conditions => DeployError::UpWithOtherConditions,
            _ => return Ok(()),
        };
        Err(refusal(draft.directory.path().into()))
    }

    /// After a failed start of a cluster that was down, so that the command works once the flag at
    /// fault is left out. The next `up` writes all else anew.
    pub fn forget_choices(&self) -> Result<()> {
        let (directory, Some(before)) = (&self.draft.directory, &self.draft.before) else {
            return Ok(());
        };
        let mut manifest = directory.manifest()?;
        if let (Some(now), Some(old)) = (&mut manifest.compose, before.compose.clone())
            && (!now.build || !old.build || now.base != old.base)
        {
            (now.image, now.build, now.base) = (old.image, old.build, old.base);
        }
        (manifest.agents).retain(|name, _| before.agents.contains_key(name));
        manifest.services_file.clone_from(&before.services_file);
        manifest.services.clone_from(&before.services);
        directory.complete(&manifest)
    }

    fn take_name(&mut self, options: &ComposeOptions, engine: Option<&Engine>) -> Result<()> {
        let manifest = &mut self.draft.manifest;
        let random = &new_seed()[..8];
        let Some(name) = (options.name.as_ref()).filter(|it| Some(*it) != manifest.name.as_ref())
        else {
            // Random, so that no other directory's containers can be taken for ours.
            (manifest.name).get_or_insert_with(|| format!("rdv-{random}"));
            return Ok(());
        };
        if let Some(engine) = engine {
            if let Some(old) = &manifest.name
                && engine.has_trace_of(old)?
            {
                return Err(DeployError::Renamed(old.clone()));
            }
            if engine.has_trace_of(name)? {
                return Err(DeployError::NameTaken(name.clone()));
            }
        }
        // `down` removes all of its own Compose project, which must not be one that includes it.
        manifest.project = Some(format!("{name}-{random}"));
        manifest.name = Some(name.clone());
        Ok(())
    }

    /// A cluster that is up keeps what it was started with, whatever has become of the file.
    fn take_services(&mut self, options: &ComposeOptions) -> Result<()> {
        let Draft {
            directory,
            manifest,
            graph,
            ..
        } = &mut self.draft;
        let given = options.services.as_deref().map(locate).transpose()?;
        let Some(file) = given.clone().or(manifest.services_file.clone()) else {
            return Ok(());
        };
        let kept = Config::kept_in(directory).filter(|_| self.is_up);
        let (config, is_change) = match kept {
            Some(kept) if given.is_none() => (kept, false),
            kept => {
                let config = Config::read(&locate(&file)?, directory)?;
                let is_change = kept.is_some_and(|it| it != config);
                (config, is_change)
            }
        };
        let services = services::place(&config, graph, &file)?;
        if self.is_up && (is_change || services != manifest.services) {
            return Err(DeployError::UpWithOtherServices(directory.path().into()));
        }
        if manifest.readings.is_none() && services.iter().any(|it| it.readings.is_some()) {
            manifest.readings = Some(directory.real_path().join(READINGS));
        }
        manifest.services_file = (!services.is_empty()).then_some(file);
        (manifest.services, self.config) = (services, config);
        Ok(())
    }
}

/// The file itself may be a link, and Compose still begins its paths beside that.
fn locate(file: &Path) -> Result<PathBuf> {
    let found = fs::read(file).and_then(|_| {
        let whole = std::path::absolute(file)?;
        let folder = fs::canonicalize(whole.parent().unwrap_or(&whole))?;
        Ok(folder.join(whole.file_name().unwrap_or_default()))
    });
    found.map_err(io_error("read the Compose file of --with,", file))
}
