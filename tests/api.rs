//! The gRPC services, as another program would use them.

use std::fs;

use rdv_proto::{
    cluster::{self, Hop, LinkMessage, Party, Window, link_message, node_client::NodeClient},
    operator::{operator_client::OperatorClient, *},
};
use tokio::task::JoinSet;
use tokio_stream::StreamExt;
use tonic::{Code, transport::Channel};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
    server_reflection_request::MessageRequest, server_reflection_response::MessageResponse,
};

use crate::harness::{Cluster, http, metric, wait_until};

pub async fn connect(cluster: &Cluster, process: &str) -> Channel {
    let url = format!("http://{}", cluster.address(process));
    let endpoint = Channel::from_shared(url).unwrap().user_agent("tests");
    endpoint.unwrap().connect().await.unwrap()
}

pub fn request(agents: impl IntoIterator<Item = (u64, u64)>) -> LaunchRequest {
    let agent = |(label, node): (u64, u64)| Agent {
        label,
        node: node.to_string(),
        ..Default::default()
    };
    LaunchRequest {
        agents: agents.into_iter().map(agent).collect(),
        ..Default::default()
    }
}

#[tokio::test]
async fn a_client_launches_watches_lists_and_reads_the_topology() {
    let cluster = Cluster::up("ring:5");
    let mut clock = OperatorClient::new(connect(&cluster, "clock").await);
    let settings = Settings {
        round_time_micros: 10_000,
        ..Default::default()
    };
    let launch = LaunchRequest {
        settings: Some(settings),
        ..request([(14, 0), (15, 2)])
    };
    let run = clock.launch(launch).await.unwrap().into_inner().id;
    let updates = clock
        .watch_run(WatchRunRequest {
            run,
            interval_millis: 10,
            ..Default::default()
        })
        .await
        .unwrap()
        .into_inner();
    let updates: Vec<Run> = updates.map(Result::unwrap).collect().await;
    assert!(updates.is_sorted_by_key(|update| update.round));
    let (last, earlier) = updates.split_last().unwrap();
    assert!(
        last.outcome() == Outcome::Met
            && earlier
                .iter()
                .all(|update| update.outcome() == Outcome::Running)
    );
    assert!(
        last.seconds >= last.round as f64 * 0.01,
        "a paced run is never early"
    );
    cluster.assert_exact("1", "14@0 15@2");

    assert_eq!(
        clock
            .get_run(GetRunRequest { run })
            .await
            .unwrap()
            .get_ref(),
        last
    );
    assert_eq!(
        clock
            .list_runs(ListRunsRequest::default())
            .await
            .unwrap()
            .get_ref()
            .runs[0]
            .round,
        last.round
    );
    let topology = clock
        .get_topology(GetTopologyRequest {})
        .await
        .unwrap()
        .into_inner();
    assert_eq!(
        topology.nodes[4].ports[0],
        PortEnd {
            to_node: 0,
            entry: 1
        }
    );
}

#[tokio::test]
async fn every_process_answers_health_checks_and_reflection_but_no_grpc_over_http_1() {
    let cluster = Cluster::up("path:2");
    for (process, service) in [
        ("clock", "rdv.operator.v1.Operator"),
        ("0", "rdv.cluster.v1.Node"),
    ] {
        let channel = connect(&cluster, process).await;
        for service in ["", service] {
            let health = HealthClient::new(channel.clone())
                .check(HealthCheckRequest {
                    service: service.into(),
                })
                .await;
            assert_eq!(health.unwrap().get_ref().status(), ServingStatus::Serving);
        }
        let list = ServerReflectionRequest {
            message_request: Some(MessageRequest::ListServices(String::new())),
            ..Default::default()
        };
        let mut answers = ServerReflectionClient::new(channel)
            .server_reflection_info(tokio_stream::once(list))
            .await
            .unwrap();
        let answer = answers
            .get_mut()
            .message()
            .await
            .unwrap()
            .unwrap()
            .message_response;
        let Some(MessageResponse::ListServicesResponse(services)) = answer else {
            panic!("{answer:?}")
        };
        assert!(services.service.iter().any(|listed| listed.name == service));
    }
    let address = cluster.address("clock");
    assert!(http(&address, "POST /rdv.operator.v1.Operator/Launch").starts_with("HTTP/1.0 404"));
}

