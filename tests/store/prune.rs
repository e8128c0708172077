//! `rdv prune`.

use std::fs;

use super::{AGENTS, OPEN, assert_carried, carrying, finish, history, store};
use crate::{
    harness::{Cluster, Run, repository},
    released,
};

fn bytes_on_disk(cluster: &Cluster) -> u64 {
    let size = |suffix| fs::metadata(store(cluster, suffix)).map_or(0, |file| file.len());
    size("") + size("-wal")
}

#[test]
fn a_prune_keeps_what_is_in_flight_new_or_young_and_no_number_repeats() {
    let cluster = Cluster::up("ring:4");
    let open = cluster.detach(OPEN);
    for _ in 0..4 {
        finish(&cluster, AGENTS);
    }
    for (flags, kept) in [
        ("--older-than 30d", &[1, 2, 3, 4, 5][..]),
        ("--keep 1 --older-than 1h", &[1, 2, 3, 4, 5]),
        ("--keep 18446744073709551615", &[1, 2, 3, 4, 5]),
        ("--keep 3 --older-than 1us", &[1, 3, 4, 5]),
        ("--keep 1", &[1, 5]),
    ] {
        assert_eq!(
            cluster.rdv(&format!("prune {flags} --json")).json()["kept"],
            kept.len()
        );
        assert_eq!(history(&cluster), kept, "{flags}");
    }
    cluster.assert_exact("5", AGENTS);
    cluster.rdv("show 4").refuse("there is no run 4");
    cluster.rdv("prune --older-than 30").refuse("with its unit");

    cluster.rdv("down").succeed();
    assert_eq!(cluster.rdv("prune --json").json()["deleted"], 1);
    fs::remove_file(cluster.directory().join("runs.last-numbers")).unwrap();
    cluster.repair();
    cluster.rdv(&format!("launch 2@2 --join {open}")).succeed();
    assert_eq!(cluster.detach(AGENTS), "6");
}

fn assert_gives_space_back(cluster: &Cluster) {
    let heavy = carrying(cluster, 4 << 20);
    let runs: Vec<String> = (0..4).map(|_| finish(cluster, &heavy)).collect();
    assert!(bytes_on_disk(cluster) > 16 << 20);
    cluster.rdv("prune --keep 1").succeed();
    assert!(
        bytes_on_disk(cluster) < 5 << 20,
        "{}",
        bytes_on_disk(cluster)
    );
    assert_carried(cluster, &runs[3]);
    cluster.rdv("prune").succeed();
    assert!(bytes_on_disk(cluster) < 1 << 20);
    cluster.assert_exact(&cluster.detach("1@0 2@1"), "1@0 2@1");
}

#[test]
fn a_prune_gives_the_space_back() {
    assert_gives_space_back(&Cluster::up("ring:4"));
}

#[test]
fn a_store_of_the_first_release_is_pruned_and_restored_with_its_unfinished_runs() {
    let release = repository().join("tests/released/0.1.0");
    let cluster = released::restore(&release);
    fs::copy(release.join("runs.db"), cluster.folder().join("old.db")).unwrap();
    cluster.rdv("restore old.db").succeed();
    cluster.repair();
    crate::released::assert_as_released(&cluster, "4", released::RUNS[3]);
    assert_gives_space_back(&cluster);

    for command in ["down", "restore old.db", "prune"] {
        cluster.rdv(command).succeed();
    }
    assert_eq!(history(&cluster), [3, 4]);
    cluster.repair();
    crate::released::assert_as_released(&cluster, "3", released::RUNS[2]);
    crate::released::assert_as_released(&cluster, "4", released::RUNS[3]);
}
