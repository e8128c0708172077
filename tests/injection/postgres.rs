//! Faults where several clocks stand by for each other.

use super::{WALKER, assert_whole, inject, listed};
use crate::{
    harness::{Cluster, Run, postgres::Postgres, wait_until},
    postgres::active_clock,
};

#[test]
#[ignore = "needs PostgreSQL"]
fn faults_pass_to_the_next_clock_and_one_that_is_active_again_keeps_none_of_its_own() {
    let database = Postgres::start();
    let cluster = Cluster::new("ring:4");
    let mut up = cluster.rdv("up ring:4 --clocks 2 --latency 1ms");
    up.env("RDV_STORE", database.url_with_password()).succeed();
    let first = active_clock(|| cluster.status(), None);
    let old_cut = inject(&cluster, "cut 1 2");
    let run = cluster.detach(WALKER);
    cluster.assert_waits_for(&run, "the link from node 1 to node 2");

    let pause = inject(&cluster, "pause clock");
    let second = active_clock(|| cluster.status(), Some(first));
    cluster.assert_waits_for(&run, "the link from node 1 to node 2");
    assert_eq!(listed(&cluster), ["pause clock", "cut 1 2"]);
    assert!(
        cluster
            .rdv("status")
            .succeed()
            .contains("paused on purpose")
    );
    inject(&cluster, "cut 2 3");
    cluster
        .rdv(&format!("heal --id {old_cut} --id {pause}"))
        .succeed();
    cluster.assert_waits_for(&run, "the link from node 2 to node 3");

    inject(&cluster, "kill clock");
    assert_eq!(active_clock(|| cluster.status(), Some(second)), first);
    cluster.assert_waits_for(&run, "the link from node 2 to node 3");
    assert_eq!(listed(&cluster), ["kill clock", "cut 2 3"]);
    assert_eq!(cluster.status()["latency"], "1ms");

    inject(&cluster, "kill clock");
    cluster.assert_waits_for(&run, "the clock");
    cluster.rdv("heal").succeed();
    assert_whole(&cluster);
    cluster.assert_exact(&run, WALKER);
    wait_until("both clocks", || {
        cluster.rdv("status").succeed().contains("standing by")
    });

    let chaos = cluster.rdv(&format!("launch {WALKER} --chaos 6")).succeed();
    assert!(chaos.contains("kill clock\n"), "{chaos}");
    assert!(chaos.ends_with("are the simulator's.\n"), "{chaos}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_clock_that_crashed_is_told_from_one_that_was_killed_on_purpose() {
    let database = Postgres::start();
    let cluster = Cluster::new("ring:3");
    let mut up = cluster.rdv("up ring:3 --clocks 2");
    up.env("RDV_STORE", database.url_with_password()).succeed();
    let killed = active_clock(|| cluster.status(), None);
    inject(&cluster, "kill clock");
    let crashed = active_clock(|| cluster.status(), Some(killed));
    cluster.kill("clock");

    let status = cluster.rdv("status").succeed();
    // The first line is the header.
    let row = |clock: usize| status.lines().nth(1 + clock).unwrap();
    assert!(
        row(killed).ends_with("killed on purpose") && row(crashed).ends_with("down"),
        "{status}"
    );
}
