//! `rdv fault` and `rdv heal`, on local clusters.

mod chaos;
mod latency;
mod permission;
mod postgres;

use std::{fs, process::Command};

use serde_json::{Value, json};

use crate::harness::{Cluster, Run, is_running, repository, wait_until};

/// On a ring of four, the first agent goes round and round until the second is dropped in.
pub const WALKER: &str = "--parachute 1023@0 1@1+60";

/// Returns the fault's id.
#[track_caller]
pub fn inject(cluster: &Cluster, fault: &str) -> String {
    let injected = cluster.rdv(&format!("fault {fault} --json")).json();
    injected["id"].as_str().unwrap().to_owned()
}

/// The faults that `status` lists, each as it is typed.
pub fn listed(cluster: &Cluster) -> Vec<String> {
    let typed = |fault: &Value| {
        let words = [&fault["kind"]]
            .into_iter()
            .chain(fault["nodes"].as_array().unwrap());
        Vec::from_iter(words.map(|word| word.as_str().unwrap())).join(" ")
    };
    cluster.status()["faults"]
        .as_array()
        .unwrap()
        .iter()
        .map(typed)
        .collect()
}

#[track_caller]
fn assert_whole(cluster: &Cluster) {
    let status = cluster.status();
    assert_eq!(status["faults"], json!([]));
    let is_whole = |node: &Value| node["attached"] == true && node["closed_ports"] == json!([]);
    assert!(
        status["nodes"].as_array().unwrap().iter().all(is_whole),
        "{status}"
    );
}

/// On a ring of four, of any kind. `meanwhile` may look at the broken cluster.
#[track_caller]
pub fn holds_a_run_until_healed(
    cluster: &Cluster,
    fault: &str,
    cause: &str,
    meanwhile: impl FnOnce(),
) {
    inject(cluster, fault);
    let run = cluster.detach(WALKER);
    cluster.assert_waits_for(&run, cause);
    assert_eq!(listed(cluster), [fault]);
    meanwhile();
    assert_eq!(cluster.rdv("heal").succeed(), format!("Healed: {fault}.\n"));
    assert_whole(cluster);
    cluster.assert_exact(&run, WALKER);
}

/// A cut keeps the run in flight, and must itself outlast the clock.
#[track_caller]
pub fn a_run_outlasts_its_clock(cluster: &Cluster, verb: &str) {
    inject(cluster, "cut 2 3");
    let run = cluster.detach(WALKER);
    cluster.assert_waits_for(&run, "the link from node 2 to node 3");
    let id = inject(cluster, &format!("{verb} clock"));
    let status = cluster.rdv("status").succeed();
    assert!(
        status.contains("on purpose, and `rdv heal` undoes that"),
        "{status}"
    );
    cluster.rdv(&format!("heal --id {id}")).succeed();
    cluster.assert_waits_for(&run, "the link from node 2 to node 3");
    assert_eq!(listed(cluster), ["cut 2 3"]);
    cluster.rdv("heal").succeed();
    cluster.assert_exact(&run, WALKER);
}

/// The walker crosses that link once in four moves.
#[track_caller]
pub fn a_delay_slows_a_run(cluster: &Cluster) {
    inject(cluster, "delay 1 0 40ms");
    assert_eq!(cluster.status()["faults"][0]["delay_seconds"], 0.04);
    let run = cluster.detach(WALKER);
    cluster.assert_exact(&run, WALKER);
    let shown = cluster.show(&run);
    let crossings = shown["agents"][0]["moves"].as_u64().unwrap() / 4;
    assert!(
        crossings > 10 && shown["seconds"].as_f64().unwrap() >= 0.04 * crossings as f64,
        "{shown}"
    );
    assert_eq!(cluster.rdv("heal").succeed(), "Healed: delay 1 0 40ms.\n");
}

fn is_stopped(pid: u32) -> bool {
    let state = Command::new("ps")
        .args(["-o", "state=", "-p", &pid.to_string()])
        .succeed();
    state.trim().starts_with('T')
}

