//! What an operator does with a cluster's directory, whatever its target is.

use std::path::Path;

use rdv_store::{ClockConfig, Store};
use rdv_transport::Dialer;

use crate::{
    ClusterDirectory, Deployment, Kind, Manifest, Member, Part, Process, Result,
    limits::TUNNEL_KEEPALIVE,
    target::{Facts, Starting, Stopped, Target, UpOptions, refuse_if},
};

/// A directory that holds a cluster.
#[derive(Clone)]
pub struct Cluster {
    /// Where it is.
    pub directory: ClusterDirectory,
    /// As it was when the directory was opened.
    pub manifest: Manifest,
}

impl Cluster {
    /// An error if the directory holds none.
    pub fn open(directory: &ClusterDirectory) -> Result<Self> {
        Ok(Self {
            directory: directory.clone(),
            manifest: directory.manifest()?,
        })
    }

    /// An error unless rdv starts and stops it.
    pub fn managed(self) -> Result<Self> {
        match self.facts().is_managed() {
            true => Ok(self),
            false => Err(self.facts().not_managed(&self.directory)),
        }
    }

    pub(crate) fn target(&self) -> &'static dyn Target {
        self.manifest.kind.target()
    }

    /// Those of its target.
    pub fn facts(&self) -> &'static Facts {
        self.target().facts()
    }

    /// Writes the directory, and starts what is missing.
    pub fn up<'a>(
        directory: &ClusterDirectory,
        deployment: &Deployment<'a>,
        options: &UpOptions,
    ) -> Result<Box<dyn Starting + 'a>> {
        let existing = Self::open(directory).ok().map(Self::managed).transpose()?;
        let kind = options.kind.or(existing.map(|it| it.manifest.kind));
        refuse_if(
            kind != Some(Kind::Docker) && (options.services.is_some() || options.base.is_some()),
            "--with and --base need --docker",
        )?;
        (kind.unwrap_or(Kind::Local).target()).up(directory, deployment, options)
    }

    /// The history stays, unless it is in a volume and `with_volume`.
    pub fn down(&self, with_volume: bool) -> Result<Stopped> {
        self.target().down(self, with_volume)
    }

    /// Whether the clocks' addresses are those of a tunnel that `up` has made.
    pub fn uses_tunnel(&self) -> bool {
        self.manifest.site().is_some()
    }

    /// Makes the clocks' addresses lead to them.
    pub fn open_way(&self) -> Result<()> {
        self.target().open_way(self)
    }

    /// Why processes are not ready, where the target can tell.
    pub fn troubles(&self) -> Result<Vec<String>> {
        self.target().troubles(self)
    }

    /// Its name in a message.
    pub(crate) fn describe(&self, part: impl Into<Part>) -> Result<String> {
        let part = part.into();
        let service = part.service(&self.manifest).map(|it| it.address());
        Ok(match part {
            Part::Process(process) => process.describe(&self.directory.graph()?),
            Part::Service(_) => format!("the service {}", service.unwrap_or_default()),
        })
    }
}

impl ClusterDirectory {
    /// The first clock's `HOST:PORT`, and a dialer with the operator's keys.
    pub fn operator(&self) -> Result<(String, Dialer)> {
        let cluster = Cluster::open(self)?;
        if let Some(address) = cluster.manifest.clock.clone() {
            let dialer = Dialer::new(rdv_transport::Security::mutual_tls(&self.operator_keys())?);
            return Ok(match cluster.uses_tunnel() {
                true => (address, dialer.with_keepalive(TUNNEL_KEEPALIVE)),
                false => (address, dialer),
            });
        }
        let mut server = self.server(Process::Clock)?;
        server.tls = server.tls.map(|_| self.operator_keys());
        Ok((server.listen.to_string(), server.dialer()?))
    }

    /// The `HOST:PORT` of each clock but the first.
    pub fn other_clocks(&self) -> Result<Vec<String>> {
        let manifest = self.manifest()?;
        if manifest.clock.is_some() {
            return Ok(manifest.other_clocks);
        }
        (manifest.clocks().skip(1))
            .map(|clock| Ok(self.server(clock)?.listen.to_string()))
            .collect()
    }

    /// The dashboard's address with its token; `None` if the clock serves none on this machine.
    pub fn dashboard(&self) -> Result<Option<String>> {
        self.dashboard_of(0)
    }

    /// As [`ClusterDirectory::dashboard`], for the clock of this number.
    pub fn dashboard_of(&self, clock: usize) -> Result<Option<String>> {
        let cluster = Cluster::open(self)?;
        cluster.target().dashboard(&cluster, Member::Clock(clock))
    }

    /// Whether the cluster was stopped on purpose, as far as this machine can tell.
    pub fn is_down(&self) -> bool {
        match Cluster::open(self) {
            Ok(cluster) => cluster.target().is_down(&cluster),
            Err(_) => !self.pid_file(Member::Clock(0)).exists(),
        }
    }

    /// The history, for while the clock cannot be reached. `None` if it is on another machine.
    pub fn open_store(&self) -> Result<Option<Store>> {
        let cluster = Cluster::open(self)?;
        cluster.target().open_store(&cluster)
    }
}

/// The link to the dashboard that a clock's configuration file describes.
pub fn dashboard_in(config: &Path) -> Result<Option<String>> {
    let dashboard = ClockConfig::read(config)?.dashboard;
    Ok(dashboard.map(|dashboard| dashboard.link()).transpose()?)
}
