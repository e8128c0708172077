//! The history of a cluster that is down.

use std::fs;

use super::namespace::{Namespace, setting, with_all_workers};
use crate::harness::{Run, result_of};

#[test]
#[ignore = "needs Kubernetes, and PostgreSQL"]
fn a_history_moves_from_the_volume_to_the_database() {
    let _workers = with_all_workers();
    let lab = Namespace::new("path:2");
    lab.up("").succeed();
    let first = result_of(&mut lab.rdv("launch 1@0 2@1"));
    lab.rdv("backup early.db").succeed();
    lab.rdv("restore early.db").refuse("is running");
    lab.rdv("down").succeed();

    fs::write(lab.folder().join("notes.txt"), "no backup").unwrap();
    let said = lab.rdv("restore notes.txt").refuse("notes.txt");
    assert!(!said.contains("exit code"), "{said}");
    assert_eq!(lab.rdv("backup history.db --json").json()["runs"], 1);
    assert_eq!(result_of(&mut lab.rdv("show 1")), first);
    assert_eq!(lab.objects(), ["persistentvolumeclaim/store-rdv-clock-0"]);

    let store = setting("RDV_TEST_POD_STORE");
    (lab.rdv("up --change-store").env("RDV_STORE", store)).succeed();
    lab.rdv("show 1").refuse("no run");
    lab.rdv("down").succeed();
    assert_eq!(lab.rdv("restore history.db --json").json()["runs"], 1);
    lab.rdv("up").succeed();
    assert_eq!(result_of(&mut lab.rdv("show 1")), first);

    lab.rdv("down --volumes").succeed();
    lab.rdv("restore history.db").refuse("`rdv up` makes");
}
