//! The operator's calls that only look.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use rdv_agent_runtime::{Label, Port};
use rdv_proto::{
    RunId,
    operator::{
        Chunk, ClusterStatus, ListRunsRequest, ListRunsResponse, Moves, NodeStatus, Outcome,
        PortEnd, Run, Topology, TopologyNode, WaitingRun,
    },
};
use tokio::sync::mpsc::Sender;
use tonic::Status;

use super::hub::Hub;
use crate::{
    StoreError,
    limits::{CHUNK_BYTES, CHUNK_MOVES, OUTCOME_SYNC_WAIT},
    report::abridge,
};

/// A stream's reader, who may hang up at any time.
pub type Reader<T> = Sender<Result<T, Status>>;

async fn send<T>(reader: &Reader<T>, message: T) -> Result<(), Status> {
    reader
        .send(Ok(message))
        .await
        .map_err(|_| Status::cancelled("the reader hung up"))
}

impl Hub {
    /// Progress comes from the machine, an outcome only ever from the store.
    pub async fn run(&self, id: RunId) -> Result<Run, Status> {
        if let Some(run) = self.update(|state| state.clock.describe(id)) {
            return Ok(run);
        }
        // It may have just ended, and its last checkpoint would then seem a step back.
        let syncing = self.state().in_flight.get(&id).map(|run| run.ended.clone());
        if let Some(ended) = syncing {
            let _ = tokio::time::timeout(OUTCOME_SYNC_WAIT, ended.cancelled()).await;
        }
        let stored = self.with_store(move |store| store.run(id)).await?;
        let mut run = stored.ok_or(StoreError::NoSuchRun(id))?;
        if run.outcome() == Outcome::Running {
            run.waiting_for.extend(
                self.state()
                    .store_error
                    .as_ref()
                    .map(|cause| format!("the store: {cause}")),
            );
        }
        Ok(run)
    }

    pub async fn runs(&self, request: ListRunsRequest) -> Result<ListRunsResponse, Status> {
        let mut page = self.with_store(move |store| store.runs(&request)).await?;
        self.update(|state| {
            for run in &mut page.runs {
                if let Some(fresher) = state.clock.describe(RunId(run.id)) {
                    *run = fresher;
                    abridge(run);
                }
            }
        });
        Ok(page)
    }

    /// Samples the run, so a slow reader misses updates and never holds the run up.
    pub async fn watch(
        self: Arc<Self>,
        id: RunId,
        interval: Duration,
        reader: Reader<Run>,
    ) -> Result<(), Status> {
        let ended = self
            .state()
            .in_flight
            .get(&id)
            .map(|run| run.ended.clone())
            .unwrap_or_default();
        let mut last = None;
        loop {
            let run = self.run(id).await?;
            if run.outcome() != Outcome::Running {
                return send(&reader, run).await;
            }
            let seen = Some((run.round, run.agents.len(), run.waiting_for.clone()));
            if seen != last {
                send(&reader, run).await?;
                last = seen;
            }
            let _ = tokio::time::timeout(interval, ended.cancelled()).await;
        }
    }

    pub async fn trace(self: Arc<Self>, id: RunId, reader: Reader<Moves>) -> Result<(), Status> {
        if self.state().in_flight.contains_key(&id) {
            self.sync(Some(id)).await?;
        }
        // A run in flight could outrun its reader for ever.
        let last_round = self
            .with_store(move |store| store.run(id))
            .await?
            .map_or(0, |run| match run.outcome() {
                Outcome::Running => run.round,
                _ => u64::MAX,
            });
        let mut cursor = 0;
        loop {
            let next = self.with_store(move |store| {
                Ok(store.next_moves(id, &mut cursor)?.map(|it| (it, cursor)))
            });
            let Some((moves, after)) = next
                .await?
                .filter(|(moves, _)| moves.first().is_none_or(|it| it.round <= last_round))
            else {
                return Ok(());
            };
            cursor = after;
            for moves in moves.chunks(CHUNK_MOVES) {
                send(
                    &reader,
                    Moves {
                        moves: moves.to_vec(),
                    },
                )
                .await?;
            }
        }
    }

    pub async fn payload(&self, id: RunId, label: Label) -> Result<Vec<Chunk>, Status> {
        if self.run(id).await?.outcome() != Outcome::Met {
            return Err(Status::failed_precondition(format!(
                "the agents of run {id} have not met"
            )));
        }
        let payload = self
            .with_store(move |store| store.payload(id, label))
            .await?;
        let missing =
            || Status::not_found(format!("no agent {label} of run {id} carried a payload"));
        let payload = Bytes::from(payload.ok_or_else(missing)?);
        Ok(payload
            .chunks(CHUNK_BYTES)
            .map(|chunk| Chunk {
                data: payload.slice_ref(chunk),
            })
            .collect())
    }

    pub fn topology(&self) -> Topology {
        let graph = self.planner.graph();
        let nodes = graph.node_ids().map(|node| TopologyNode {
            name: graph.name(node).to_owned(),
            label: graph.label(node).map(str::to_owned),
            ports: graph
                .ports(node)
                .iter()
                .map(|end| PortEnd {
                    to_node: end.to.0,
                    entry: end.entry,
                })
                .collect(),
        });
        Topology {
            nodes: nodes.collect(),
            json: graph.to_json(),
        }
    }

    pub fn status(&self) -> ClusterStatus {
        let state = self.state();
        let (network, graph) = (state.clock.network(), self.planner.graph());
        let nodes = graph
            .node_ids()
            .zip(&self.nodes)
            .map(|(node, entry)| NodeStatus {
                name: entry.name.clone(),
                address: entry.address.clone(),
                attached: network.is_attached(node),
                conflict: state.incumbents.conflict(node),
                closed_ports: (0..graph.degree(node))
                    .filter(|port| !network.is_open(node, Port(*port)))
                    .collect(),
            });
        let waiting = state.clock.runs().filter(|(_, causes)| !causes.is_empty());
        ClusterStatus {
            nodes: nodes.collect(),
            runs_in_flight: state.in_flight.len() as u32,
            waiting: waiting
                .map(|(run, waiting_for)| WaitingRun {
                    run: run.0,
                    waiting_for,
                })
                .collect(),
            store_error: state.store_error.clone(),
        }
    }
}
