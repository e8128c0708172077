//! A container that runs one rdv command in the clock's place: with its files, its user and its store.

use std::{env, fs, os::unix::fs::MetadataExt, process::Stdio};

use rdv_store::Store;

use super::{
    CLUSTER_LABEL, Engine, HOST_ALIAS, PROJECT_LABEL, Placement, WRITABLE_FOLDER,
    command::{last_lines, output},
    engine::docker,
    volume_name,
};
use crate::{
    DeployError, Image, Member, Result,
    cluster::Cluster,
    error::io_error,
    files,
    final_error::final_error,
    paths::{CLOCK_CONFIG, MOUNT, STORE_FOLDER},
    upkeep::StoreContainer,
};

pub struct ClockContainer {
    engine: Engine,
    cluster: Cluster,
    placement: Placement,
}

impl ClockContainer {
    pub fn new(cluster: &Cluster) -> Result<Self> {
        Ok(Self {
            engine: Engine::find()?,
            cluster: cluster.clone(),
            placement: cluster.manifest.placement(&cluster.directory)?.clone(),
        })
    }

    /// One that may change the store; an error if a clock runs.
    pub fn in_place_of_clock(mut self) -> Result<Self> {
        let containers = self.engine.containers(self.name())?;
        let is_running = |clock: Member| {
            let container = containers.get(&clock.name_in(self.name()));
            container
                .is_some_and(|it| matches!(&*it.state.status, "running" | "paused" | "restarting"))
        };
        if self.cluster.manifest.clocks().any(is_running) {
            return Err(DeployError::ClockRunning(
                self.cluster.directory.path().into(),
            ));
        }
        if self.placement.build {
            // The directory's own image may be of an rdv that lacks the command.
            let scratch = files::temporary_folder()?;
            self.placement.image = Image::of_this_binary()?.prepare(scratch.path())?;
            self.placement.base = None;
            self.placement.provide_image(&self.engine, scratch.path())?;
        }
        Ok(self)
    }

    /// A copy of the history, which may be taken beside a running clock.
    pub fn read_store(&self) -> Result<Store> {
        let (engine, name) = (&self.engine, self.cluster.manifest.store_name());
        self.check_volume()?;
        (self.placement).provide_image(engine, self.cluster.directory.path())?;
        if self.uses_database() {
            // The database's address is one for containers.
            return self.copy_of_store(&name);
        }
        let copy = files::temporary_folder()?;
        let folder = copy.path().join("store");
        let volume = format!("--volume={}:{STORE_FOLDER}:ro", volume_name(self.name()));
        // It is never started.
        let (label, image) = (self.label(), &self.placement.image);
        let reader = engine.run(&["create", "--network=none", &volume, &label, image])?;
        let source = format!("{}:{STORE_FOLDER}", reader.trim());
        let copied = engine.run(&["cp".as_ref(), source.as_ref(), folder.as_os_str()]);
        engine.run(&["rm", reader.trim()])?;
        copied?;
        Ok(Store::open(&folder.join(name))?)
    }

    fn name(&self) -> &str {
        self.cluster.manifest.name()
    }

    fn label(&self) -> String {
        format!("--label={CLUSTER_LABEL}={}", self.name())
    }

    /// The options of `docker run` that lead to the store.
    fn way_to_store(&self) -> Vec<String> {
        if self.uses_database() {
            return vec![format!("--add-host={HOST_ALIAS}"), "--tmpfs=/tmp".into()];
        }
        let mount = |folder| format!("--volume={}:{folder}", volume_name(self.name()));
        let mut options = vec!["--network=none".into(), mount(STORE_FOLDER)];
        options.extend((!self.placement.build).then(|| mount(WRITABLE_FOLDER)));
        options
    }

    fn lacks_volume(&self) -> Result<bool> {
        let volumes = || self.engine.list("volume", self.name());
        Ok(!self.uses_database() && !volumes()?.contains(&volume_name(self.name())))
    }

    fn check_volume(&self) -> Result<()> {
        match self.lacks_volume()? {
            true => Err(DeployError::NoHistory(self.cluster.directory.path().into())),
            false => Ok(()),
        }
    }
}

impl StoreContainer for ClockContainer {
    fn uses_database(&self) -> bool {
        self.cluster.manifest.database.is_some()
    }

    /// Makes the volume as Compose would, if `rdv down --volumes` has removed it.
    fn provide_volume(&self) -> Result<()> {
        if self.lacks_volume()? {
            self.engine.run(&[
                "volume",
                "create",
                &self.label(),
                &format!(
                    "--label={PROJECT_LABEL}={}",
                    self.cluster.manifest.project()
                ),
                "--label=com.docker.compose.volume=store",
                &volume_name(self.name()),
            ])?;
        }
        Ok(())
    }

    fn run(&self, words: &[&str], stdin: Stdio, stdout: Stdio) -> Result<Vec<u8>> {
        self.check_volume()?;
        let folder = self.cluster.directory.container_folder(Member::Clock(0));
        let owner = fs::metadata(&folder).map_err(io_error("read", &folder))?;
        let user = env::var("RDV_USER").ok().filter(|user| !user.is_empty());
        let user = user.unwrap_or(format!("{}:{}", owner.uid(), owner.gid()));
        // Docker reads a mount as a line of CSV.
        let source = folder.to_string_lossy().replace('"', "\"\"");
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
            &self.label(),
            &format!("--mount=type=bind,\"source={source}\",target={MOUNT},readonly"),
        ]);
        command
            .args(self.way_to_store())
            .arg(&self.placement.image)
            .args(words)
            .arg(format!("--config={MOUNT}/{CLOCK_CONFIG}"));
        let ended = output(command.stdin(stdin).stdout(stdout))?;
        if ended.status.success() {
            return Ok(ended.stdout);
        }
        Err(match final_error(&String::from_utf8_lossy(&ended.stderr)) {
            Some(words) if words.starts_with("unrecognized subcommand") => {
                DeployError::InContainer(format!(
                    "the image {} is of an older rdv, which lacks this command; give a newer one to `rdv up --image`",
                    self.placement.image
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
