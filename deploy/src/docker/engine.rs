//! The `docker` command.

use std::{
    collections::HashMap,
    ffi::OsStr,
    io,
    path::Path,
    process::{Command, Stdio},
};

use ipnet::Ipv4Net;
use serde::Deserialize;

use super::{
    CLUSTER_LABEL, PROJECT_LABEL,
    command::{last_lines, output, output_within, succeed},
};
use crate::{
    DeployError, Manifest, Part, Result,
    limits::{ENGINE_TIMEOUT, ERROR_LINES},
};

/// A Docker engine that has answered.
pub struct Engine(());

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Container {
    name: String,
    pub state: State,
    pub restart_count: u64,
    pub network_settings: NetworkSettings,
    config: Settings,
}

impl Container {
    /// `starting`, `healthy` or `unhealthy`, if it has a health check.
    pub fn health(&self) -> Option<&str> {
        let health = self.state.health.as_ref()?;
        let retries = self.config.healthcheck.as_ref().map_or(0, |it| it.retries);
        // Docker also calls a container unhealthy from a pause until the next check that passes.
        let is_undecided = health.failing_streak < if retries == 0 { 3 } else { retries };
        Some(match &*health.status {
            "unhealthy" if is_undecided => "starting",
            status => status,
        })
    }

    /// The Compose project that has made it.
    pub fn project(&self) -> Option<&str> {
        self.config.labels.get(PROJECT_LABEL).map(String::as_str)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Settings {
    labels: HashMap<String, String>,
    healthcheck: Option<HealthCheck>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct HealthCheck {
    /// 0 stands for Docker's default of 3.
    #[serde(default)]
    retries: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct State {
    /// `running`, `paused`, `restarting`, `exited` and so on.
    pub status: String,
    pub exit_code: i64,
    health: Option<Health>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Health {
    status: String,
    failing_streak: u64,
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
    pub fn find() -> Result<Self> {
        let mut version = docker(["version", "--format", "{{.Server.Version}}"]);
        let cause = match output_within(&mut version, ENGINE_TIMEOUT) {
            Ok(Some(output)) if output.status.success() => return Ok(Self(())),
            Ok(Some(output)) => last_lines(&output),
            Ok(None) => format!("no answer within {ENGINE_TIMEOUT:?}"),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(DeployError::DockerMissing);
            }
            Err(error) => error.to_string(),
        };
        Err(DeployError::DockerStopped(cause))
    }

    /// Runs `docker`, and returns what it printed.
    pub fn run(&self, arguments: &[impl AsRef<OsStr>]) -> Result<String> {
        Ok(String::from_utf8_lossy(&succeed(&mut docker(arguments))?.stdout).into_owned())
    }

    /// Runs `docker` with `objects` as its last arguments, unless there are none.
    pub fn run_on(&self, arguments: &[&str], objects: &[String]) -> Result<()> {
        if !objects.is_empty() {
            succeed(docker(arguments).args(objects))?;
        }
        Ok(())
    }

    /// The names of a cluster's objects of one kind: `container`, `network` or `volume`.
    pub fn list(&self, kind: &str, cluster: &str) -> Result<Vec<String>> {
        self.list_by(kind, CLUSTER_LABEL, cluster)
    }

    /// As [`Engine::list`], by any label.
    pub fn list_by(&self, kind: &str, label: &str, value: &str) -> Result<Vec<String>> {
        let filter = format!("--filter=label={label}={value}");
        let listing = match kind {
            "container" => self.run(&[kind, "ls", &filter, "--all", "--format={{.Names}}"])?,
            _ => self.run(&[kind, "ls", &filter, "--format={{.Name}}"])?,
        };
        Ok(listing.lines().map(str::to_owned).collect())
    }

    /// Whether the cluster holds its subnets or its ports.
    pub fn has_any_of(&self, cluster: &str) -> Result<bool> {
        Ok(!self.list("network", cluster)?.is_empty()
            || !self.list("container", cluster)?.is_empty())
    }

    /// Whether it is up, or has a volume.
    pub fn has_trace_of(&self, cluster: &str) -> Result<bool> {
        Ok(self.has_any_of(cluster)? || !self.list("volume", cluster)?.is_empty())
    }

    /// By name.
    pub fn containers(&self, cluster: &str) -> Result<HashMap<String, Container>> {
        let names = self.list("container", cluster)?;
        let lines = inspect("container", "{{json .}}", &names)?;
        let parse = |line| {
            let it: Container =
                serde_json::from_str(line).map_err(|error| DeployError::Docker {
                    command: "docker inspect".into(),
                    cause: error.to_string(),
                })?;
            Ok((it.name.trim_start_matches('/').to_owned(), it))
        };
        lines.lines().map(parse).collect()
    }

    /// The subnets of every network.
    pub fn subnets(&self) -> Result<Vec<Ipv4Net>> {
        let networks = self.run(&["network", "ls", "--quiet"])?;
        let format = "{{range .IPAM.Config}}{{.Subnet}} {{end}}";
        let subnets = inspect("network", format, &Vec::from_iter(networks.lines()))?;
        Ok(subnets.split_whitespace().flat_map(str::parse).collect())
    }

    pub fn log(&self, container: &str) -> Result<String> {
        let output = succeed(&mut docker(["logs", container]))?;
        Ok(String::from_utf8_lossy(&output.stderr).into_owned())
    }

    /// A service's lines get the time at which Docker took them, which rdv's own have anyway.
    pub fn log_of(&self, part: Part, manifest: &Manifest) -> Result<String> {
        let container = part.container(manifest);
        if part.process().is_some() {
            return self.log(&container);
        }
        let lines = self.timed_lines(&container)?.into_iter();
        Ok(lines.map(|line| line + "\n").collect())
    }

    /// The end of a service's log, for an error.
    pub fn last_words(&self, container: &str) -> String {
        let lines = self.timed_lines(container).unwrap_or_default();
        let last = lines[lines.len().saturating_sub(ERROR_LINES)..].iter();
        match Vec::from_iter(last.filter_map(|it| Some(it.split_once(' ')?.1))) {
            words if words.is_empty() => "It has logged nothing.".into(),
            words => words.join("\n  "),
        }
    }

    /// Both of a container's streams, in order.
    fn timed_lines(&self, container: &str) -> Result<Vec<String>> {
        let output = succeed(&mut docker(["logs", "--timestamps", container]))?;
        let streams = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
        let mut lines = Vec::from_iter(streams.iter().flat_map(|it| it.lines().map(String::from)));
        lines.sort_by_cached_key(|line| line.split(' ').next().map(String::from));
        Ok(lines)
    }

    pub fn build(&self, tag: &str, context: &Path) -> Result<()> {
        succeed(docker(["build", "--force-rm", "--tag", tag]).arg(context)).map(drop)
    }

    pub fn has_image(&self, tag: &str) -> bool {
        self.image_id(tag).is_some()
    }

    pub fn image_id(&self, tag: &str) -> Option<String> {
        let id = self.run(&["image", "inspect", "--format={{.Id}}", tag]);
        id.ok().map(|it| it.trim().into())
    }
}

pub fn docker(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new("docker");
    command.args(arguments).stdin(Stdio::null());
    command
}

/// Leaves out an object that has been removed since it was listed.
fn inspect(kind: &str, format: &str, objects: &[impl AsRef<OsStr>]) -> Result<String> {
    if objects.is_empty() {
        return Ok(String::new());
    }
    let output = output(docker([kind, "inspect", "--format", format]).args(objects))?;
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
