//! Children whose steps never end: they hold up nobody, and are ended with all that they have started.

use std::{fs, process::Command};

use rustix::process::Signal;

use super::{WALK, WALKER, put_agent};
use crate::{
    harness::{Background, Cluster, Run, children_of, is_running, signal, wait_until},
    readings::put,
};

/// It starts a worker, and an orphan in a session of its own, which both hold its output open. It
/// notes all three pids on one line. The sleeps outlast a test's patience, but not by much.
const HANG: &str = r#"
    sleep 200 & worker=$!
    orphan=$(setsid sleep 200 >&3 & echo $!)
    echo $$ $worker $orphan >>pids
    wait"#;

/// Puts `hang.sh`, which hangs if `condition` holds, and otherwise walks.
fn put_hanging(cluster: &Cluster, condition: &str) {
    let step = format!("exec 3>&1\nif {condition}; then {HANG}\nfi\n{WALKER}");
    put_agent(cluster, "hang.sh", &step);
}

fn asked(words: &str) -> String {
    format!("case $question in *'{words}'*) true;; *) false;; esac")
}

/// The limit on a step's time ends nothing in these tests.
fn patient(cluster: &Cluster, arguments: &str) -> Command {
    let mut command = cluster.rdv(arguments);
    command.env("RDV_STEP_SECONDS", "1000");
    command
}

/// The processes of each step that has hung, once there are at least `steps`.
#[track_caller]
fn hung(cluster: &Cluster, steps: usize) -> Vec<Vec<u32>> {
    let read = || fs::read_to_string(cluster.folder().join("pids")).unwrap_or_default();
    wait_until("steps to hang", || read().lines().count() >= steps);
    let pids = |line: &str| line.split(' ').map(|it| it.parse().unwrap()).collect();
    read().lines().map(pids).collect()
}

#[track_caller]
fn assert_end(pids: &[u32], after: &str) {
    wait_until(&format!("{pids:?} to end after {after}"), || {
        !pids.iter().any(|it| is_running(*it))
    });
}

#[track_caller]
pub fn assert_gets_through(cluster: &Cluster, arguments: &str) {
    let run = cluster.detach(arguments);
    wait_until(arguments, || cluster.show(&run)["outcome"] != "running");
    assert_eq!(cluster.show(&run)["outcome"], "reached");
}

#[test]
fn hung_children_hold_up_no_other_run() {
    let cluster = Cluster::new("ring:3");
    put_hanging(&cluster, &asked(r#""label":1,"#));
    put_agent(&cluster, "walk.sh", WALKER);
    put(&cluster, "files/0/gauge", "1");
    let reads = r#"fn step(view) { this.gauge = read("gauge"); leave(0) }"#;
    put(&cluster, "reads.rhai", reads);
    let up = "up ring:3 --agent hang.sh --agent walk.sh --readings files";
    patient(&cluster, up).succeed();
    let hang = |runs| (0..runs).for_each(|_| drop(cluster.detach(&format!("{WALK} hang.sh"))));

    hang(5);
    assert_gets_through(&cluster, "2@0 --goal explore --algorithm hang.sh");
    hang(13);
    hung(&cluster, 16);
    assert_gets_through(&cluster, &format!("{WALK} reads.rhai"));
    assert_gets_through(&cluster, &format!("{WALK} walk.sh"));
    assert_eq!(
        hung(&cluster, 16).len(),
        16,
        "an agent's children are limited"
    );
}

#[test]
fn a_step_ends_when_its_run_is_cancelled_or_evicted() {
    let cluster = Cluster::new("ring:3");
    // In the middle of a window, the clock does not know where the agent is.
    put_hanging(&cluster, &asked(r#""round":2,"#));
    patient(&cluster, "up ring:3 --agent hang.sh").succeed();
    let run = cluster.detach(&format!("{WALK} hang.sh"));
    let first = hung(&cluster, 1).remove(0);
    cluster.kill("clock");
    assert_end(&first, "the clock's end");

    cluster.repair();
    hung(&cluster, 2);
    assert_eq!(cluster.show(&run)["outcome"], "running");
    cluster.rdv(&format!("cancel {run}")).succeed();
    assert_end(&hung(&cluster, 2).concat(), "cancel");
}

#[test]
fn nothing_that_a_child_has_started_outlives_its_daemon() {
    for how in ["fault kill 0", "down"] {
        let cluster = Cluster::new("ring:3");
        put_hanging(&cluster, "true");
        patient(&cluster, "up ring:3 --agent hang.sh").succeed();
        cluster.detach(&format!("{WALK} hang.sh"));
        let mut pids = hung(&cluster, 1).concat();
        pids.extend(children_of(cluster.pid("0")).iter().map(|it| it.0));
        cluster.rdv(how).succeed();
        assert_end(&pids, how);
    }
}

#[test]
fn nothing_that_a_child_has_started_outlives_a_command() {
    for command in [
        "simulate ring:3 1@0",
        "run ring:3 1@0",
        "check ring:3 --agents 1",
    ] {
        for ending in [Signal::TERM, Signal::KILL] {
            let cluster = Cluster::new("ring:3");
            put_hanging(&cluster, "true");
            let command = format!("{command} --goal explore --algorithm hang.sh");
            let started = Background::start(&mut patient(&cluster, &command));
            hung(&cluster, 1);
            signal(started.pid(), ending);
            assert_end(&[started.pid()], &command);
            assert_end(&hung(&cluster, 1).concat(), &command);
        }
    }
}

#[test]
fn a_killed_child_is_asked_again_though_its_workers_hold_its_output() {
    let cluster = Cluster::new("ring:3");
    put_hanging(&cluster, "[ ! -e pids ]");
    patient(&cluster, "up ring:3 --agent hang.sh").succeed();
    let arguments = format!("{WALK} hang.sh");
    let run = cluster.detach(&arguments);
    let pids = hung(&cluster, 1).concat();
    signal(pids[0], Signal::KILL);
    assert_end(&pids, "the child's end");
    cluster.assert_exact(&run, &arguments);
}

#[test]
fn a_child_whose_warden_is_killed_is_replaced() {
    let cluster = Cluster::new("ring:3");
    let step = "[ -e pids ] || { sleep 200 & echo $$ $! >pids; wait; }";
    put_agent(&cluster, "hang.sh", &format!("{step}\n{WALKER}"));
    patient(&cluster, "up ring:3 --agent hang.sh").succeed();
    let arguments = format!("{WALK} hang.sh");
    let run = cluster.detach(&arguments);
    let pids = hung(&cluster, 1).concat();
    signal(children_of(cluster.pid("0"))[0].0, Signal::KILL);
    assert_end(&pids, "the warden's end");
    cluster.assert_exact(&run, &arguments);
}
