//! The output, judged by the tools that it is written for.

use std::{fs, process::Command};

use super::{AWKWARD_NAMES, FOLDER_NAMES, deploy, files_in, named};
use crate::harness::Run;

#[test]
#[ignore = "needs kubernetes-validate"]
fn the_manifests_fit_the_kubernetes_schemas() {
    let cluster = named(&AWKWARD_NAMES);
    fs::create_dir_all(cluster.folder().join("files/no")).unwrap();
    fs::write(cluster.folder().join("files/no/1"), "on").unwrap();
    let out = deploy(&cluster, "kubernetes", "--namespace lab --readings files");
    let manifests = files_in(&out.join("manifests"));
    let report = Command::new("kubernetes-validate")
        .arg("--strict")
        .args(&manifests)
        .succeed();
    let objects = 5 * (AWKWARD_NAMES.len() + 1) + 1 + AWKWARD_NAMES.len();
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
    let hosts = deploy(
        &cluster,
        "hosts --inventory hosts.toml",
        "--readings /srv/files",
    )
    .join("hosts");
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

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_understands_that_a_unit_gets_its_nodes_readings_and_no_others() {
    let cluster = named(&FOLDER_NAMES);
    let out = deploy(
        &cluster,
        "hosts --inventory hosts.toml",
        "--readings /srv/100%",
    );
    let units = files_in(&out);
    for (index, name) in FOLDER_NAMES.iter().enumerate() {
        let file = format!("rdv-node-{index}.service");
        let understood = Command::new("systemd-analyze")
            .arg("verify")
            .args(units.iter().find(|path| path.ends_with(&file)))
            .env("SYSTEMD_LOG_LEVEL", "debug")
            .succeed();
        let lines = understood.lines().map(str::trim);
        let mounts: Vec<&str> = lines.filter(|it| it.contains("/srv/")).collect();
        let own = format!("BindReadOnlyPaths: -/srv/100%/{name}:/run/rdv-readings:rbind");
        match name.contains('/') {
            true => assert_eq!(mounts, [""; 0]),
            false => assert_eq!(mounts, ["InaccessiblePaths: -/srv/100%", &own]),
        }
    }
}
