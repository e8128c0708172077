//! `--timeout`, `cancel --all` and `logs --follow`.

use std::{fs, process::Stdio};

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{Background, Cluster, Run, signal, wait_for, wait_until};

const AGENTS: &str = "5@0 12@2+4";
const SLOW: &str = "5@0 12@2+4 --round-time 1h";

#[test]
fn a_timeout_says_what_the_run_waits_for_and_the_run_goes_on() {
    let cluster = Cluster::up("ring:4");
    let times_out = |command: &str, words: &str| {
        let late = cluster.rdv(command).finish();
        assert_eq!(late.status, 124, "{command}: {}", late.stderr);
        assert!(late.stderr.contains(words), "{command}: {}", late.stderr);
        late.stdout
    };
    cluster.rdv("fault kill 0").succeed();
    let launch = format!("launch {AGENTS} --timeout 200ms --trace moves");
    assert_eq!(times_out(&launch, "waits for node 0"), "");
    assert!(!cluster.folder().join("moves").exists());
    let shown = times_out("show 1 --wait --timeout 0s --json", "`rdv cancel 1`");
    let shown: serde_json::Value = shown.parse().unwrap();
    assert_eq!(shown["outcome"], "running");
    assert_eq!(shown["waiting_for"], json!(["node 0"]));
    cluster.rdv("heal").succeed();
    cluster.rdv("show 1 --wait --timeout 1000years").succeed();
    cluster.assert_exact("1", AGENTS);
    cluster.rdv("show 1 --wait --timeout 0s").succeed();

    times_out(
        &format!("launch {SLOW} --wait --timeout 1ms"),
        "run 2 has not ended",
    );
    cluster.kill("clock");
    times_out("show 2 --wait --timeout 1ms", "waits for the clock");

    cluster.rdv("show 2 --timeout 1s").refuse("--wait");
    for (flags, words) in [
        ("30", "with its unit"),
        ("-1s", "with its unit"),
        ("1s --detach", "--detach"),
    ] {
        cluster
            .rdv(&format!("launch {AGENTS} --timeout {flags}"))
            .refuse(words);
    }
}

#[test]
fn a_timeout_also_ends_the_wait_for_a_paused_clock() {
    let cluster = Cluster::up("ring:4");
    let (run, address) = (cluster.detach(SLOW), cluster.address("clock"));
    signal(cluster.pid("clock"), Signal::STOP);
    let show = format!("show {run} --wait --timeout 1ms");
    let late = cluster.rdv(&show).finish();
    assert_eq!(late.status, 124, "{}", late.stderr);
    assert!(
        late.stderr.contains("waits for the clock"),
        "{}",
        late.stderr
    );
    for command in [
        format!("{show} --clock {address}"),
        format!("launch {AGENTS} --timeout 1ms"),
    ] {
        cluster.rdv(&command).refuse("within the --timeout of 1ms");
    }
}

#[test]
fn cancel_all_ends_the_runs_in_flight_and_no_other() {
    let cluster = Cluster::up("ring:4");
    assert_eq!(
        cluster.rdv("cancel --all").succeed(),
        "No run is in flight.\n"
    );
    cluster.detach(SLOW);
    cluster.rdv(&format!("launch {AGENTS}")).succeed();
    cluster.detach(SLOW);
    cluster.rdv("cancel 1 --all").refuse("cannot be used with");
    cluster.rdv("cancel").refuse("--all");
    let outcomes = |command| {
        let runs = cluster.rdv(command).json();
        let runs = runs.as_array().unwrap().iter();
        json!(Vec::from_iter(runs.map(|it| [&it["run"], &it["outcome"]])))
    };
    assert_eq!(
        outcomes("cancel --all --json"),
        json!([["3", "cancelled"], ["1", "cancelled"]])
    );
    assert_eq!(
        outcomes("runs --json"),
        json!([["3", "cancelled"], ["2", "met"], ["1", "cancelled"]])
    );
    assert_eq!(outcomes("cancel --all --json"), json!([]));
}

/// Follows the logs of node 1 through a kill and until `down`.
pub fn follow_logs(cluster: &Cluster) -> String {
    let file = cluster.folder().join("followed");
    let mut follower = Background::logging_to(&file, &mut cluster.rdv("logs 1 --follow"));
    let followed = || fs::read_to_string(&file).unwrap();
    let attachments = |log: &str| log.matches("attached to the clock").count();
    let before = attachments(&cluster.rdv("logs 1").succeed());
    wait_until("the lines so far", || {
        attachments(&followed()) >= before.max(1)
    });
    cluster.rdv("fault kill 1").succeed();
    cluster.rdv("heal").succeed();
    wait_until("the new daemon's lines", || {
        attachments(&followed()) > before
    });
    cluster.rdv("down").succeed();
    assert_eq!(follower.finish().status, 0, "{}", followed());
    followed()
}

#[test]
fn logs_are_followed_through_a_restart_until_the_cluster_is_down() {
    let cluster = Cluster::up("path:2");
    // As in `| grep -m 1`, where nothing more is written that would show the closed pipe.
    let mut piped = cluster.rdv("logs --follow --tail 0");
    let mut piped = piped.stdout(Stdio::piped()).spawn().unwrap();
    drop(piped.stdout.take());
    assert!(wait_for("the end", || piped.try_wait().unwrap()).success());
    assert_eq!(follow_logs(&cluster), cluster.rdv("logs 1").succeed());
    let tail = cluster.rdv("logs --tail 2").succeed();
    assert_eq!(cluster.rdv("logs -f --tail 2").succeed(), tail);
}
