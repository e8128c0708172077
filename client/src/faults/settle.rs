//! Waiting until the clock has seen a fault come or go, so that the next command finds it so.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use rdv_deploy::{Member, internal::ProcessFault};
use rdv_proto::operator::{ClusterStatus, Fault, FaultKind};
use rdv_store::internal::CheckedFault;
use rdv_topology::NodeId;

use super::{Breaker, is_of_clock};
use crate::{
    Client, ClientError,
    error::Result,
    limits::{MAX_READY_PAUSE, RELINK_PATIENCE, RESTART_PATIENCE, SETTLE_PATIENCE},
};

impl Breaker<'_> {
    pub(super) async fn wait_until_missed(&mut self, process: Member) {
        if let Member::Node(node) = process {
            let lingers = |status: &ClusterStatus| is_attached(status, node).then(String::new);
            let _ = wait(&mut self.client, SETTLE_PATIENCE, lingers).await;
        }
    }

    /// Until a clock answers, and the daemons of these faults are attached to it.
    pub(super) async fn wait_until_back(&mut self, mended: &[ProcessFault]) -> Result<()> {
        let missing = |status: &ClusterStatus| {
            mended.iter().find_map(|fault| match fault.process() {
                Some(Member::Node(node)) if !is_attached(status, node) => Some(format!(
                    "{} has not connected to the clock",
                    self.graph.describe(node)
                )),
                _ => None,
            })
        };
        let waited = wait(&mut self.client, RESTART_PATIENCE, missing).await;
        waited.map_err(|cause| ClientError::NotReady {
            cause: cause.into(),
            directory: self.client.directory.clone(),
        })?;
        if mended.iter().any(is_of_clock) {
            // The daemons bring back the faults of their links. One may be down by accident.
            let broken =
                BTreeSet::from_iter(self.process_faults()?.iter().flat_map(|it| it.process()));
            let absent = |status: &ClusterStatus| {
                let is_absent =
                    |it| !is_attached(status, it) && !broken.contains(&Member::Node(it));
                self.graph.node_ids().any(is_absent).then(String::new)
            };
            let _ = wait(&mut self.client, SETTLE_PATIENCE, absent).await;
        }
        Ok(())
    }

    /// Until the links that these faults closed are open, unless something else keeps them closed.
    pub(super) async fn wait_for_links(&mut self, healed: &[Fault], has_restarted: bool) {
        let graph = &*self.graph;
        let ports_of = |faults: &[Fault]| {
            let closing = faults.iter().filter(|it| it.kind() != FaultKind::Delay);
            let mut ports = BTreeSet::new();
            for fault in closing.flat_map(|it| CheckedFault::new(graph, it.clone())) {
                for &node in &fault.nodes {
                    for port in fault.ports_of(graph, node) {
                        let far = graph.follow(node, port);
                        ports.extend([(node, port), (far.to, far.entry)]);
                    }
                }
            }
            ports
        };
        let mut wanted = ports_of(healed);
        if healed.iter().any(|it| it.nodes.is_empty()) {
            let all_of = |node| (0..graph.degree(node)).map(move |port| (node, port));
            wanted.extend(graph.node_ids().flat_map(all_of));
        }
        let closed = |status: &ClusterStatus| {
            let is_closed = |&(node, port): &(NodeId, u32)| {
                is_attached(status, node)
                    && is_attached(status, graph.follow(node, port).to)
                    && status.nodes[node.index()].closed_ports.contains(&port)
            };
            let kept_closed = ports_of(&status.faults);
            (wanted.difference(&kept_closed).any(is_closed)).then(String::new)
        };
        if !wanted.is_empty() {
            let patience = match has_restarted {
                true => RELINK_PATIENCE,
                false => SETTLE_PATIENCE,
            };
            let _ = wait(&mut self.client, patience, closed).await;
        }
    }
}

fn is_attached(status: &ClusterStatus, node: NodeId) -> bool {
    status.nodes.get(node.index()).is_some_and(|it| it.attached)
}

/// Until the clock answers, and `lack` finds nothing to say of its status.
async fn wait(
    client: &mut Client,
    patience: Duration,
    lack: impl Fn(&ClusterStatus) -> Option<String>,
) -> Result<()> {
    let started = Instant::now();
    loop {
        let cause = match client.status().await {
            Ok(status) => match lack(&status) {
                None => return Ok(()),
                Some(words) => ClientError::Missing(words),
            },
            Err(error @ ClientError::Unreachable { .. }) if !client.are_all_stopped() => error,
            Err(error) => return Err(error),
        };
        if started.elapsed() > patience {
            return Err(cause);
        }
        tokio::time::sleep((started.elapsed() / 10).min(MAX_READY_PAUSE)).await;
    }
}