/// The processes that wait to heal a fault of this cluster.
fn healers(cluster: &Cluster) -> usize {
    let listing = Command::new("ps").args(["-Aww", "-o", "args="]).succeed();
    let folder = cluster.folder().file_name().unwrap().to_str().unwrap();
    listing
        .lines()
        .filter(|it| it.contains("--when-due") && it.contains(folder))
        .count()
}

#[test]
fn a_killed_daemon_is_dead_until_it_is_healed_and_an_accident_is_told_from_it() {
    let cluster = Cluster::up("ring:4");
    let pid = cluster.pid("2");
    holds_a_run_until_healed(&cluster, "kill 2", "node 2", || assert!(!is_running(pid)));

    cluster.kill("1");
    cluster
        .rdv("fault pause 1")
        .refuse("the daemon of node 1 is not running");
    inject(&cluster, "kill 3");
    let status = cluster.rdv("status").succeed();
    let row = |name| status.lines().find(|line| line.starts_with(name)).unwrap();
    assert!(
        row("node 1").ends_with("down") && row("node 3").ends_with("killed on purpose"),
        "{status}"
    );
    cluster.rdv("heal").succeed();
    assert_eq!(cluster.process("1")["attached"], false);
    assert_eq!(cluster.process("3")["attached"], true);
}

#[test]
fn a_paused_daemon_is_stopped_and_goes_on_as_the_same_process() {
    let cluster = Cluster::up("ring:4");
    let pid = cluster.pid("2");
    holds_a_run_until_healed(&cluster, "pause 2", "node 2", || assert!(is_stopped(pid)));
    assert_eq!(cluster.pid("2"), pid);
}

#[test]
fn a_cut_and_a_partition_close_their_links_and_no_others() {
    let cluster = Cluster::up("ring:4");
    let closes = |ports: Value| {
        wait_until("both ends to close", || {
            let nodes = cluster.status()["nodes"].take();
            Value::from_iter(
                nodes
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|it| it["closed_ports"].clone()),
            ) == ports
        });
    };
    let cause = "the link from node 1 to node 2";
    holds_a_run_until_healed(&cluster, "cut 2 1", cause, || {
        closes(json!([[], [0], [1], []]))
    });
    holds_a_run_until_healed(&cluster, "partition 2 3", cause, || {
        closes(json!([[1], [0], [1], [0]]))
    });
    a_delay_slows_a_run(&cluster);
}

#[test]
fn a_run_and_a_cut_outlast_a_killed_clock() {
    a_run_outlasts_its_clock(&Cluster::up("ring:4"), "kill");
}

#[test]
fn a_run_and_a_cut_outlast_a_paused_clock() {
    a_run_outlasts_its_clock(&Cluster::up("ring:4"), "pause");
}

#[test]
fn faults_of_links_outlast_their_daemons_and_one_that_was_healed_stays_healed() {
    let cluster = Cluster::up("ring:6");
    inject(&cluster, "partition 0 1 2");
    let cut = inject(&cluster, "cut 4 3");
    for process in ["2", "3", "clock"] {
        let id = inject(&cluster, &format!("kill {process}"));
        cluster.rdv(&format!("heal --id {id}")).succeed();
    }
    let mut faults = listed(&cluster);
    faults.sort();
    assert_eq!(faults, ["cut 4 3", "partition 0 1 2"]);
    assert_eq!(cluster.process("3")["closed_ports"], json!([0, 1]));

    // Node 4 sleeps through a restart of the clock and the healing, and still remembers the cut.
    let pause = inject(&cluster, "pause 4");
    let kill = inject(&cluster, "kill clock");
    for id in [kill, cut, pause] {
        cluster.rdv(&format!("heal --id {id}")).succeed();
    }
    assert_eq!(listed(&cluster), ["partition 0 1 2"]);
    assert_eq!(cluster.process("4")["closed_ports"], json!([]));
}

