//! Launches runs, one at a time or many at once.

use std::{collections::BTreeSet, fs};

use rdv_proto::operator::{
    LaunchRequest, Outcome, Run as Report, WatchRunRequest, operator_client::OperatorClient,
};
use serde_json::Value;
use tokio::task::JoinSet;
use tokio_stream::StreamExt;
use tonic::transport::Endpoint;

use crate::harness::{Cluster, Run, result_of};

pub const ONE_AGENT: &str = "--parachute 1023@0 1@4+40000";
pub const NEIGHBOURS: &str = "4611686018427387903@0 4611686018427387902@1";

/// A script that picks every port itself, so it runs at each hop.
pub const WALKER: &str = "fn step(view) { this.steps = (this.steps ?? 0) + 1; leave(0) }";

/// With this exploration an agent has no map, so its script cannot be run ahead.
pub const NO_MAP: &str = "--explore uxs";

/// Returns the flag that chooses [`WALKER`].
pub fn write_walker(cluster: &Cluster) -> &'static str {
    fs::write(cluster.folder().join("walk.rhai"), WALKER).unwrap();
    "--algorithm walk.rhai"
}

pub fn launch(cluster: &Cluster, arguments: &str) -> Value {
    cluster.rdv(&format!("launch --json {arguments}")).json()
}

pub fn seconds(result: &Value) -> f64 {
    result["seconds"].as_f64().unwrap()
}

pub fn moves(result: &Value) -> f64 {
    result["agents"]
        .as_array()
        .unwrap()
        .iter()
        .map(|agent| agent["moves"].as_f64().unwrap())
        .sum()
}

/// Of all the agents together.
pub fn moves_a_second(cluster: &Cluster, arguments: &str) -> f64 {
    let result = launch(cluster, arguments);
    moves(&result) / seconds(&result)
}

pub fn rounds_with_a_move(cluster: &Cluster, arguments: &str) -> f64 {
    let (_, trace) =
        result_of(&mut cluster.rdv(&format!("simulate {} {arguments}", cluster.topology)));
    let rounds: BTreeSet<_> = trace
        .lines()
        .map(|line| line.parse::<Value>().unwrap()["round"].as_u64())
        .collect();
    rounds.len() as f64
}

/// Keeps `at_once` runs in flight until `times` as many have met. Returns all their moves.
#[tokio::main(flavor = "current_thread")]
pub async fn launch_many(
    cluster: &Cluster,
    request: &LaunchRequest,
    at_once: usize,
    times: usize,
) -> u64 {
    let address = format!(
        "http://{}",
        cluster.process("clock")["address"].as_str().unwrap()
    );
    let endpoint = Endpoint::from_shared(address).unwrap();
    let endpoint = endpoint.user_agent("benchmark").unwrap();
    let mut operators = JoinSet::new();
    // A connection takes 200 calls at a time.
    for batch in (0..at_once).collect::<Vec<_>>().chunks(100) {
        let clock = OperatorClient::connect(endpoint.clone()).await.unwrap();
        for _ in batch {
            let (mut clock, request) = (clock.clone(), request.clone());
            operators.spawn(async move {
                let mut moves = 0;
                for _ in 0..times {
                    let run = clock.launch(request.clone()).await.unwrap().into_inner().id;
                    let updates = clock
                        .watch_run(WatchRunRequest {
                            run,
                            interval_millis: 60_000,
                            ..Default::default()
                        })
                        .await
                        .unwrap();
                    let last = updates
                        .into_inner()
                        .fold(Report::default(), |_, update| update.unwrap())
                        .await;
                    assert_eq!(last.outcome(), Outcome::Met);
                    moves += last.agents.iter().map(|agent| agent.moves).sum::<u64>();
                }
                moves
            });
        }
    }
    operators.join_all().await.into_iter().sum()
}

/// Agents as label, node and delay.
pub fn parachute_request(agents: [(u64, u32, u64); 2]) -> LaunchRequest {
    use rdv_proto::operator::{Agent, Settings};
    let agents = agents.map(|(label, node, delay)| Agent {
        label,
        node: node.to_string(),
        delay,
        payload: None,
    });
    let settings = Some(Settings {
        parachute: true,
        ..Default::default()
    });
    LaunchRequest {
        agents: agents.into(),
        settings,
        ..Default::default()
    }
}
