//! Keeps a run's grants back, as a slow network might, so that a fault can be placed by the run's
//! progress and not by a race with it.

use std::sync::Arc;

use rdv_proto::{
    RunId,
    cluster::{Order, order},
    operator::{self, HoldRunRequest},
};
use rdv_topology::NodeId;
use tokio::sync::Notify;
use tonic::Status;

use crate::{
    machine::Clock,
    shell::{replies::Reader, shared_clock::SharedClock},
};

#[derive(Default)]
pub struct Holds(Vec<Hold>);

struct Hold {
    request: HoldRunRequest,
    grants: Vec<(NodeId, Order)>,
    /// Also tells this hold from others.
    has_caught: Arc<Notify>,
}

impl Holds {
    /// The order, unless it is kept back.
    #[inline]
    pub fn pass(&mut self, clock: &Clock, node: NodeId, order: Order) -> Option<Order> {
        let Some(order::Kind::Grant(grant)) = &order.kind else {
            return Some(order);
        };
        let round = || {
            clock
                .describe(RunId(grant.run), u64::MAX)
                .map(|run| run.round)
        };
        let catches = |it: &HoldRunRequest| it.run == grant.run && round() >= Some(it.round);
        let Some(hold) = self.0.iter_mut().find(|hold| catches(&hold.request)) else {
            return Some(order);
        };
        hold.grants.push((node, order));
        hold.has_caught.notify_one();
        None
    }
}

/// Lets the grants go when it is dropped. A daemon ignores one whose epoch is over by then.
struct Release(Arc<SharedClock>, Arc<Notify>);

impl Drop for Release {
    fn drop(&mut self) {
        let state = &mut *self.0.state();
        let is_ours = |hold: &mut Hold| Arc::ptr_eq(&hold.has_caught, &self.1);
        let ours = state.faults.holds.0.extract_if(.., is_ours);
        for (node, grant) in ours.flat_map(|hold| hold.grants) {
            if let Some(daemon) = &state.daemons[node.index()] {
                daemon.send(grant);
            }
        }
    }
}

/// Ends when its reader hangs up.
pub async fn hold(
    shared: Arc<SharedClock>,
    request: HoldRunRequest,
    reader: Reader<operator::Hold>,
) -> Result<(), Status> {
    let has_caught = Arc::new(Notify::new());
    shared.state().faults.holds.0.push(Hold {
        request,
        grants: Vec::new(),
        has_caught: has_caught.clone(),
    });
    let _release = Release(shared, has_caught.clone());
    reader.send(operator::Hold { caught: false }).await?;
    has_caught.notified().await;
    reader.send(operator::Hold { caught: true }).await?;
    std::future::pending().await
}
