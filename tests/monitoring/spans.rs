//! What a collector gets.

use std::{collections::BTreeSet, fs};

use rustix::process::Signal;
use serde_json::Value;

use super::{WALK, campus, cancel, endless_run, hold_up, receiver::Receiver, wait_for_progress};
use crate::{
    harness::{Cluster, Run, metric, postgres::Postgres, rdv, result_of, signal},
    manual::follow,
    postgres::active_clock,
};

fn named<'a>(spans: &'a [Value], name: &str) -> Vec<&'a Value> {
    spans.iter().filter(|span| span["name"] == name).collect()
}

fn distinct<'a>(spans: impl IntoIterator<Item = &'a Value>, key: &str) -> BTreeSet<String> {
    spans
        .into_iter()
        .map(|span| span[key].to_string())
        .collect()
}

fn number(span: &Value, key: &str) -> u64 {
    span[key].as_u64().unwrap()
}

/// The run has ended, and daemons of `nodes` nodes have reported hops.
fn is_whole(spans: &[Value], nodes: usize) -> bool {
    let daemons = distinct(named(spans, "hop"), "service.instance.id");
    !named(spans, "run").is_empty() && daemons.len() == nodes
}

/// One trace, with one root, in which each span lies within its parent. Returns the root.
fn assert_one_trace(spans: &[Value]) -> &Value {
    assert_eq!(distinct(spans, "trace").len(), 1);
    assert_eq!(distinct(spans, "id").len(), spans.len());
    let [root] = named(spans, "run")[..] else {
        panic!("not one root in {spans:?}");
    };
    assert_eq!(root["parent"], "");
    for span in spans.iter().filter(|span| *span != root) {
        let parent = spans.iter().find(|it| it["id"] == span["parent"]);
        let parent = parent.unwrap_or_else(|| panic!("{span} has no parent"));
        let expected = if span["name"] == "hop" {
            "window"
        } else {
            "run"
        };
        assert_eq!(parent["name"], expected);
        assert!(
            number(span, "start") <= number(parent, "end"),
            "{span} in {parent}"
        );
        assert!(
            number(span, "end") >= number(parent, "start"),
            "{span} in {parent}"
        );
    }
    root
}

