//! Prometheus and OpenTelemetry. `.ci/run monitoring` runs the tests that need their real software.

mod discovery;
mod prometheus;
mod receiver;
mod spans;
mod variables;
mod without_collector;

use std::fs;

use crate::harness::{Cluster, Run, wait_until};

/// One agent laps the ring several times before the other appears.
const WALK: &str = "--parachute 1023@0 1@1+600";

/// A ring of three whose nodes have awkward names, and display labels.
fn campus() -> Cluster {
    let cluster = Cluster::new("campus.dot");
    let dot = r#"graph { 0 [label="Main Hall"]; 0 -- 1 -- "Zü\"rich" -- 0 }"#;
    fs::write(cluster.folder().join("campus.dot"), dot).unwrap();
    cluster
}

/// Launches a run that goes on until it is cancelled, and waits until it is under way. Its agent
/// stays on node 0, so the loss of that node sends it back for certain.
fn endless_run(cluster: &Cluster) -> String {
    fs::write(
        cluster.folder().join("stay.rhai"),
        "fn step(view) { wait(1) }",
    )
    .unwrap();
    let run = cluster.detach("1@0 --open --labels 2 --round-time 20ms --algorithm stay.rhai");
    wait_for_progress(cluster, &run);
    run
}

fn wait_for_progress(cluster: &Cluster, run: &str) {
    let before = cluster.round(run);
    wait_until("the run to go on", || cluster.round(run) > before + 1);
}

/// Kills node 0 under an endless run, and returns once the run waits for it.
fn hold_up(cluster: &Cluster, run: &str) {
    cluster.kill("0");
    wait_until("the run to wait", || {
        cluster.show(run)["waiting_for"][0].is_string()
    });
}

fn cancel(cluster: &Cluster, run: &str) {
    cluster.rdv(&format!("cancel {run}")).succeed();
}
