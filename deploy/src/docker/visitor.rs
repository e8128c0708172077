//! A container that runs one rdv command in the clock's place: with its files, its user and its volume.

use std::{
    env, fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    process::Stdio,
};

use super::{
    CLUSTER_LABEL, Engine,
    command::{last_lines, output},
    container_name,
    engine::docker,
    volume_name,
};
use crate::{
    ClusterDirectory, DeployError, Image, Manifest, Process,
    error::io_error,
    files,
    final_error::final_error,
    paths::{CLOCK_CONFIG, IMAGE_CONTEXT, MOUNT, STORE_FOLDER},
};

/// Runs rdv on the store in a cluster's volume.
pub struct Visitor {
    engine: Engine,
    directory: ClusterDirectory,
    cluster: String,
    image: String,
    folder: PathBuf,
}

impl Visitor {
    pub(crate) fn new(
        directory: &ClusterDirectory,
        manifest: &Manifest,
        binary: &Path,
    ) -> Result<Self, DeployError> {
        let (engine, cluster) = (Engine::find()?, manifest.name().to_owned());
        let containers = engine.containers(&cluster)?;
        let clock = containers.get(&container_name(&cluster, Process::Clock));
        if clock.is_some_and(|it| matches!(&*it.state.status, "running" | "paused" | "restarting"))
        {
            return Err(DeployError::ClockRunning(directory.path().into()));
        }
        let placement = manifest.placement(directory)?;
        let image = if placement.build {
            // The directory's own image may be of an rdv that lacks the command.
            let scratch = files::temporary_folder()?;
            let tag = Image::OfBinary(binary.into()).prepare(scratch.path())?;
            engine.provide_image(&tag, &scratch.path().join(IMAGE_CONTEXT))?;
            tag
        } else {
            placement.image.clone()
        };
        Ok(Self {
            engine,
            directory: directory.clone(),
            cluster,
            image,
            folder: directory.container_folder(Process::Clock),
        })
    }

    fn has_volume(&self) -> Result<bool, DeployError> {
        Ok(!self.engine.list("volume", &self.cluster)?.is_empty())
    }

    /// Makes the volume as Compose would, if `rdv down --volumes` has removed it.
    pub fn provide_volume(&self) -> Result<(), DeployError> {
        if !self.has_volume()? {
            self.engine.run(&[
                "volume",
                "create",
                &format!("--label={CLUSTER_LABEL}={}", self.cluster),
                &format!("--label=com.docker.compose.project={}", self.cluster),
                "--label=com.docker.compose.volume=store",
                &volume_name(&self.cluster),
            ])?;
        }
        Ok(())
    }

    /// Runs `rdv ARGUMENTS --config FILE`, and returns what it printed if `stdout` is a pipe.
    pub fn run(
        &self,
        arguments: &[&str],
        stdin: Stdio,
        stdout: Stdio,
    ) -> Result<Vec<u8>, DeployError> {
        if !self.has_volume()? {
            return Err(DeployError::NoHistory(self.directory.path().into()));
        }
        let owner = fs::metadata(&self.folder).map_err(io_error("read", &self.folder))?;
        let user = env::var("RDV_USER").ok().filter(|user| !user.is_empty());
        let user = user.unwrap_or(format!("{}:{}", owner.uid(), owner.gid()));
        // Docker reads a mount as a line of CSV.
        let source = self.folder.to_string_lossy().replace('"', "\"\"");
        let mut command = docker([
            "run",
            "--rm",
            "--interactive",
            "--network=none",
            "--read-only",
            "--cap-drop=ALL",
            "--security-opt=no-new-privileges:true",
            // Or a backup would be copied into the log too.
            "--log-driver=none",
            &format!("--user={user}"),
            &format!("--label={CLUSTER_LABEL}={}", self.cluster),
            &format!("--mount=type=bind,\"source={source}\",target={MOUNT},readonly"),
            &format!("--volume={}:{STORE_FOLDER}", volume_name(&self.cluster)),
            &self.image,
        ]);
        command
            .args(arguments)
            .arg(format!("--config={MOUNT}/{CLOCK_CONFIG}"));
        let ended = output(command.stdin(stdin).stdout(stdout))?;
        if ended.status.success() {
            return Ok(ended.stdout);
        }
        Err(match final_error(&String::from_utf8_lossy(&ended.stderr)) {
            Some(words) if words.starts_with("unrecognized subcommand") => {
                DeployError::InContainer(format!(
                    "the image {} is of an older rdv, which lacks this command; give a newer one to `rdv up --image`",
                    self.image
                ))
            }
            Some(words) => DeployError::InContainer(words.into()),
            None => DeployError::Docker {
                command: "docker run".into(),
                cause: last_lines(&ended),
            },
        })
    }
}
