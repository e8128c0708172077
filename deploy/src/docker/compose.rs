//! The Compose command.

use std::{
    env,
    path::Path,
    process::{Command, Stdio},
};

use super::command::succeed;
use crate::{DeployError, Result};

/// Names the Compose command, where a machine has both.
const COMPOSE_VARIABLE: &str = "RDV_COMPOSE";

/// How to call Compose on this machine, or on most if this one has none.
pub fn compose_command() -> String {
    Compose::find().map_or("docker compose".into(), |compose| compose.0)
}

/// The words that run it.
pub struct Compose(String);

impl Compose {
    /// `docker compose` if there is that, or else `docker-compose`.
    pub fn find() -> Result<Self> {
        let candidates = match env::var(COMPOSE_VARIABLE) {
            Ok(words) if !words.trim().is_empty() => vec![words],
            _ => vec!["docker compose".into(), "docker-compose".into()],
        };
        let works = |it: &Self| succeed(it.command().args(["version", "--short"])).is_ok();
        let found = candidates.iter().cloned().map(Self).find(works);
        found.ok_or_else(|| DeployError::ComposeMissing(candidates.join("` or `")))
    }

    fn command(&self) -> Command {
        let mut words = self.0.split_whitespace();
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words).stdin(Stdio::null());
        command
    }

    /// A file of the user's, with all its profiles, as one document that needs no variable.
    pub fn config(&self, file: &Path, project: &str) -> Result<String> {
        let mut command = self.command();
        command.arg("--file").arg(file);
        command.args(["--project-name", project, "--profile", "*", "config"]);
        Ok(String::from_utf8_lossy(&succeed(&mut command)?.stdout).into_owned())
    }

    /// Builds the images of these services of the project in `folder`.
    pub fn build(&self, folder: &Path, services: &[&str]) -> Result<()> {
        if !services.is_empty() {
            succeed(self.in_project(folder).arg("build").args(services))?;
        }
        Ok(())
    }

    /// Creates and starts what is missing of the project in `folder`.
    pub fn up(&self, folder: &Path, environment: &[(String, String)]) -> Result<()> {
        let mut command = self.in_project(folder);
        command.args(["up", "--detach", "--no-recreate", "--no-build"]);
        succeed(command.envs(environment.iter().cloned())).map(drop)
    }

    fn in_project(&self, folder: &Path) -> Command {
        let mut command = self.command();
        // These variables would point Compose to another project of the user's.
        command
            .current_dir(folder)
            .env_remove("PWD")
            .env_remove("COMPOSE_FILE")
            .env_remove("COMPOSE_PROJECT_NAME");
        // Compose 1 gives up on an engine that takes a minute to start all the containers.
        command.env("COMPOSE_HTTP_TIMEOUT", "3600");
        command
    }
}
