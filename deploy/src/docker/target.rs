//! Docker as a [`Target`].

use rdv_store::Store;

use super::{ComposeOptions, DockerCluster, Engine, store_container::ClockContainer};
use crate::{
    ClusterDirectory, Deployment, Image, Launcher, Member, Result,
    cluster::{Cluster, dashboard_in},
    faults::KillOrPause,
    target::{ContainerFacts, Facts, Starting, Stopped, Target, UpOptions, Update},
    upkeep::StorePlace,
};

pub struct Docker;

impl Target for Docker {
    fn facts(&self) -> &'static Facts {
        &Facts {
            description: "of Docker containers",
            is_on_this_machine: true,
            has_pid_files: false,
            containers: Some(ContainerFacts {
                place: "in Docker",
                way_to_database: "write host.docker.internal for this machine, and let PostgreSQL listen on Docker's addresses",
            }),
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
        let project = ComposeOptions {
            image: (options.image.clone()).map_or_else(Image::of_this_binary, Ok)?,
            subnet: options.subnet,
            port: options.port,
            name: options.name.clone(),
            base: options.base.clone(),
            services: options.services.clone(),
        };
        let cluster =
            directory.start_docker(deployment, &project, options.launcher.environment())?;
        Ok(Box::new(cluster))
    }

    fn down(&self, cluster: &Cluster, with_volume: bool) -> Result<Stopped> {
        (cluster.directory.stop_docker(with_volume)).map(Stopped::wholly)
    }

    /// A clock that crashed, or was killed, leaves its container.
    fn is_down(&self, cluster: &Cluster) -> bool {
        let (name, mut clocks) = (cluster.manifest.name(), cluster.manifest.clocks());
        let containers = Engine::find().and_then(|engine| engine.list("container", name));
        containers.is_ok_and(|all| !clocks.any(|it| all.contains(&it.name_in(name))))
    }

    fn dashboard(&self, cluster: &Cluster, clock: Member) -> Result<Option<String>> {
        dashboard_in(&(cluster.directory.container_folder(clock)).join(clock.config_name()))
    }

    fn live_logs(&self, cluster: &Cluster, of: &[Member]) -> Result<Vec<String>> {
        (cluster.directory.containers()?).map_or(Ok(Vec::new()), |it| it.logs_of(of))
    }

    fn open_store(&self, cluster: &Cluster) -> Result<Option<Store>> {
        ClockContainer::new(cluster)?.read_store().map(Some)
    }

    fn idle_store(&self, cluster: &Cluster) -> Result<Option<StorePlace>> {
        let container = ClockContainer::new(cluster)?.in_place_of_clock()?;
        Ok(Some(StorePlace::InContainer(Box::new(container))))
    }

    fn break_process(&self, cluster: &Cluster, process: Member, how: KillOrPause) -> Result<()> {
        cluster.container(process).harm(how)
    }

    fn runs_freely(&self, cluster: &Cluster, process: Member) -> bool {
        cluster.container(process).runs_freely()
    }

    fn resume(&self, cluster: &Cluster, process: Member) -> Result<()> {
        cluster.container(process).resume()
    }

    fn restart(&self, cluster: &Cluster, process: Member, _: &Launcher) -> Result<()> {
        cluster.container(process).restart()
    }
}

impl Starting for DockerCluster<'_> {
    fn processes_run(&mut self) -> Result<bool> {
        self.check_alive().map(|()| true)
    }

    fn finish(self: Box<Self>) -> usize {
        self.keep()
    }
}
