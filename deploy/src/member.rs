//! The processes of a cluster, and the names that their files, units and containers have.

use std::path::PathBuf;

use rdv_topology::{Graph, NodeId};

use crate::paths::{CLOCK_CONFIG, NODE_CONFIG};

/// One process of a cluster with one clock. Where there are several, it names the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Process {
    /// The round clock.
    Clock,
    /// The daemon of a node.
    Node(NodeId),
}

/// One process of a cluster with any number of clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Member {
    /// A round clock. They are numbered from 0, and any of them may be the active one.
    Clock(usize),
    /// The daemon of a node.
    Node(NodeId),
}

impl From<Process> for Member {
    fn from(process: Process) -> Self {
        match process {
            Process::Clock => Self::Clock(0),
            Process::Node(node) => Self::Node(node),
        }
    }
}

impl Process {
    /// The clock, then every node.
    pub fn all(graph: &Graph) -> impl Iterator<Item = Self> {
        std::iter::once(Self::Clock).chain(graph.node_ids().map(Self::Node))
    }

    /// Its name in a message.
    pub fn describe(self, graph: &Graph) -> String {
        Member::from(self).describe(graph)
    }
}

impl Member {
    /// So many clocks, then every node.
    pub fn all(graph: &Graph, clocks: usize) -> impl Iterator<Item = Self> {
        Self::clocks(clocks).chain(graph.node_ids().map(Self::Node))
    }

    /// So many clocks.
    pub fn clocks(count: usize) -> impl Iterator<Item = Self> {
        (0..count).map(Self::Clock)
    }

    /// Its name in a message.
    pub fn describe(self, graph: &Graph) -> String {
        match self {
            Self::Clock(0) => "the clock".into(),
            Self::Clock(index) => format!("clock {index}"),
            Self::Node(node) => format!("the daemon of {}", graph.describe(node)),
        }
    }

    pub(crate) fn is_clock(self) -> bool {
        matches!(self, Self::Clock(_))
    }

    /// Its name in a service's, a unit's or a folder's. The first clock keeps its name when a
    /// cluster gains others.
    pub(crate) fn slug(self) -> String {
        match self {
            Self::Clock(0) => "clock".into(),
            Self::Clock(index) => format!("clock-{index}"),
            Self::Node(node) => format!("node-{}", node.0),
        }
    }

    /// Its container, unit or workload, in the cluster with this name.
    pub(crate) fn name_in(self, cluster: &str) -> String {
        format!("{cluster}-{}", self.slug())
    }

    /// The subcommand that runs it.
    pub(crate) fn command(self) -> &'static str {
        if self.is_clock() { "clock" } else { "node" }
    }

    /// Its configuration file, in a folder of its own.
    pub(crate) fn config_name(self) -> &'static str {
        if self.is_clock() {
            CLOCK_CONFIG
        } else {
            NODE_CONFIG
        }
    }

    /// A file of this process, relative to the directory.
    pub(crate) fn file(self, extension: &str) -> PathBuf {
        match self {
            Self::Clock(_) => format!("{}.{extension}", self.slug()).into(),
            Self::Node(node) => format!("nodes/{}.{extension}", node.0).into(),
        }
    }
}
