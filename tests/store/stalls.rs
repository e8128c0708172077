//! The store is locked, or the clock stalls or restarts.

use rusqlite::Connection;
use rustix::process::Signal;

use super::{AGENTS, history, is_healthy, store};
use crate::harness::{Background, Cluster, Run, signal, wait_until};

#[test]
fn a_write_waits_for_another_programs_lock_and_then_gives_up_with_no_effect() {
    let cluster = Cluster::up("ring:4");
    let other = Connection::open(store(&cluster, "")).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    let refusal = cluster
        .rdv(&format!("launch {AGENTS}"))
        .refuse("keeps the clock's store locked");
    assert!(!refusal.contains("may exist") && !is_healthy(&cluster));
    other.execute_batch("COMMIT").unwrap();
    assert_eq!(cluster.detach(AGENTS), "1");
}

#[test]
fn a_launch_with_no_answer_says_how_to_repeat_it_and_that_makes_one_run() {
    let cluster = Cluster::up("ring:4");
    let (clock, address) = (
        cluster.pid("clock"),
        cluster.process("clock")["address"].take(),
    );
    signal(clock, Signal::STOP);
    // With a directory it stops at comparing topologies, before it has sent the launch.
    let error = cluster
        .rdv(&format!("launch {AGENTS}"))
        .refuse("cannot reach the clock");
    assert!(!error.contains("may exist"), "{error}");
    let error = cluster
        .rdv(&format!(
            "launch {AGENTS} --clock {}",
            address.as_str().unwrap()
        ))
        .refuse("the run may exist");
    signal(clock, Signal::CONT);
    let id = error.rsplit("--request-id ").next().unwrap().trim();
    for _ in 0..2 {
        cluster
            .rdv(&format!("launch {AGENTS} --request-id {id}"))
            .succeed();
    }
    assert_eq!(history(&cluster), [1]);

    cluster.rdv("down").succeed();
    assert!(
        !cluster
            .rdv(&format!("launch {AGENTS}"))
            .refuse("is down")
            .contains("may exist")
    );
}

#[test]
fn a_launch_that_stops_waiting_names_its_run() {
    let cluster = Cluster::up("ring:4");
    let mut launch =
        Background::start(&mut cluster.rdv(&format!("launch {AGENTS} --round-time 1h")));
    wait_until("the launch", || history(&cluster) == [1]);
    cluster.rdv("down").succeed();
    launch.refuse("run 1 exists");
}

#[test]
fn a_paced_run_in_a_long_wait_keeps_its_round_through_a_stop_and_a_crash() {
    let cluster = Cluster::up("ring:4");
    std::fs::write(
        cluster.folder().join("long.rhai"),
        "fn step(view) { wait(1000000) }",
    )
    .unwrap();
    let run = cluster.detach("1@0 2@2 --algorithm long.rhai --round-time 5ms");
    wait_until("some rounds", || cluster.round(&run) > 50);
    cluster.rdv("down").succeed();
    let stopped = cluster.round(&run);
    assert!(stopped > 50, "{stopped}");
    cluster.repair();
    assert!(cluster.round(&run) >= stopped);

    let stored = || {
        let store = rdv_clock_sync::Store::open(&store(&cluster, "")).unwrap();
        store.run(rdv_proto::RunId(1)).unwrap().unwrap().round
    };
    wait_until("a checkpoint", || stored() > stopped + 50);
    cluster.kill("clock");
    cluster.repair();
    assert!(cluster.round(&run) > stopped + 50);
}
