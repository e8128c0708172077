//! `rdv backup`, and the call behind it.

use std::fs;

use rdv_proto::operator::{BackupRequest, upkeep_client::UpkeepClient};

use super::{AGENTS, OPEN, assert_carried, carrying, finish, history, store};
use crate::harness::{Cluster, Run};

#[tokio::test]
async fn a_backup_is_of_one_moment_while_runs_start_and_end_beside_its_slow_reader() {
    let cluster = Cluster::up("ring:4");
    // Far more than the buffers between the clock and its reader hold.
    let heavy = carrying(&cluster, 8 << 20);
    let before: Vec<String> = (0..3).map(|_| finish(&cluster, &heavy)).collect();
    let open = cluster.detach(OPEN);

    let url = format!("http://{}", cluster.address("clock"));
    let mut clock = UpkeepClient::connect(url).await.unwrap();
    let mut chunks = clock.backup(BackupRequest {}).await.unwrap().into_inner();
    let mut backup = chunks.message().await.unwrap().unwrap().data.to_vec();
    // On another thread, so that this one answers the clock's pings.
    let beside = tokio::task::spawn_blocking(move || {
        cluster.rdv(&format!("cancel {open}")).succeed();
        finish(&cluster, &heavy);
        cluster
    });
    let cluster = beside.await.unwrap();
    while let Some(chunk) = chunks.message().await.unwrap() {
        backup.extend(chunk.data);
    }
    fs::write(cluster.folder().join("backup.db"), backup).unwrap();
    for command in ["down", "restore backup.db"] {
        cluster.rdv(command).succeed();
    }
    assert_eq!(history(&cluster), [1, 2, 3, 4]);
    assert_eq!(cluster.show("4")["outcome"], "running");
    before.iter().for_each(|run| assert_carried(&cluster, run));
}

#[test]
fn a_backup_has_the_runs_that_are_only_in_the_log() {
    let cluster = Cluster::up("ring:4");
    // A reader keeps later commits from being copied into the database.
    let reader = rusqlite::Connection::open(store(&cluster, "")).unwrap();
    reader
        .execute_batch("BEGIN; SELECT count(*) FROM runs")
        .unwrap();
    let run = finish(&cluster, &carrying(&cluster, 1 << 20));
    cluster.rdv("backup live.db").succeed();
    cluster.kill("clock");
    drop(reader);
    finish_after_a_crash(&cluster);
    assert_eq!(cluster.rdv("backup crashed.db --json").json()["runs"], 2);

    cluster.rdv("restore live.db").succeed();
    assert_eq!(history(&cluster), [1]);
    assert_carried(&cluster, &run);
    cluster.rdv("restore crashed.db").succeed();
    cluster.assert_exact("2", AGENTS);
}

fn finish_after_a_crash(cluster: &Cluster) {
    cluster.repair();
    finish(cluster, AGENTS);
    cluster.kill("clock");
}

#[test]
fn a_backup_replaces_only_an_earlier_one_and_also_goes_through_a_pipe() {
    let cluster = Cluster::up("ring:4");
    fs::write(cluster.folder().join("notes"), "mine").unwrap();
    for file in [
        "notes",
        ".rdv/runs.db",
        ".rdv/runs.db-wal",
        ".rdv/runs.db.lock",
    ] {
        cluster
            .rdv(&format!("backup {file}"))
            .refuse("would overwrite");
    }
    cluster
        .rdv("backup nowhere/backup.db")
        .refuse("there is no folder");
    cluster.rdv("backup .rdv").refuse("cannot write .rdv");
    for runs in 0..2 {
        assert_eq!(cluster.rdv("backup backup.db --json").json()["runs"], runs);
        finish(&cluster, AGENTS);
    }
    assert_eq!(fs::read_dir(cluster.folder()).unwrap().count(), 3);

    let piped = cluster.folder().join("piped");
    fs::write(&piped, cluster.rdv("backup -").output().unwrap().stdout).unwrap();
    cluster.rdv("down").succeed();
    let mut restore = cluster.rdv("restore - --json --config .rdv/clock.toml");
    assert_eq!(
        restore.stdin(fs::File::open(piped).unwrap()).json()["runs"],
        2
    );
}
