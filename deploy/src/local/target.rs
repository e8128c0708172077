//! Local processes as a [`Target`].

use rdv_store::{ClockConfig, Store};
use rustix::process::{Signal, kill_process};

use super::{LocalCluster, pid_file::holder, stop::wait_until};
use crate::{
    ClusterDirectory, DeployError, Deployment, Launcher, Member, Result,
    cluster::{Cluster, dashboard_in},
    error::io_error,
    faults::KillOrPause,
    limits::STOP_DEADLINE,
    target::{Facts, Starting, Stopped, Target, UpOptions, Update, refuse_if},
    upkeep::StorePlace,
};

pub struct Local;

impl Target for Local {
    fn facts(&self) -> &'static Facts {
        &Facts {
            description: "of local processes",
            is_on_this_machine: true,
            has_pid_files: true,
            containers: None,
            update: Update::DownAndUp,
            faults: &[KillOrPause::Kill, KillOrPause::Pause],
        }
    }

    fn up<'a>(
        &self,
        directory: &ClusterDirectory,
        deployment: &Deployment<'a>,
        options: &UpOptions,
    ) -> Result<Box<dyn Starting + 'a>> {
        options.refuse_namespace()?;
        refuse_if(
            options.name.is_some(),
            "--name needs --docker or --kubernetes",
        )?;
        refuse_if(
            options.image.is_some() || options.has_addresses(),
            "--image, --subnet and --port need --docker; --image also goes with --kubernetes",
        )?;
        let cluster =
            directory.open_local_with(deployment, options.launcher.clone(), options.tls)?;
        Ok(Box::new(cluster))
    }

    fn down(&self, cluster: &Cluster, _: bool) -> Result<Stopped> {
        cluster.directory.stop_local().map(Stopped::wholly)
    }

    /// A clock that crashed leaves its pid file.
    fn is_down(&self, cluster: &Cluster) -> bool {
        !(cluster.manifest.clocks()).any(|clock| cluster.directory.pid_file(clock).exists())
    }

    fn dashboard(&self, cluster: &Cluster, clock: Member) -> Result<Option<String>> {
        dashboard_in(&cluster.directory.config(clock))
    }

    fn open_store(&self, cluster: &Cluster) -> Result<Option<Store>> {
        Ok(Some(match cluster.manifest.database {
            Some(_) => Store::open_config(&first_clock(cluster)?)?,
            None => Store::open(&cluster.directory.store())?,
        }))
    }

    fn idle_store(&self, cluster: &Cluster) -> Result<Option<StorePlace>> {
        if cluster.directory.runs_any(cluster.manifest.clocks()) {
            return Err(DeployError::ClockRunning(cluster.directory.path().into()));
        }
        Ok(Some(StorePlace::Here(first_clock(cluster)?.into())))
    }

    fn break_process(&self, cluster: &Cluster, process: Member, how: KillOrPause) -> Result<()> {
        if !signal(cluster, process, how.signal())? {
            return Err(DeployError::NotRunning(cluster.describe(process)?));
        }
        if how == KillOrPause::Kill {
            wait_until(STOP_DEADLINE, || cluster.directory.pid(process).is_none());
        }
        Ok(())
    }

    /// Pausing a process again does no harm.
    fn runs_freely(&self, cluster: &Cluster, process: Member) -> bool {
        cluster.directory.pid(process).is_some()
    }

    fn resume(&self, cluster: &Cluster, process: Member) -> Result<()> {
        signal(cluster, process, Signal::CONT).map(drop)
    }

    fn restart(&self, cluster: &Cluster, process: Member, by: &Launcher) -> Result<()> {
        match cluster.directory.pid(process) {
            None => LocalCluster::start_one(cluster, process, by),
            Some(_) => Ok(()),
        }
    }
}

impl Starting for LocalCluster {
    fn processes_run(&mut self) -> Result<bool> {
        self.start_missing()
    }

    fn finish(self: Box<Self>) -> usize {
        self.started()
    }
}

fn first_clock(cluster: &Cluster) -> Result<ClockConfig> {
    let path = cluster.directory.config(Member::Clock(0));
    Ok(ClockConfig::read(&path)?)
}

/// Returns whether the process runs.
fn signal(cluster: &Cluster, process: Member, signal: Signal) -> Result<bool> {
    let path = cluster.directory.pid_file(process);
    let sent = holder(&path).map_or(Ok(false), |pid| kill_process(pid, signal).map(|()| true));
    sent.map_err(io_error("signal the process that holds", &path))
}
