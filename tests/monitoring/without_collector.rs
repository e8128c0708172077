//! A collector that is absent, stalled or wrongly named changes nothing but a log.

use std::net::TcpListener;

use rustix::process::Signal;

use super::WALK;
use crate::harness::{Cluster, Run, is_running, rdv, signal, wait_until};

/// A process that waited for the collector would outlast the patience of any test.
fn up(protocol: &str, endpoint: String) -> Cluster {
    let cluster = Cluster::new("ring:3");
    let mut up = cluster.rdv("up ring:3");
    up.env("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint).envs([
        ("OTEL_EXPORTER_OTLP_PROTOCOL", protocol),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "3600000"),
        ("OTEL_BSP_MAX_QUEUE_SIZE", "4"),
        ("OTEL_BSP_SCHEDULE_DELAY", "10"),
    ]);
    up.succeed();
    cluster
}

fn run_and_stop(cluster: &Cluster) {
    for _ in 0..3 {
        cluster.assert_exact(&cluster.detach(WALK), WALK);
    }
    // Not by `rdv down`, which would kill a process that lingers.
    let pids = ["clock", "0", "1", "2"].map(|process| cluster.pid(process));
    pids.iter().for_each(|pid| signal(*pid, Signal::TERM));
    wait_until("the processes to end", || !pids.into_iter().any(is_running));
}

#[test]
fn a_collector_that_never_answers_holds_up_no_run_and_no_stop() {
    for protocol in ["grpc", "http/protobuf"] {
        let stalled = TcpListener::bind("127.0.0.1:0").unwrap();
        stalled.set_nonblocking(true).unwrap();
        let cluster = up(
            protocol,
            format!("http://{}", stalled.local_addr().unwrap()),
        );
        cluster.assert_exact(&cluster.detach(WALK), WALK);
        let mut callers = Vec::new();
        wait_until("every process to be sending", || {
            callers.extend(stalled.accept());
            callers.len() == 4
        });
        run_and_stop(&cluster);
    }
}

#[test]
fn a_collector_that_is_absent_is_named_once_in_the_log() {
    for protocol in ["grpc", "http/protobuf"] {
        // It is bound, so that nobody else gets the port, but it does not listen.
        let closed = tokio::net::TcpSocket::new_v4().unwrap();
        closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let cluster = up(protocol, format!("http://{}", closed.local_addr().unwrap()));
        let complaints = || {
            cluster
                .rdv("logs clock")
                .succeed()
                .matches("cannot send spans")
                .count()
        };
        cluster.assert_exact(&cluster.detach(WALK), WALK);
        wait_until("the clock to complain", || complaints() > 0);
        run_and_stop(&cluster);
        assert_eq!(complaints(), 1);
    }
}

#[test]
fn a_wrong_setting_is_named_with_its_fix_and_stops_nothing() {
    let collector = TcpListener::bind("127.0.0.1:0").unwrap();
    collector.set_nonblocking(true).unwrap();
    let address = collector.local_addr().unwrap().to_string();
    for (name, value, fix) in [
        (
            "OTEL_EXPORTER_OTLP_ENDPOINT",
            &*address,
            "a URL, such as http://localhost:4318",
        ),
        ("OTEL_TRACES_EXPORTER", "zipkin", "otlp or none"),
    ] {
        let mut run = rdv("run ring:3 1@0 2@1");
        run.env("OTEL_EXPORTER_OTLP_ENDPOINT", format!("http://{address}"));
        let finished = run.env(name, value).finish();
        let warning =
            format!("warning: no spans will be sent: {name} is {value:?}; set it to {fix}\n");
        assert_eq!((finished.status, finished.stderr), (0, warning));
        assert_eq!(run.env("OTEL_SDK_DISABLED", "true").finish().stderr, "");
    }
    assert!(collector.accept().is_err());
}
