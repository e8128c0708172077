//! Backup, restore and prune of a store in a volume.

use std::fs;

use super::engine::{cluster_name, objects, up};
use crate::{
    harness::Run,
    store::{AGENTS, OPEN, assert_carried, carrying, finish, history},
};

#[test]
#[ignore = "needs Docker"]
fn a_store_in_a_volume_is_backed_up_restored_and_pruned_whether_its_cluster_is_up_or_down() {
    let cluster = up("ring:3");
    let (name, heavy) = (cluster_name(&cluster), carrying(&cluster, 4 << 20));
    finish(&cluster, &heavy);
    cluster.detach(OPEN);
    assert_eq!(cluster.rdv("backup up.db --json").json()["runs"], 2);
    finish(&cluster, AGENTS);
    cluster.rdv("restore up.db").refuse("is running");

    cluster.rdv("down").succeed();
    assert_eq!(cluster.rdv("backup down.db --json").json()["runs"], 3);
    fs::write(cluster.folder().join("notes"), vec![7; 8 << 20]).unwrap();
    cluster.rdv("restore notes").refuse("notes is not a backup");
    assert!(
        cluster
            .rdv("restore up.db")
            .succeed()
            .contains("is kept as")
    );
    cluster.rdv("up").succeed();
    assert_carried(&cluster, "1");
    finish(&cluster, AGENTS);
    assert_eq!(history(&cluster), [1, 2, 4]);
    let pruned = cluster.rdv("prune --keep 1 --json").json();
    assert!(pruned["bytes_after"].as_u64() < Some(1 << 20), "{pruned}");

    cluster.rdv("down --volumes").succeed();
    cluster.rdv("backup none.db").refuse("has no history");
    cluster.rdv("restore down.db").succeed();
    assert_eq!(
        cluster.rdv("prune --keep 1 --older-than 1us --json").json()["deleted"],
        1
    );
    assert_eq!(objects(&name), [0, 0, 1]);
    cluster.rdv("up").succeed();
    assert_eq!(history(&cluster), [2, 3]);
    cluster.assert_exact("3", AGENTS);
    cluster.rdv("down --volumes").succeed();
    assert_eq!(objects(&name), [0, 0, 0]);
}
