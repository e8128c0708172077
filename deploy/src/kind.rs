//! The kinds of cluster.

use std::fmt;

use serde::{Deserialize, Serialize};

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
            Self::Kubernetes => "on Kubernetes",
        })
    }
}
