//! `rdv restore`.

use std::fs;

use super::{AGENTS, carrying, finish, history, store};
use crate::harness::{Background, Cluster, Run, wait_until};

fn incarnation(cluster: &Cluster) -> u64 {
    let store = rusqlite::Connection::open(store(cluster, "")).unwrap();
    store
        .query_row("SELECT incarnation FROM cluster", [], |row| row.get(0))
        .unwrap()
}

/// Run 1 is in `backup.db`; runs 2 and 3 are in the log of a clock that crashed.
fn crashed_after_a_backup() -> Cluster {
    let cluster = Cluster::up("ring:4");
    finish(&cluster, AGENTS);
    cluster.rdv("backup backup.db").succeed();
    finish(&cluster, &carrying(&cluster, 5 << 20));
    finish(&cluster, AGENTS);
    cluster.kill("clock");
    assert!(fs::metadata(store(&cluster, "-wal")).unwrap().len() > 0);
    cluster
}

#[test]
fn a_restore_after_a_crash_keeps_what_it_replaces_and_repeats_no_number() {
    let cluster = crashed_after_a_backup();
    cluster.repair();
    cluster.kill("clock");
    // As beside a store of rdv 0.1.0.
    fs::remove_file(cluster.directory().join("runs.last-numbers")).unwrap();
    let restored = cluster.rdv("restore backup.db --json").json();
    assert_eq!(
        (&restored["runs"], &restored["next_run"]),
        (&1.into(), &4.into())
    );
    assert!(!store(&cluster, "-wal").exists());
    cluster.repair();
    assert_eq!(incarnation(&cluster), 3);
    cluster.assert_exact("1", AGENTS);
    finish(&cluster, AGENTS);
    assert_eq!(history(&cluster), [1, 4]);

    cluster.rdv("down").succeed();
    cluster
        .rdv("restore")
        .arg(restored["replaced"].as_str().unwrap())
        .succeed();
    cluster.repair();
    finish(&cluster, AGENTS);
    assert_eq!(history(&cluster), [1, 2, 3, 5]);
}

#[test]
fn numbers_do_not_repeat_even_if_the_old_store_is_ruined_or_gone() {
    let cluster = crashed_after_a_backup();
    fs::remove_file(store(&cluster, "-wal")).unwrap();
    fs::write(store(&cluster, ""), "ruined").unwrap();
    cluster.rdv("restore backup.db").succeed();
    assert_eq!(fs::read(store(&cluster, ".replaced-1")).unwrap(), b"ruined");
    cluster.repair();
    assert_eq!(
        (cluster.detach(AGENTS), incarnation(&cluster)),
        ("4".into(), 2)
    );

    cluster.rdv("down").succeed();
    fs::remove_file(store(&cluster, "")).unwrap();
    cluster.repair();
    assert_eq!(
        (cluster.detach(AGENTS), incarnation(&cluster)),
        ("5".into(), 3)
    );
}

#[test]
fn a_backup_that_is_copied_over_the_store_after_a_crash_is_not_corrupted() {
    let cluster = crashed_after_a_backup();
    fs::copy(cluster.folder().join("backup.db"), store(&cluster, "")).unwrap();
    cluster.rdv("runs").finish();
    cluster.repair();
    cluster.assert_exact("1", AGENTS);
    finish(&cluster, AGENTS);
    assert_eq!(history(&cluster), [1, 4]);
    cluster.rdv("backup checked.db").succeed();
}

#[test]
fn a_waiting_command_never_prints_the_result_of_another_run_with_its_number() {
    let cluster = Cluster::up("ring:4");
    let mut waiting =
        Background::start(&mut cluster.rdv(&format!("launch {AGENTS} --round-time 1h")));
    wait_until("the launch", || history(&cluster) == [1]);
    let other = Cluster::up("ring:4");
    finish(&other, "1@0 2@1");
    other
        .rdv("backup")
        .arg(cluster.folder().join("other.db"))
        .succeed();

    cluster.kill("clock");
    cluster.rdv("restore other.db").succeed();
    cluster.repair();
    waiting.refuse("run 1 is no longer in the cluster's history");
}

#[test]
fn a_live_cluster_and_a_foreign_damaged_or_newer_file_are_refused_and_nothing_changes() {
    let cluster = Cluster::up("ring:4");
    finish(&cluster, &carrying(&cluster, 100_000));
    cluster.rdv("backup backup.db").succeed();
    cluster.rdv("restore backup.db").refuse("is running");
    cluster
        .rdv("restore backup.db --config .rdv/clock.toml")
        .refuse("another clock is using");
    let other = Cluster::up("ring:5");
    other
        .rdv("backup")
        .arg(cluster.folder().join("ring5.db"))
        .succeed();
    cluster.rdv("down").succeed();

    let whole = fs::read(cluster.folder().join("backup.db")).unwrap();
    let plain = fs::read(store(&cluster, "")).unwrap();
    let with = |bytes: &[u8], index: usize, byte: u8| {
        [&bytes[..index], &[byte], &bytes[index + 1..]].concat()
    };
    let listing = || fs::read_dir(cluster.directory()).unwrap().count();
    let files = listing();
    for (bytes, complaint) in [
        (Vec::new(), "is not a backup"),
        (b"somebody's notes".repeat(100), "is not a backup"),
        (with(&plain, 68, 0), "is not a backup"),
        (with(&plain, 63, 99), "newer rdv"),
        (with(&plain, 3 * 4096, 0xff), "is damaged"),
        (with(&whole, whole.len() - 10_000, 0xff), "is damaged"),
        (whole[..whole.len() - 1].to_vec(), "is damaged"),
        (whole[..8 * 4096].to_vec(), "is damaged"),
    ] {
        fs::write(cluster.folder().join("bad.db"), bytes).unwrap();
        let error = cluster.rdv("restore bad.db").refuse(complaint);
        assert!(error.starts_with("error: bad.db "), "{error}");
    }
    cluster
        .rdv("restore ring5.db")
        .refuse("ring5.db holds the runs of another topology");
    cluster
        .rdv("restore missing.db")
        .refuse("cannot open missing.db");
    cluster.rdv("restore /dev/zero").refuse("is not a backup");
    let live = store(&other, "");
    other.detach(AGENTS);
    cluster.rdv("restore").arg(live).refuse("-wal file");
    assert!(fs::read(store(&cluster, "")).unwrap() == plain && listing() == files);
}