#[tokio::test]
async fn a_request_that_is_wrong_or_past_a_limit_gets_its_status() {
    let cluster = Cluster::up("path:2");
    let mut clock = OperatorClient::new(connect(&cluster, "clock").await);
    let mut heavy = request([(1, 0), (2, 1)]);
    heavy.agents[0].payload = Some(vec![0; (16 << 20) + 1].into());
    for (launch, code) in [
        (request([]), Code::InvalidArgument),
        (request([(1, 0), (2, 7)]), Code::InvalidArgument),
        (
            LaunchRequest {
                request_id: "x".repeat(129),
                ..request([(1, 0), (2, 1)])
            },
            Code::InvalidArgument,
        ),
        (
            request((1..=257).map(|label| (label, 0))),
            Code::ResourceExhausted,
        ),
        (heavy, Code::ResourceExhausted),
    ] {
        assert_eq!(clock.launch(launch).await.unwrap_err().code(), code);
    }
    assert_eq!(
        clock
            .get_run(GetRunRequest { run: u64::MAX })
            .await
            .unwrap_err()
            .code(),
        Code::NotFound
    );

    // With its node down, every run stays in flight.
    cluster.kill("0");
    cluster.kill("1");
    let numbered = |number: u32| LaunchRequest {
        request_id: number.to_string(),
        ..request([(1, 0), (2, 1)])
    };
    for batch in 0..16 {
        let launches = (0..256).map(|index| (clock.clone(), numbered(batch * 256 + index)));
        let launches: JoinSet<_> = launches
            .map(|(mut clock, launch)| async move { clock.launch(launch).await.unwrap() })
            .collect();
        launches.join_all().await;
    }
    let refusal = clock.launch(numbered(4096)).await.unwrap_err();
    assert!(
        refusal.code() == Code::ResourceExhausted && refusal.message().contains("4096 runs"),
        "{refusal}"
    );
    let repeated = clock.launch(numbered(7)).await.unwrap().into_inner();
    clock
        .cancel_run(CancelRunRequest { run: repeated.id })
        .await
        .unwrap();
    assert_eq!(
        clock.launch(numbered(4096)).await.unwrap().get_ref().id,
        4097
    );
}

#[tokio::test]
async fn malformed_and_misplaced_messages_are_refused_and_harm_no_run() {
    let cluster = Cluster::up("ring:3");
    let agents = "255@0 254@1";
    let run = cluster.detach(&format!("{agents} --round-time 10ms"));
    let message = |kind| LinkMessage { kind };
    let open = |link: &str| message(Some(link_message::Kind::Open(link.into())));
    let hop = |party| {
        message(Some(link_message::Kind::Hop(Hop {
            party,
            window: Some(Window::default()),
            log: None,
        })))
    };
    let mut daemon = NodeClient::new(connect(&cluster, "2").await);
    assert_eq!(
        daemon
            .link(tokio_stream::once(hop(None)))
            .await
            .unwrap_err()
            .code(),
        Code::InvalidArgument
    );
    assert_eq!(
        daemon
            .link(tokio_stream::once(open("unknown")))
            .await
            .unwrap_err()
            .code(),
        Code::NotFound
    );
    let mut clock = cluster::clock_client::ClockClient::new(connect(&cluster, "clock").await);
    assert_eq!(
        clock
            .attach(tokio_stream::once(cluster::Report::default()))
            .await
            .unwrap_err()
            .code(),
        Code::InvalidArgument
    );

    // We stand in for a neighbour that has gone wrong, until the real one dials again.
    let config = fs::read_to_string(cluster.directory().join("nodes/2.toml")).unwrap();
    let link = config
        .lines()
        .find_map(|line| line.strip_prefix("link = "))
        .unwrap()
        .trim_matches('"');
    let nameless = Party {
        run: 1,
        epoch: u64::MAX,
        program: vec![1, 2, 3],
        ..Default::default()
    };
    let nonsense = [
        open(link),
        message(None),
        hop(None),
        hop(Some(nameless)),
        open(link),
    ];
    let mut answers = daemon
        .link(tokio_stream::iter(nonsense))
        .await
        .unwrap()
        .into_inner();
    while let Ok(Some(_)) = answers.message().await {}
    wait_until("the refusals", || {
        metric(&cluster.process("2"), "rdv_refused_messages_total") == 4
    });
    cluster.assert_exact(&run, agents);
}
