//! `rdv fault` on pods.

use super::namespace::{Namespace, with_all_workers};
use crate::{
    harness::Run,
    injection::{a_run_outlasts_its_clock, holds_a_run_until_healed, inject, listed},
    waiting::follow_logs,
};

#[test]
#[ignore = "needs Kubernetes"]
fn a_kill_and_a_cut_hold_a_run_until_they_are_healed_and_up_and_down_leave_none() {
    let _workers = with_all_workers();
    let lab = Namespace::new("ring:4");
    lab.up("").succeed();
    let before = lab.containers();
    holds_a_run_until_healed(&lab, "kill 2", "node 2", || {
        assert_eq!(lab.list("pods").len(), 4);
    });
    holds_a_run_until_healed(&lab, "cut 1 2", "the link from node 1 to node 2", || {});
    let mut replaced = lab.containers();
    replaced.retain(|process, container| before[process] != *container);
    assert_eq!(Vec::from_iter(replaced.keys()), ["node-2"]);
    let log = lab.rdv("logs 2").succeed();
    assert_eq!(log.matches("attached to the clock").count(), 2, "{log}");
    lab.rdv("fault pause 1").refuse("`rdv fault kill NODE`");
    a_run_outlasts_its_clock(&lab, "kill");

    for command in ["up", "down"] {
        inject(&lab, "cut 0 1");
        inject(&lab, "kill 3 --for 1h");
        lab.rdv(command).succeed();
        assert_eq!(listed(&lab), [""; 0]);
        assert_eq!(lab.is_whole(), command == "up");
    }
}

#[test]
#[ignore = "needs Kubernetes"]
fn logs_are_followed_through_a_new_pod_until_the_cluster_is_down() {
    let _workers = with_all_workers();
    let lab = Namespace::new("path:2");
    lab.up("").succeed();
    let (followed, kept) = (follow_logs(&lab), lab.rdv("logs 1").succeed());
    // A pod's log is kept before it stops, so a follower may also have seen its last lines.
    let of_both = followed.lines().filter(|it| kept.contains(it));
    assert_eq!(Vec::from_iter(of_both), Vec::from_iter(kept.lines()));
}
