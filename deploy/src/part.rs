//! What has a log, and can be killed or paused.

use std::path::PathBuf;

use crate::{ClusterDirectory, Manifest, Member, Service, paths::SERVICE_LOGS};

/// A process of rdv's, or a container of the user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    /// A clock or a daemon.
    Process(Member),
    /// The entry of the manifest's services with this index. They change only while a cluster is down.
    Service(usize),
}

impl From<Member> for Part {
    fn from(process: Member) -> Self {
        Self::Process(process)
    }
}

impl Part {
    /// Every process, and then every service.
    pub fn all(graph: &rdv_topology::Graph, manifest: &Manifest) -> Vec<Self> {
        let processes = Member::all(graph, manifest.clock_count()).map(Self::Process);
        (processes.chain((0..manifest.services.len()).map(Self::Service))).collect()
    }

    /// `None` for a service.
    pub fn process(self) -> Option<Member> {
        match self {
            Self::Process(process) => Some(process),
            Self::Service(_) => None,
        }
    }

    /// `None` for a process.
    pub fn service(self, manifest: &Manifest) -> Option<&Service> {
        match self {
            Self::Process(_) => None,
            Self::Service(index) => manifest.services.get(index),
        }
    }

    pub(crate) fn container(self, manifest: &Manifest) -> String {
        let of_service = || self.service(manifest).map(|it| it.name_in(manifest.name()));
        let name = self.process().map(|it| it.name_in(manifest.name()));
        name.or_else(of_service).unwrap_or_default()
    }

    /// Where the directory keeps what it has logged.
    pub(crate) fn log(self, directory: &ClusterDirectory, manifest: &Manifest) -> PathBuf {
        match self {
            Self::Process(process) => directory.log(process),
            Self::Service(_) => {
                let key = self.service(manifest).map_or("", |it| &it.key);
                (directory.path().join(SERVICE_LOGS)).join(format!("{key}.log"))
            }
        }
    }
}
