//! What a directory says about its cluster.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{ClusterDirectory, DeployError, compose::Placement, limits::DIRECTORY_FORMAT};

/// What runs a cluster's processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// They are processes of this machine, on loopback.
    Local,
    /// They are containers of a Compose project on this machine.
    Docker,
    /// They are systemd services on the machines of an inventory.
    Hosts,
    /// They are pods.
    Kubernetes,
}

impl fmt::Display for Kind {
    /// Completes "a cluster ...".
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Local => "of local processes",
            Self::Docker => "of Docker containers",
            Self::Hosts => "on hosts, which systemctl and journalctl look after",
            Self::Kubernetes => "on Kubernetes, which kubectl looks after",
        })
    }
}

/// `cluster.toml`. It is written last, so a directory that has it is complete.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    format: u32,
    /// What runs the processes.
    pub kind: Kind,
    /// The arguments that generate the topology, unless it came from a file.
    pub generator: Option<Vec<String>>,
    /// What the opaque ids are made from.
    pub(crate) seed: String,
    /// Begins the names of containers, units or Kubernetes objects.
    pub(crate) name: Option<String>,
    /// Where an operator reaches the clock, unless the cluster is local.
    pub(crate) clock: Option<String>,
    pub(crate) compose: Option<Placement>,
}

impl Manifest {
    pub(crate) fn new(kind: Kind, generator: Option<Vec<String>>) -> Self {
        let seed = crate::random::new_seed();
        Self {
            format: DIRECTORY_FORMAT,
            kind,
            generator,
            seed,
            name: None,
            clock: None,
            compose: None,
        }
    }

    /// An error if `directory`, whose manifest this is, holds another kind of cluster.
    pub fn of_kind(self, kind: Kind, directory: &ClusterDirectory) -> Result<Self, DeployError> {
        if self.kind == kind {
            return Ok(self);
        }
        Err(DeployError::OtherKind {
            path: directory.path().into(),
            found: self.kind,
        })
    }

    /// What the names of the cluster's containers, units or Kubernetes objects begin with.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("rdv")
    }

    pub(crate) fn placement(
        &self,
        directory: &ClusterDirectory,
    ) -> Result<&Placement, DeployError> {
        self.compose
            .as_ref()
            .ok_or_else(|| DeployError::NoCluster(directory.path().into()))
    }

    /// A store holds the runs of one topology, and a deployment may be given another.
    pub(crate) fn store_name(&self) -> String {
        format!(
            "runs-{}.db",
            &blake3::hash(self.seed.as_bytes()).to_hex()[..8]
        )
    }
}
