//! The store cannot grow: on a small file system, or under a limit on the clock's files.

use std::{fs, path::PathBuf, process::Command};

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};

use super::{AGENTS, OPEN, assert_carried, carrying, empty_the_log, finish, history, is_healthy};
use crate::harness::{Cluster, Run, wait_until};

enum Disk {
    /// Needs no privilege, but a write fails with another error than on a full disk.
    Limited,
    Mounted(PathBuf),
}

impl Disk {
    fn limited() -> (Cluster, Self) {
        let cluster = Cluster::new("ring:4");
        // Or the limit would kill the clock.
        Command::new("sh")
            .args(["-c", "trap '' XFSZ; exec \"$0\" up ring:4 --cluster .rdv"])
            .arg(cluster.rdv("").get_program())
            .current_dir(cluster.folder())
            .succeed();
        (cluster, Self::Limited)
    }

    fn mounted() -> (Cluster, Self) {
        let cluster = Cluster::new("ring:4");
        fs::create_dir(cluster.directory()).unwrap();
        Command::new("mount")
            .args(["-t", "tmpfs", "-o", "size=48m", "tmpfs"])
            .arg(cluster.directory())
            .succeed();
        let disk = Self::Mounted(cluster.directory());
        cluster.repair();
        (cluster, disk)
    }

    /// With `None`, there is room again.
    fn leave(&self, cluster: &Cluster, room: Option<u64>) {
        let filler = cluster.directory().join("filler");
        match (self, room) {
            (Self::Limited, _) => {
                let clock = Pid::from_raw(cluster.pid("clock") as i32);
                let maximum = getrlimit(Resource::Fsize).maximum;
                let current = room.or(maximum);
                prlimit(clock, Resource::Fsize, Rlimit { current, maximum }).unwrap();
            }
            (Self::Mounted(_), Some(room)) => {
                assert!(fs::write(&filler, vec![0; 64 << 20]).is_err());
                let filler = fs::File::options().write(true).open(filler).unwrap();
                filler
                    .set_len(filler.metadata().unwrap().len() - room)
                    .unwrap();
            }
            (Self::Mounted(_), None) => fs::remove_file(filler).unwrap(),
        }
    }

    fn complaint(&self) -> &'static str {
        match self {
            Self::Limited => "disk I/O error",
            Self::Mounted(_) => "is full",
        }
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        if let Self::Mounted(folder) = self {
            crate::harness::rdv("down --cluster").arg(&folder).finish();
            Command::new("umount").arg("--lazy").arg(folder).finish();
        }
    }
}

fn is_held_back(cluster: &Cluster, disk: &Disk, run: &str) -> bool {
    let cause = cluster.show(run)["waiting_for"][0].clone();
    cause
        .as_str()
        .is_some_and(|it| it.contains(disk.complaint()))
}

fn refusals_have_no_effect((cluster, disk): (Cluster, Disk)) {
    let open = cluster.detach(OPEN);
    // It cannot end before the disk is full.
    cluster.kill("2");
    let waiting = cluster.detach(AGENTS);
    carrying(&cluster, 4 << 20);

    disk.leave(&cluster, Some(1 << 20));
    cluster
        .rdv("launch 2@1 --join 1 --detach --carry 2=payload")
        .refuse(disk.complaint());
    disk.leave(&cluster, None);
    empty_the_log(&cluster);

    disk.leave(&cluster, Some(0));
    for command in [
        "cancel 1",
        "cancel 2",
        "launch 3@1 --join 1 --detach",
        "launch 1@0 2@1",
    ] {
        cluster.rdv(command).refuse(disk.complaint());
    }
    assert!(!is_healthy(&cluster));
    cluster.repair();
    wait_until("the outcome to be held back", || {
        is_held_back(&cluster, &disk, &waiting)
    });

    disk.leave(&cluster, None);
    wait_until("health to return", || is_healthy(&cluster));
    cluster.assert_exact(&waiting, AGENTS);
    for _before_and_after_a_crash in 0..2 {
        let (run, seen) = (cluster.show(&open), cluster.round(&open));
        assert!(
            run["outcome"] == "running" && run["agents"].as_array().unwrap().len() == 1,
            "{run}"
        );
        wait_until("the run to go on", || cluster.round(&open) > seen);
        cluster.kill("clock");
        cluster.repair();
    }
    assert_eq!(history(&cluster), [1, 2]);
}

fn one_save_holds_back_no_other((cluster, disk): (Cluster, Disk)) {
    cluster.kill("1");
    let heavy = cluster.detach(&carrying(&cluster, 6 << 20));
    empty_the_log(&cluster);
    disk.leave(&cluster, Some(2 << 20));
    cluster.repair();
    wait_until("the outcome to be held back", || {
        is_held_back(&cluster, &disk, &heavy)
    });

    cluster.assert_exact(&cluster.detach(AGENTS), AGENTS);
    let open = cluster.detach(OPEN);
    cluster.rdv(&format!("cancel {open}")).succeed();
    assert!(is_held_back(&cluster, &disk, &heavy) && !is_healthy(&cluster));
    disk.leave(&cluster, None);
    assert_carried(&cluster, &heavy);
    assert!(is_healthy(&cluster));
}

#[test]
fn a_launch_join_or_cancel_that_the_store_refuses_has_no_effect() {
    refusals_have_no_effect(Disk::limited());
}

#[test]
fn a_save_that_does_not_fit_holds_back_no_other_run() {
    one_save_holds_back_no_other(Disk::limited());
}

#[test]
#[ignore = "privileged: mounts a small file system"]
fn privileged_a_launch_join_or_cancel_that_a_full_disk_refuses_has_no_effect() {
    refusals_have_no_effect(Disk::mounted());
}

#[test]
#[ignore = "privileged: mounts a small file system"]
fn privileged_a_save_that_does_not_fit_on_the_disk_holds_back_no_other_run() {
    one_save_holds_back_no_other(Disk::mounted());
}

#[test]
#[ignore = "privileged: mounts a small file system"]
fn privileged_a_store_that_has_filled_its_disk_can_be_backed_up_and_pruned() {
    let (cluster, disk) = Disk::mounted();
    let heavy = carrying(&cluster, 1 << 20);
    let (mut launched, mut last) = (0, String::new());
    while cluster
        .rdv(&format!("launch --detach {heavy}"))
        .finish()
        .status
        == 0
    {
        launched += 1;
        last = launched.to_string();
        wait_until("the run to end, or to be held back", || {
            cluster.show(&last)["outcome"] == "met" || is_held_back(&cluster, &disk, &last)
        });
    }
    assert_eq!(
        cluster.rdv("backup full.db --json").json()["runs"],
        launched
    );
    let pruned = cluster.rdv("prune --keep 2 --json").json();
    assert!(pruned["bytes_after"].as_u64() < Some(5 << 20), "{pruned}");
    assert_carried(&cluster, &last);
    assert_carried(&cluster, &finish(&cluster, &heavy));
}
