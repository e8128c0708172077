//! What all runs share: the network, the epochs and the outbox.

use std::{collections::VecDeque, time::Duration};

use rdv_proto::{
    Epoch, RunId,
    cluster::{Forget, Order, order},
    luggage::Downloads,
};
use rdv_topology::NodeId;

use super::{Output, network::Network};

/// Why a run was taken back to its last commit.
#[derive(Clone, Copy, Debug)]
pub enum Cause {
    NodeAttached,
    NodeLost,
    LinkLost,
    Doubt,
    Deadline,
}

/// What a clock has done since it started.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub orders: u64,
    pub reports: u64,
    pub stale_reports: u64,
    pub refused_reports: u64,
    pub windows: u64,
    pub runs_started: u64,
    pub runs_ended: u64,
    /// By [`Cause`].
    pub recoveries: [u64; 5],
}

pub struct Cluster {
    pub network: Network,
    pub now: Duration,
    pub last_epoch: Epoch,
    pub downloads: Downloads<NodeId>,
    pub outputs: VecDeque<Output>,
    pub counts: Counts,
}

impl Cluster {
    pub fn next_epoch(&mut self) -> Epoch {
        self.last_epoch.0 += 1;
        self.last_epoch
    }

    /// A node that is not attached holds nothing, and its runs start a new epoch when it is back.
    pub fn send(&mut self, node: NodeId, kind: order::Kind) {
        if self.network.is_attached(node) {
            self.counts.orders += 1;
            self.outputs
                .push_back(Output::Order(node, Order { kind: Some(kind) }));
        }
    }

    pub fn forget(&mut self, node: NodeId, run: RunId, epoch: Epoch) {
        self.send(
            node,
            order::Kind::Forget(Forget {
                run: run.0,
                epoch: epoch.0,
            }),
        );
    }
}
