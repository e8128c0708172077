//! What the clock tells Prometheus.

use std::{fs, time::Instant};

use rdv_transport::{Dialer, Identity, Security};
use serde_json::{Value, json};
use tonic::{body::Body, codegen::http::Request};
use tower::ServiceExt;

use super::{WALK, campus, cancel, endless_run, hold_up, wait_for_progress};
use crate::harness::{Cluster, Run, http, metric};

#[test]
fn the_clock_lists_every_process_with_its_name_even_one_that_is_down() {
    let cluster = campus();
    cluster.repair();
    cluster.kill("1");
    let answer = http(&cluster.address("clock"), "GET /targets");
    let (head, body) = answer.split_once("\r\n\r\n").unwrap();
    assert!(head.contains("content-type: application/json"), "{head}");

    let group = |process, labels| json!({"targets": [cluster.address(process)], "labels": labels});
    let node = |index, name| {
        let path = cluster.directory().join(format!("nodes/{index}.toml"));
        let id = rdv_node_daemon::NodeConfig::read(&path).unwrap().id;
        group(
            index,
            json!({"__scheme__": "http", "role": "node", "node": name, "daemon": id}),
        )
    };
    let mut labelled = node("0", "0");
    labelled["labels"]["node_label"] = "Main Hall".into();
    let clock = group("clock", json!({"__scheme__": "http", "role": "clock"}));
    assert_eq!(
        serde_json::from_str::<Value>(body).unwrap(),
        json!([clock, labelled, node("1", "1"), node("2", "Zü\"rich")])
    );
    assert!(http(&cluster.address("0"), "GET /targets").contains("404 Not Found"));
}

#[tokio::test]
async fn a_node_cannot_read_the_names_and_a_monitor_cannot_launch() {
    let cluster = Cluster::new("ring:3");
    cluster.rdv("up ring:3 --tls").succeed();
    let clock = cluster.address("clock");
    for (holder, status) in [("monitor", 200), ("operator", 200), ("node-0", 403)] {
        let keys = Security::mutual_tls(&cluster.directory().join("tls").join(holder)).unwrap();
        let channel = Dialer::new(keys).connect(&clock, &Identity::Clock).await;
        let request = Request::get("/targets").body(Body::empty()).unwrap();
        let response = channel.unwrap().oneshot(request).await.unwrap();
        assert_eq!(response.status(), status, "{holder}");
    }
    cluster
        .rdv(&format!(
            "launch 1@0 2@1 --clock {clock} --tls .rdv/tls/monitor"
        ))
        .refuse("is that of a monitor, and this call needs that of an operator");

    // A directory of an earlier release has no such keys, and may have lent out its authority's.
    cluster.rdv("down").succeed();
    fs::remove_dir_all(cluster.directory().join("tls/monitor")).unwrap();
    fs::remove_file(cluster.directory().join("tls/authority/key.pem")).unwrap();
    cluster.rdv("up --tls").succeed();
}

#[test]
fn histograms_count_each_window_and_the_whole_of_a_recovery() {
    let cluster = Cluster::up("ring:3");
    let clock = cluster.process("clock");
    cluster.rdv(&format!("launch {WALK}")).succeed();
    let windows = metric(&clock, "rdv_windows_total");
    assert!(windows > 1);
    assert_eq!(metric(&clock, "rdv_window_seconds_count"), windows);
    assert_eq!(
        metric(&clock, r#"rdv_window_seconds_bucket{le="300.0"}"#),
        windows
    );
    assert_eq!(metric(&clock, "rdv_recovery_seconds_count"), 0);

    let run = endless_run(&cluster);
    let before_the_fault = Instant::now();
    hold_up(&cluster, &run);
    let known_down = Instant::now();
    assert_eq!(metric(&clock, "rdv_recovery_seconds_count"), 0);
    let at_least = known_down.elapsed();
    cluster.repair();
    wait_for_progress(&cluster, &run);
    assert_eq!(metric(&clock, "rdv_recovery_seconds_count"), 1);
    let page = http(clock["address"].as_str().unwrap(), "GET /metrics");
    let sum = page
        .lines()
        .find_map(|it| it.strip_prefix("rdv_recovery_seconds_sum "));
    let sum: f64 = sum.unwrap().parse().unwrap();
    assert!((at_least.as_secs_f64()..before_the_fault.elapsed().as_secs_f64()).contains(&sum));

    // A run that is cancelled while it waits has not recovered.
    cancel(&cluster, &run);
    let run = endless_run(&cluster);
    hold_up(&cluster, &run);
    cancel(&cluster, &run);
    assert_eq!(metric(&clock, "rdv_recovery_seconds_count"), 1);
}

#[test]
fn a_deployment_tells_each_clock_of_all() {
    let cluster = Cluster::new("ring:3");
    let store = "--store postgres://rdv@db.example/lab --clocks 2";
    let deploy = format!("deploy compose ring:3 --out .rdv --image unused {store}");
    cluster.rdv(&deploy).succeed();
    let compose = fs::read_to_string(cluster.directory().join("docker-compose.yml")).unwrap();
    for clock in ["clock", "clock-1"] {
        let path = cluster
            .directory()
            .join(format!("processes/{clock}/clock.toml"));
        let clocks = rdv_clock_sync::ClockConfig::read(&path).unwrap().clocks;
        assert!(clocks.len() == 2 && clocks[0] != clocks[1], "{clocks:?}");
        assert!(
            clocks
                .iter()
                .all(|it| compose.contains(&format!("{it}:7400")))
        );
    }
}
