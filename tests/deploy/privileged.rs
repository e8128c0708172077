//! The output, judged by the tools that it is written for.

use std::{fs, process::Command};

use super::{AWKWARD_NAMES, deploy, files_in, named};
use crate::harness::Run;

#[test]
#[ignore = "needs kubernetes-validate"]
fn the_manifests_fit_the_kubernetes_schemas() {
    let cluster = named(&AWKWARD_NAMES);
    let manifests = files_in(&deploy(&cluster, "kubernetes", "--namespace lab").join("manifests"));
    let report = Command::new("kubernetes-validate")
        .arg("--strict")
        .args(&manifests)
        .succeed();
    let objects = 5 * (AWKWARD_NAMES.len() + 1) + 1;
    assert_eq!(
        report.matches("passed for resource").count(),
        objects,
        "{report}"
    );
}

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_has_nothing_to_say_about_the_units() {
    let cluster = named(&AWKWARD_NAMES);
    let hosts = deploy(&cluster, "hosts --inventory hosts.toml", "").join("hosts");
    for host in ["one.example", "two.example", "2001_db8__1"] {
        let units = files_in(&hosts.join(host).join("systemd"));
        let verdict = Command::new("systemd-analyze")
            .arg("verify")
            .args(&units)
            .finish();
        assert!(
            verdict.status == 0 && !verdict.stderr.contains("rdv"),
            "{}",
            verdict.stderr
        );
        for unit in units {
            let text = fs::read_to_string(unit).unwrap();
            assert!(
                !text.contains("\nExecStart=/bin/false") && !text.contains(" %n"),
                "{text}"
            );
        }
    }
}
