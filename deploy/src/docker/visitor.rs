//! A container that runs one rdv command in the clock's place: with its files, its user and its store.

use std::{
    env, fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    process::Stdio,
};

use super::{
    CLUSTER_LABEL, Engine, HOST_ALIAS,
    command::{last_lines, output},
    container_name,
    engine::docker,
    volume_name,
};
use crate::{
    ClusterDirectory, DeployError, Image, Manifest, Member,
    error::io_error,
    files,
    final_error::final_error,
    paths::{CLOCK_CONFIG, IMAGE_CONTEXT, MOUNT, STORE_FOLDER},
};

/// Runs rdv on the store in a cluster's volume, or in its database.
pub struct Visitor {
    engine: Engine,
    directory: ClusterDirectory,
    cluster: String,
    image: String,
    folder: PathBuf,
    uses_database: bool,
}

impl Visitor {
    pub(crate) fn new(
        directory: &ClusterDirectory,
        manifest: &Manifest,
        binary: &Path,
    ) -> Result<Self, DeployError> {
        let mut visitor = Self::as_configured(directory, manifest)?;
        let containers = visitor.engine.containers(&visitor.cluster)?;
        let is_running = |clock| {
            let container = containers.get(&container_name(&visitor.cluster, clock));
            container
                .is_some_and(|it| matches!(&*it.state.status, "running" | "paused" | "restarting"))
        };
        if Member::clocks(manifest.clock_count()).any(is_running) {
            return Err(DeployError::ClockRunning(directory.path().into()));
        }
        if manifest.placement(directory)?.build {
            // The directory's own image may be of an rdv that lacks the command.
            let scratch = files::temporary_folder()?;
            visitor.image = Image::OfBinary(binary.into()).prepare(scratch.path())?;
            visitor.provide_image(scratch.path())?;
        }
        Ok(visitor)
    }

    /// One that only reads a database, which it may do beside a running clock.
    pub(super) fn reader(
        directory: &ClusterDirectory,
        manifest: &Manifest,
    ) -> Result<Self, DeployError> {
        let visitor = Self::as_configured(directory, manifest)?;
        if manifest.placement(directory)?.build {
            visitor.provide_image(directory.path())?;
        }
        Ok(visitor)
    }

    fn as_configured(
        directory: &ClusterDirectory,
        manifest: &Manifest,
    ) -> Result<Self, DeployError> {
        Ok(Self {
            engine: Engine::find()?,
            directory: directory.clone(),
            cluster: manifest.name().to_owned(),
            image: manifest.placement(directory)?.image.clone(),
            folder: directory.container_folder(Member::Clock(0)),
            uses_database: manifest.database.is_some(),
        })
    }

    fn provide_image(&self, folder: &Path) -> Result<(), DeployError> {
        self.engine
            .provide_image(&self.image, &folder.join(IMAGE_CONTEXT))
    }

    /// Whether the store is in PostgreSQL, and not in the volume.
    pub fn uses_database(&self) -> bool {
        self.uses_database
    }

    /// The options of `docker run` that lead to the store.
    fn way_to_store(&self) -> [String; 2] {
        if self.uses_database {
            return [format!("--add-host={HOST_ALIAS}"), "--tmpfs=/tmp".into()];
        }
        let volume = format!("--volume={}:{STORE_FOLDER}", volume_name(&self.cluster));
        ["--network=none".into(), volume]
    }

    fn lacks_volume(&self) -> Result<bool, DeployError> {
        Ok(!self.uses_database && self.engine.list("volume", &self.cluster)?.is_empty())
    }

    /// Makes the volume as Compose would, if `rdv down --volumes` has removed it.
    pub fn provide_volume(&self) -> Result<(), DeployError> {
        if self.lacks_volume()? {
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
        if self.lacks_volume()? {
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
            "--read-only",
            "--cap-drop=ALL",
            "--security-opt=no-new-privileges:true",
            // Or a backup would be copied into the log too.
            "--log-driver=none",
            &format!("--user={user}"),
            &format!("--label={CLUSTER_LABEL}={}", self.cluster),
            &format!("--mount=type=bind,\"source={source}\",target={MOUNT},readonly"),
        ]);
        command
            .args(self.way_to_store())
            .arg(&self.image)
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
