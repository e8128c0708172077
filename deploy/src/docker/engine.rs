//! The `docker` command, and Compose.

use std::{
    collections::HashMap,
    env,
    ffi::OsStr,
    io,
    path::Path,
    process::{Command, Output, Stdio},
    sync::mpsc,
    thread,
};

use ipnet::Ipv4Net;
use serde::Deserialize;

use super::CLUSTER_LABEL;
use crate::{
    DeployError,
    limits::{ENGINE_TIMEOUT, ERROR_LINES},
};

/// Names the Compose command, where a machine has both.
const COMPOSE_VARIABLE: &str = "RDV_COMPOSE";

/// A Docker engine that has answered.
pub struct Engine(());

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Container {
    name: String,
    pub state: State,
    pub restart_count: u64,
    pub network_settings: NetworkSettings,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct State {
    /// `running`, `paused`, `restarting`, `exited` and so on.
    pub status: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct NetworkSettings {
    pub networks: HashMap<String, Attachment>,
}

#[derive(Deserialize)]
pub struct Attachment {
    /// Empty while the container is stopped.
    #[serde(rename = "IPAddress")]
    pub address: String,
}

impl Engine {
    pub fn find() -> Result<Self, DeployError> {
        let (answer, answered) = mpsc::channel();
        thread::spawn(move || {
            answer.send(docker(["version", "--format", "{{.Server.Version}}"]).output())
        });
        match answered.recv_timeout(ENGINE_TIMEOUT) {
            Ok(Ok(output)) if output.status.success() => Ok(Self(())),
            Ok(Ok(output)) => Err(DeployError::DockerStopped(last_lines(&output))),
            Ok(Err(error)) if error.kind() == io::ErrorKind::NotFound => {
                Err(DeployError::DockerMissing)
            }
            Ok(Err(error)) => Err(DeployError::DockerStopped(error.to_string())),
            Err(_) => Err(DeployError::DockerStopped(format!(
                "no answer within {ENGINE_TIMEOUT:?}"
            ))),
        }
    }

    /// Runs `docker`, and returns what it printed.
    pub fn run(&self, arguments: &[impl AsRef<OsStr>]) -> Result<String, DeployError> {
        Ok(String::from_utf8_lossy(&succeed(&mut docker(arguments))?.stdout).into_owned())
    }

    /// Runs `docker` with `objects` as its last arguments, unless there are none.
    pub fn run_on(&self, arguments: &[&str], objects: &[String]) -> Result<(), DeployError> {
        if objects.is_empty() {
            Ok(())
        } else {
            succeed(docker(arguments).args(objects)).map(drop)
        }
    }

    /// The names of a cluster's objects of one kind: `container`, `network` or `volume`.
    pub fn list(&self, kind: &str, cluster: &str) -> Result<Vec<String>, DeployError> {
        let filter = format!("--filter=label={CLUSTER_LABEL}={cluster}");
        let listing = match kind {
            "container" => self.run(&[kind, "ls", &filter, "--all", "--format={{.Names}}"])?,
            _ => self.run(&[kind, "ls", &filter, "--format={{.Name}}"])?,
        };
        Ok(listing.lines().map(str::to_owned).collect())
    }

    /// Whether the cluster holds its subnets or its ports.
    pub fn has_any_of(&self, cluster: &str) -> Result<bool, DeployError> {
        Ok(!self.list("network", cluster)?.is_empty()
            || !self.list("container", cluster)?.is_empty())
    }

    /// By name.
    pub fn containers(&self, cluster: &str) -> Result<HashMap<String, Container>, DeployError> {
        let names = self.list("container", cluster)?;
        let lines = inspect("container", "{{json .}}", &names)?;
        let parsed = lines
            .lines()
            .map(serde_json::from_str::<Container>)
            .collect::<Result<Vec<_>, _>>();
        let parsed = parsed.map_err(|error| DeployError::Docker {
            command: "docker inspect".into(),
            cause: error.to_string(),
        })?;
        Ok(parsed
            .into_iter()
            .map(|it| (it.name.trim_start_matches('/').to_owned(), it))
            .collect())
    }

    /// The subnets of every network.
    pub fn subnets(&self) -> Result<Vec<Ipv4Net>, DeployError> {
        let networks: Vec<String> = self
            .run(&["network", "ls", "--quiet"])?
            .lines()
            .map(str::to_owned)
            .collect();
        let subnets = inspect(
            "network",
            "{{range .IPAM.Config}}{{.Subnet}} {{end}}",
            &networks,
        )?;
        Ok(subnets
            .split_whitespace()
            .filter_map(|subnet| subnet.parse().ok())
            .collect())
    }

    pub fn log(&self, container: &str) -> Result<String, DeployError> {
        Ok(
            String::from_utf8_lossy(&succeed(&mut docker(["logs", container]))?.stderr)
                .into_owned(),
        )
    }

    /// Builds an image, unless the engine has it.
    pub fn provide_image(&self, tag: &str, context: &Path) -> Result<(), DeployError> {
        if self.run(&["image", "inspect", tag]).is_err() {
            succeed(docker(["build", "--force-rm", "--tag", tag]).arg(context))?;
        }
        Ok(())
    }

    /// `docker compose` if there is that, or else `docker-compose`.
    pub fn compose(&self) -> Result<Compose, DeployError> {
        let chosen = env::var(COMPOSE_VARIABLE)
            .ok()
            .filter(|words| !words.trim().is_empty());
        let candidates = chosen.map_or(
            vec!["docker compose".into(), "docker-compose".into()],
            |it| vec![it],
        );
        let works = |words: &&String| {
            succeed(
                Compose((*words).clone())
                    .command()
                    .args(["version", "--short"]),
            )
            .is_ok()
        };
        let found = candidates.iter().find(works).cloned();
        found
            .map(Compose)
            .ok_or_else(|| DeployError::ComposeMissing(candidates.join("` or `")))
    }
}

pub struct Compose(String);

impl Compose {
    fn command(&self) -> Command {
        let mut words = self.0.split_whitespace();
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words).stdin(Stdio::null());
        command
    }

    /// Creates and starts what is missing of the project in `folder`.
    pub fn up(&self, folder: &Path, environment: &[(String, String)]) -> Result<(), DeployError> {
        let mut command = self.command();
        command
            .args(["up", "--detach", "--no-recreate", "--no-build"])
            .current_dir(folder);
        // These would be about the user's own project.
        command
            .env_remove("COMPOSE_FILE")
            .env_remove("COMPOSE_PROJECT_NAME");
        // Compose 1 gives up on an engine that takes a minute to start all the containers.
        command.env("COMPOSE_HTTP_TIMEOUT", "3600");
        succeed(command.envs(environment.iter().cloned())).map(drop)
    }
}

fn docker(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new("docker");
    command.args(arguments).stdin(Stdio::null());
    command
}

/// Leaves out an object that has been removed since it was listed.
fn inspect(kind: &str, format: &str, objects: &[String]) -> Result<String, DeployError> {
    if objects.is_empty() {
        return Ok(String::new());
    }
    let output = start(docker([kind, "inspect", "--format", format]).args(objects))?;
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn start(command: &mut Command) -> Result<Output, DeployError> {
    command
        .output()
        .map_err(|error| failed(command, error.to_string()))
}

fn succeed(command: &mut Command) -> Result<Output, DeployError> {
    let output = start(command)?;
    if output.status.success() {
        Ok(output)
    } else {
        Err(failed(command, last_lines(&output)))
    }
}

fn failed(command: &Command, cause: String) -> DeployError {
    let words = std::iter::once(command.get_program())
        .chain(command.get_args())
        .map(OsStr::to_string_lossy);
    let words: Vec<_> = words
        .take_while(|word| !word.starts_with('-'))
        .take(3)
        .collect();
    DeployError::Docker {
        command: words.join(" "),
        cause,
    }
}

/// Compose reports its progress on stderr too, so lines that speak of an error come first.
fn last_lines(output: &Output) -> String {
    let text = String::from_utf8_lossy(&output.stderr);
    let mut lines: Vec<&str> = text
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect();
    let is_error = |line: &&str| line.contains("Error ") || line.starts_with("ERROR");
    if lines.iter().any(is_error) {
        lines.retain(is_error);
    }
    lines[lines.len().saturating_sub(ERROR_LINES)..].join("\n  ")
}
