//! `rdv status`.

mod text;

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use rdv_client::{Client, ClockState, status_without_clock};
use rdv_deploy::{ClusterDirectory, Member, internal::Cluster};
use rdv_proto::operator::{Fault, FaultKind};
use rdv_topology::NodeId;
use serde::Serialize;

use super::{ClusterArgs, advice::with_advice};
use crate::{
    faults::words,
    terminal::{conclude, plain, succeed},
};

#[derive(Args)]
pub struct StatusArgs {
    /// Print the status as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: ClusterArgs,
}

#[derive(Serialize)]
struct Report {
    /// The active one; or else one that has lost its database, or the first.
    clock: ClockReport,
    clocks: Vec<ClockEntry>,
    dashboard: Option<String>,
    nodes: Vec<NodeReport>,
    services: Vec<ServiceReport>,
    runs_in_flight: u32,
    waiting: Vec<Waiting>,
    /// On Kubernetes, why pods are not ready.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pod_troubles: Vec<String>,
    #[serde(serialize_with = "words::serialize")]
    faults: Vec<Fault>,
    #[serde(skip_serializing_if = "Option::is_none")]
    latency: Option<String>,
    /// This command's.
    version: &'static str,
}

#[derive(Serialize)]
struct Endpoint {
    address: Option<String>,
    pid: Option<u32>,
    metrics: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    container: Option<String>,
}

#[derive(Serialize)]
struct ClockReport {
    #[serde(flatten)]
    endpoint: Endpoint,
    up: bool,
    /// Why it cannot be reached, or cannot write its store.
    error: Option<String>,
    version: Option<String>,
}

#[derive(Serialize)]
struct ClockEntry {
    #[serde(flatten)]
    endpoint: Endpoint,
    up: bool,
    active: bool,
    #[serde(skip)]
    fault: Option<FaultKind>,
}

#[derive(Serialize)]
struct NodeReport {
    name: String,
    #[serde(flatten)]
    endpoint: Endpoint,
    attached: bool,
    closed_ports: Vec<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    conflict: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    agents: Vec<String>,
    /// The Docker network of each port.
    #[serde(skip_serializing_if = "Option::is_none")]
    networks: Option<Vec<Option<String>>>,
}

#[derive(Serialize)]
struct ServiceReport {
    name: String,
    node: Option<String>,
    container: String,
    up: bool,
    #[serde(skip)]
    address: String,
}

#[derive(Serialize)]
struct Waiting {
    run: String,
    waiting_for: Vec<String>,
}

pub async fn run(args: StatusArgs) -> Result<ExitCode> {
    print(args.cluster.client()?, args.json).await
}

pub async fn print(client: Client, json: bool) -> Result<ExitCode> {
    let report = gather(client).await?;
    match json {
        true => succeed(serde_json::to_string(&report)?),
        false => conclude(true, |out| text::write(out, &report)),
    }
}

async fn gather(mut client: Client) -> Result<Report> {
    let (status, states) = client.survey().await;
    let directory = client.directory.as_ref();
    let (status, unreachable) = match (status, directory) {
        (Ok(status), _) => (status, None),
        (Err(error), Some(directory)) if error.is_unreachable() => {
            (status_without_clock(directory)?, Some(with_advice(&error)))
        }
        (Err(error), _) => return Err(error.into()),
    };
    let is_whole =
        status.nodes.iter().all(|node| node.attached) && !states.contains(&ClockState::Down);
    let pod_troubles = match directory {
        Some(directory) if !is_whole => Cluster::open(directory)?.troubles()?,
        _ => Vec::new(),
    };
    let on_one_line = |text: &String| plain(&text.replace("\n  ", ": "));
    let faults = client.faults(&status)?;
    let containers = directory.map_or(Ok(None), ClusterDirectory::containers)?;
    let containers = containers.as_ref();
    let scheme = if client.is_tls() { "https" } else { "http" };
    let metrics = |address: &String| format!("{scheme}://{address}/metrics");
    let endpoint = |process: Member, address: Option<String>| Endpoint {
        pid: directory.and_then(|it| it.pid(process)),
        metrics: address.as_ref().map(metrics),
        container: containers.map(|it| it.name(process)),
        address,
    };
    let nodes = (0..).zip(status.nodes).map(|(index, node)| NodeReport {
        name: node.name,
        endpoint: endpoint(Member::Node(NodeId(index)), node.address),
        attached: node.attached,
        closed_ports: node.closed_ports,
        conflict: node.conflict,
        agents: node.agents,
        networks: containers.map(|it| it.networks(NodeId(index))),
    });
    let waiting = status.waiting.into_iter().map(|it| Waiting {
        run: it.run.to_string(),
        waiting_for: it.waiting_for,
    });
    let clock_endpoint =
        |clock| endpoint(Member::Clock(clock), client.addresses.get(clock).cloned());
    let clocks = states.iter().enumerate().map(|(clock, state)| {
        Ok(ClockEntry {
            endpoint: clock_endpoint(clock),
            up: *state != ClockState::Down,
            active: *state == ClockState::Active,
            fault: client.fault_of_clock(clock)?,
        })
    });
    Ok(Report {
        clocks: clocks.collect::<Result<_>>()?,
        clock: ClockReport {
            endpoint: clock_endpoint(client.current),
            up: unreachable.is_none(),
            error: unreachable.or(status.store_error),
            version: status.version,
        },
        // Only those who may read the token get the address.
        dashboard: client.dashboard().ok().flatten(),
        nodes: nodes.collect(),
        services: directory.map_or(Ok(Vec::new()), services)?,
        runs_in_flight: status.runs_in_flight,
        waiting: waiting.collect(),
        pod_troubles: pod_troubles.iter().map(on_one_line).collect(),
        faults,
        latency: status.latency,
        version: crate::VERSION,
    })
}

fn services(directory: &ClusterDirectory) -> Result<Vec<ServiceReport>> {
    let cluster = Cluster::open(directory)?;
    let all = (cluster.manifest.services().iter()).zip(cluster.services_up()?);
    let reports = all.map(|(service, up)| ServiceReport {
        name: service.name.clone(),
        node: service.node.clone(),
        container: service.name_in(cluster.manifest.name()),
        up,
        address: service.address(),
    });
    Ok(reports.collect())
}