#[test]
fn a_fault_with_a_time_heals_after_its_command_has_ended() {
    let cluster = Cluster::up("ring:4");
    for fault in ["kill 2", "pause 1", "cut 0 1", "partition 3", "kill clock"] {
        let pid = cluster.pid("clock");
        inject(&cluster, &format!("{fault} --for 700ms"));
        wait_until(fault, || {
            cluster.process("clock")["up"] == true && listed(&cluster).is_empty()
        });
        assert_eq!(cluster.pid("clock") != pid, fault == "kill clock");
        cluster.assert_exact(&cluster.detach(WALKER), WALKER);
    }
    wait_until("the healers to end", || healers(&cluster) == 0);
}

#[test]
fn down_and_up_leave_no_fault() {
    let cluster = Cluster::up("ring:4");
    for command in ["up", "down"] {
        let paused = cluster.pid("1");
        for fault in [
            "kill 2 --for 1h",
            "pause 1",
            "cut 0 3",
            "delay 0 1 1s --for 1h",
        ] {
            inject(&cluster, fault);
        }
        assert_eq!(healers(&cluster), 1);
        let left = cluster.status()["faults"][0]["seconds_left"]
            .as_f64()
            .unwrap();
        assert!((3000.0..3600.0).contains(&left));
        cluster.rdv("up --latency 1ms").refuse("stop it first");
        assert_eq!(listed(&cluster).len(), 4);
        cluster.rdv(command).succeed();
        assert_eq!(listed(&cluster), [""; 0]);
        wait_until("the healer to end", || healers(&cluster) == 0);
        wait_until("the paused daemon", || {
            is_running(paused) == (command == "up")
        });
        cluster.repair();
        assert_whole(&cluster);
    }
}

#[test]
fn the_commands_in_the_manual_work() {
    let manual = fs::read_to_string(repository().join("docs/faults.md")).unwrap();
    let place = Cluster::new("ring:8");
    let commands = manual
        .lines()
        .filter_map(|line| line.strip_prefix("rdv ")?.split('#').next());
    let run = |command: &str| {
        if command.starts_with("status") {
            place.assert_waits_for("1", "the link from node 2 to node 3");
        }
        place.rdv(command).succeed()
    };
    let printed: String = commands.map(run).collect();
    assert!(
        printed.contains("the link between nodes 2 and 3 is cut.\nRun 1 is waiting"),
        "{printed}"
    );
    assert_eq!(
        printed.matches("at node 3 in round 42").count(),
        2,
        "{printed}"
    );
}

#[test]
fn a_wrong_fault_is_refused_and_breaks_nothing() {
    let cluster = Cluster::up("ring:4");
    for (fault, words) in [
        ("kill 9", "no node \"9\""),
        ("partition 0 nowhere", "no node \"nowhere\""),
        (
            "cut 0 2",
            "node 0 and node 2 are not neighbours; the first has links to node 1, node 3",
        ),
        ("delay 0 0 5ms", "are not neighbours"),
        ("cut clock 0", "the clock has no links"),
        ("partition 0 1 2 3", "name some of the nodes, and not all"),
        ("kill", "kill takes one node"),
        ("pause 1 2", "pause takes one node"),
        ("delay 0 1", "two neighbours and a time"),
        ("delay 0 1 20", "\"20\" is no delay"),
        ("delay 0 1 0ms", "a delay is from 1us to 2s"),
        ("delay 0 1 500000000y", "a delay is from 1us to 2s"),
        ("kill 1 --for soon", "write a time with its unit"),
        ("kill 1 --for -5s", "write a time with its unit"),
        ("kill 1 --for 0s", "a fault lasts from 1ms to 24h"),
        (
            "melt 1",
            "possible values: kill, pause, cut, partition, delay",
        ),
    ] {
        cluster.rdv(&format!("fault {fault}")).refuse(words);
    }
    assert_whole(&cluster);
    assert_eq!(
        cluster.rdv("heal").succeed(),
        "There is no injected fault to heal.\n"
    );
    cluster.rdv("down").succeed();
    cluster.rdv("fault kill 1").refuse("is down");
    cluster.rdv("fault cut 0 1").refuse("is down");
}