fn up(cluster: &Cluster, receiver: &Receiver) {
    let mut up = cluster.rdv(&format!("up {}", cluster.topology));
    up.envs(receiver.environment.clone()).succeed();
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn a_run_is_one_trace_of_clock_and_daemons_over_both_protocols() {
    for protocol in ["grpc", "http/protobuf"] {
        let (cluster, mut receiver) = (campus(), Receiver::start(protocol));
        receiver.environment.extend([
            (
                "OTEL_EXPORTER_OTLP_HEADERS",
                "authorization=Bearer%20x".into(),
            ),
            ("OTEL_RESOURCE_ATTRIBUTES", "lab=7".into()),
        ]);
        up(&cluster, &receiver);
        let run = cluster.detach(WALK);
        cluster.assert_exact(&run, WALK);

        let spans = receiver.wait_for("the whole trace", |spans| is_whole(spans, 3));
        let (root, result) = (assert_one_trace(&spans), cluster.show(&run));
        assert_eq!(root["rdv.run"].to_string(), run);
        for field in ["outcome", "round", "cost"] {
            assert_eq!(root[format!("rdv.{field}")], result[field]);
        }
        let first = named(&spans, "window")[0]["rdv.parties"].as_str().unwrap();
        assert!(first.starts_with("1023@0"), "{first}");
        for span in &spans {
            let is_hop = span["name"] == "hop";
            assert_eq!(
                span["service.name"],
                if is_hop { "rdv-node" } else { "rdv-clock" }
            );
            assert_eq!(
                (&span["authorization"], &span["lab"]),
                (&"Bearer x".into(), &"7".into())
            );
            assert!(
                !is_hop
                    || !["rich", "Main Hall"]
                        .iter()
                        .any(|it| span.to_string().contains(it))
            );
        }
    }
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn one_variable_is_enough_for_a_trace() {
    let receiver = Receiver::start("http/protobuf");
    let endpoint = format!("http://127.0.0.1:{}", receiver.port);
    follow(
        "one_variable_is_enough_for_a_trace",
        &[("http://localhost:4318", &endpoint)],
    );
    receiver.wait_for("spans of the clock and of a daemon", |spans| {
        !named(spans, "run").is_empty() && !named(spans, "hop").is_empty()
    });
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn a_collector_may_ask_for_mutual_tls() {
    let issuer = Cluster::new("ring:3");
    issuer
        .rdv("deploy compose ring:3 --out keys --image unused")
        .succeed();
    let keys = issuer.folder().join("keys/processes/clock");
    for protocol in ["grpc", "http/protobuf"] {
        let mut receiver = Receiver::listen(protocol, "127.0.0.1", Some(&keys));
        let file = |name| keys.join(name).display().to_string();
        receiver.environment.extend([
            ("OTEL_EXPORTER_OTLP_CERTIFICATE", file("ca.pem")),
            ("OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE", file("cert.pem")),
            ("OTEL_EXPORTER_OTLP_CLIENT_KEY", file("key.pem")),
        ]);
        let cluster = Cluster::new("ring:3");
        up(&cluster, &receiver);
        cluster.rdv(&format!("launch {WALK}")).succeed();
        assert_one_trace(&receiver.wait_for("the whole trace", |spans| is_whole(spans, 3)));
    }
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn rdv_run_sends_its_spans_before_it_ends() {
    let receiver = Receiver::start("http/protobuf");
    let mut run = rdv(&format!("run ring:3 {WALK}"));
    run.envs(receiver.environment.clone())
        .env("OTEL_BSP_SCHEDULE_DELAY", "3600000");
    assert_eq!(
        result_of(&mut run),
        result_of(&mut rdv(&format!("simulate ring:3 {WALK}")))
    );
    assert_one_trace(&receiver.wait_for("the whole trace", |spans| is_whole(spans, 3)));
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn a_run_stays_one_trace_through_a_lost_daemon_and_a_lost_clock() {
    let (cluster, receiver) = (Cluster::new("ring:3"), Receiver::start("grpc"));
    up(&cluster, &receiver);
    let run = endless_run(&cluster);
    hold_up(&cluster, &run);
    up(&cluster, &receiver);
    let spans = receiver.wait_for("the recovery", |spans| !named(spans, "recovery").is_empty());
    assert_eq!(named(&spans, "recovery")[0]["rdv.cause"], "node 0 was lost");

    cluster.kill("clock");
    up(&cluster, &receiver);
    assert_two_clocks_made_one_trace(&cluster, &run, &receiver);
}

#[test]
#[ignore = "needs opentelemetry-proto and PostgreSQL"]
fn a_run_stays_one_trace_through_a_takeover() {
    let (database, receiver) = (Postgres::start(), Receiver::start("grpc"));
    let cluster = Cluster::new("ring:3");
    let mut up = cluster.rdv("up ring:3 --clocks 2");
    up.env("RDV_STORE", database.url_with_password());
    up.envs(receiver.environment.clone()).succeed();
    let run = endless_run(&cluster);
    receiver.wait_for("a window", |spans| !named(spans, "window").is_empty());

    let first = active_clock(|| cluster.status(), None);
    let pid = number(&cluster.status()["clocks"][first], "pid");
    signal(pid as u32, Signal::KILL);
    active_clock(|| cluster.status(), Some(first));
    assert_two_clocks_made_one_trace(&cluster, &run, &receiver);
}

fn assert_two_clocks_made_one_trace(cluster: &Cluster, run: &str, receiver: &Receiver) {
    wait_for_progress(cluster, run);
    cancel(cluster, run);
    let spans = receiver.wait_for("the run's span", |spans| !named(spans, "run").is_empty());
    let (root, windows) = (named(&spans, "run")[0], named(&spans, "window"));
    assert_eq!(root["rdv.outcome"], "cancelled");
    assert_eq!(distinct(&spans, "trace").len(), 1);
    assert_eq!(distinct(&spans, "id").len(), spans.len());
    assert_eq!(distinct(windows.clone(), "service.instance.id").len(), 2);
    for window in windows {
        assert_eq!(window["parent"], root["id"]);
        assert!(number(root, "start") <= number(window, "end"));
    }
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn windows_and_hops_are_sampled() {
    let (cluster, receiver) = (Cluster::new("ring:3"), Receiver::start("grpc"));
    up(&cluster, &receiver);
    fs::write(
        cluster.folder().join("walk.rhai"),
        "fn step(view) { explore() }",
    )
    .unwrap();
    // A window has 256 steps.
    let agents = "--parachute 1@0 2@1+99999 --algorithm walk.rhai --max-rounds 10240";
    cluster.rdv(&format!("launch {agents}")).finish();
    assert_eq!(metric(&cluster.process("clock"), "rdv_windows_total"), 40);
    // The first 32, and every second one after them.
    let spans = receiver.wait_for("16 hops of 36 windows", |spans| {
        is_whole(spans, 3) && named(spans, "hop").len() >= 16 * 36
    });
    assert_one_trace(&spans);
    cluster.rdv("down").succeed();
    let spans = receiver.spans();
    assert_eq!(
        ["window", "hop"].map(|name| named(&spans, name).len()),
        [36, 16 * 36]
    );
}

#[test]
#[ignore = "needs opentelemetry-proto"]
fn the_sampler_takes_or_leaves_a_whole_run() {
    let (cluster, mut receiver) = (Cluster::new("ring:3"), Receiver::start("grpc"));
    receiver.environment.extend([
        ("OTEL_TRACES_SAMPLER", "parentbased_traceidratio".into()),
        ("OTEL_TRACES_SAMPLER_ARG", "0.5".into()),
    ]);
    up(&cluster, &receiver);
    // All or none of them are taken once in 2³⁹ times.
    for _ in 0..40 {
        cluster.rdv("launch 1@0 2@1").succeed();
    }
    let traces = |spans: &[Value], name| distinct(named(spans, name), "trace");
    receiver.wait_for("a trace", |spans| !named(spans, "run").is_empty());
    cluster.rdv("down").succeed();
    let spans = receiver.wait_for("whole traces only", |spans| {
        traces(spans, "run") == traces(spans, "hop")
    });
    assert!(traces(&spans, "run").len() < 40);
}

#[test]
#[ignore = "needs opentelemetry-proto and Docker"]
fn containers_send_spans_to_their_host() {
    // It cannot know the containers' networks yet, so it listens on all.
    let (cluster, receiver) = (
        Cluster::new("ring:3"),
        Receiver::listen("grpc", "0.0.0.0", None),
    );
    let endpoint = format!("http://host.docker.internal:{}", receiver.port);
    let mut up = cluster.rdv("up ring:3 --docker");
    up.envs(receiver.environment.clone())
        .env("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint)
        .succeed();
    cluster.rdv(&format!("launch {WALK}")).succeed();
    assert_one_trace(&receiver.wait_for("the whole trace", |spans| is_whole(spans, 3)));
}
