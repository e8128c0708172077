//! The store's files are deleted or replaced under a living clock.

use std::fs;

use super::{AGENTS, OPEN, empty_the_log, finish, history, is_healthy, store};
use crate::harness::{Cluster, Run, wait_until};

/// With run 1 in `early.db`, a plain copy of the store, and run 2 only in the store.
fn cluster_with_an_early_copy() -> Cluster {
    let cluster = Cluster::up("ring:4");
    finish(&cluster, AGENTS);
    cluster.rdv("down").succeed();
    fs::copy(store(&cluster, ""), cluster.folder().join("early.db")).unwrap();
    cluster.repair();
    finish(&cluster, AGENTS);
    cluster
}

#[test]
fn a_deleted_store_takes_no_launch_join_or_cancel_and_a_backup_rescues_its_history() {
    let cluster = Cluster::up("ring:4");
    finish(&cluster, AGENTS);
    let open = cluster.detach("1@0 --open --labels 8 --round-time 1h");
    for suffix in ["", "-wal", "-shm", ".lock"] {
        fs::remove_file(store(&cluster, suffix)).unwrap();
    }
    for command in [
        "launch 1@0 2@1 --detach",
        "launch 2@1 --join 2 --detach",
        "cancel 2",
    ] {
        cluster
            .rdv(command)
            .refuse("was deleted, moved or replaced");
    }
    assert!(!is_healthy(&cluster));
    cluster
        .rdv("health --alive --config .rdv/clock.toml")
        .succeed();
    assert!(
        cluster
            .rdv("status")
            .succeed()
            .contains("cannot write its store")
    );

    for command in ["backup rescued.db", "down", "restore rescued.db", "up"] {
        cluster.rdv(command).succeed();
    }
    cluster.assert_exact("1", AGENTS);
    let run = cluster.show(&open);
    assert!(run["outcome"] == "running" && run["agents"].as_array().unwrap().len() == 1);
    assert_eq!(cluster.detach(AGENTS), "3");
}

#[test]
fn an_idle_clock_notices_a_replaced_store_and_leaves_the_new_file_whole() {
    let cluster = cluster_with_an_early_copy();
    fs::rename(cluster.folder().join("early.db"), store(&cluster, "")).unwrap();
    wait_until("the clock to notice", || !is_healthy(&cluster));
    cluster
        .rdv("launch 1@0 2@1")
        .refuse("was deleted, moved or replaced");
    cluster.kill("clock");
    cluster.repair();
    assert_eq!(history(&cluster), [1]);
    cluster.assert_exact("1", AGENTS);
    assert_eq!(cluster.detach(AGENTS), "3");
}

#[test]
fn a_store_that_is_overwritten_in_place_takes_no_launch() {
    let cluster = Cluster::up("ring:4");
    finish(&cluster, AGENTS);
    cluster.rdv("backup early.db").succeed();
    finish(&cluster, AGENTS);
    fs::copy(cluster.folder().join("early.db"), store(&cluster, "")).unwrap();
    cluster.rdv("launch 1@0 2@1").refuse("was overwritten");
    assert!(!is_healthy(&cluster));
    cluster.rdv("down").succeed();
    cluster.repair();
    assert_eq!(history(&cluster), [1]);
    assert_eq!(cluster.detach(AGENTS), "3");
}

#[test]
fn a_launch_is_refused_or_kept_when_a_plain_copy_is_written_over_the_store() {
    let cluster = cluster_with_an_early_copy();
    // The backup copies the log into the store, so the log no longer hides the change.
    cluster.rdv("backup late.db").succeed();
    finish(&cluster, AGENTS);
    fs::copy(cluster.folder().join("early.db"), store(&cluster, "")).unwrap();
    let launched = cluster.rdv(&format!("launch {AGENTS}")).finish();
    cluster.kill("clock");
    cluster.repair();
    let runs = history(&cluster);
    assert_eq!(
        launched.status == 0,
        runs.contains(&4),
        "{}",
        launched.stderr
    );
    runs.iter()
        .for_each(|run| cluster.assert_exact(&run.to_string(), AGENTS));
}

#[test]
fn a_lost_log_index_or_lock_is_made_anew_and_no_run_is_lost() {
    let cluster = Cluster::up("ring:4");
    let mut runs = Vec::new();
    for suffix in ["-wal", "-shm", ".lock"] {
        runs.push(finish(&cluster, AGENTS));
        fs::remove_file(store(&cluster, suffix)).unwrap();
        runs.push(finish(&cluster, AGENTS));
        assert!(is_healthy(&cluster));
        cluster
            .rdv("prune --config .rdv/clock.toml")
            .refuse("another clock is using");
        cluster.kill("clock");
        cluster.repair();
    }
    runs.iter()
        .for_each(|run| cluster.assert_exact(run, AGENTS));
}

#[test]
fn a_store_whose_folder_is_replaced_takes_no_launch_until_it_is_back() {
    let cluster = Cluster::up("ring:4");
    cluster.rdv("down").succeed();
    let (data, aside) = (
        cluster.directory().join("data"),
        cluster.directory().join("aside"),
    );
    let config = cluster.directory().join("clock.toml");
    let text = fs::read_to_string(&config).unwrap();
    fs::write(config, text.replace("runs.db", "data/runs.db")).unwrap();
    fs::create_dir(&data).unwrap();
    cluster.repair();

    fs::rename(&data, &aside).unwrap();
    fs::create_dir(&data).unwrap();
    cluster
        .rdv("launch 1@0 2@1")
        .refuse("was deleted, moved or replaced");
    fs::rename(&aside, &data).unwrap();
    assert_eq!(finish(&cluster, AGENTS), "1");
    fs::remove_dir_all(&data).unwrap();
    cluster
        .rdv("launch 1@0 2@1")
        .refuse("was deleted, moved or replaced");
}

#[test]
fn a_moved_directory_and_another_programs_checkpoint_are_no_faults() {
    let cluster = Cluster::up("ring:4");
    cluster.detach(OPEN);
    empty_the_log(&cluster);
    finish(&cluster, AGENTS);

    let moved = cluster.folder().join("moved");
    fs::rename(cluster.directory(), &moved).unwrap();
    let launched = cluster
        .rdv(&format!("launch {AGENTS} --cluster moved"))
        .finish();
    fs::rename(moved, cluster.directory()).unwrap();
    assert_eq!(launched.status, 0, "{}", launched.stderr);
    cluster.kill("clock");
    assert_eq!(history(&cluster), [1, 2, 3]);
}
