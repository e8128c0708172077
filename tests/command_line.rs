//! Words in the wrong place, and the commands that messages suggest.

use std::fs;

use crate::harness::{Cluster, Run, rdv};

#[test]
fn a_flag_never_takes_an_agent_for_its_value() {
    let cluster = Cluster::up("ring:8");
    for command in ["simulate ring:8", "run ring:8", "launch"] {
        for flag in ["--html", "--trace", "--unload"] {
            for agents in ["5@0 12@5 3@1", "5@0 12@5"] {
                cluster
                    .rdv(&format!("{command} {flag} {agents}"))
                    .refuse(&format!("{flag} took the agent \"5@0\""));
            }
        }
    }
    cluster
        .rdv("launch --request-id 5@0 12@5 3@1")
        .refuse("--request-id took the agent");
    assert!(!cluster.folder().join("5@0").exists());
    assert_eq!(cluster.rdv("runs --json").succeed(), "[]\n");
}

#[test]
fn a_file_may_be_named_after_agents() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["./5@0", "5@0.jsonl", "12@5"] {
        rdv(&format!("simulate ring:8 12@5 3@1 --trace {name}"))
            .current_dir(&folder)
            .succeed();
        assert!(folder.path().join(name).is_file());
    }
}

#[test]
fn a_flag_that_took_the_topology_or_the_run_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let network = "a,b\nb,c\n";
    fs::write(folder.path().join("net.csv"), network).unwrap();
    for (arguments, cause) in [
        ("simulate --html ring:8 5@0 12@5", "--html took \"ring:8\""),
        (
            "run --trace net.csv 5@a 12@b 3@c",
            "--trace took \"net.csv\"",
        ),
        ("run --unload ring:8 5@0 12@5", "--unload took \"ring:8\""),
        ("check --html ring:8 --labels 4", "--html took \"ring:8\""),
        (
            "tradeoff --html ring:8 --labels 4",
            "--html took \"ring:8\"",
        ),
        (
            "tradeoff --csv net.csv --labels 4",
            "--csv took \"net.csv\"",
        ),
        ("deploy compose --out ring:8", "--out took \"ring:8\""),
        ("show --trace 1", "--trace took \"1\""),
    ] {
        rdv(arguments).current_dir(&folder).refuse(cause);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    let kept = fs::read_to_string(folder.path().join("net.csv"));
    assert_eq!(kept.unwrap(), network);
}

#[test]
fn a_flag_whose_file_is_optional_may_come_before_the_topology() {
    for flag in ["--svg", "--csv"] {
        assert_eq!(
            rdv(&format!("tradeoff {flag} ring:4 --labels 4")).succeed(),
            rdv(&format!("tradeoff ring:4 --labels 4 {flag}")).succeed()
        );
    }
}

#[test]
fn agents_before_the_topology_are_told_the_order() {
    for command in ["run", "simulate"] {
        for arguments in ["5@0 12@5 ring:8", "5@0 ring:8 12@5", "5@0 12@5"] {
            rdv(&format!("{command} {arguments}"))
                .refuse(&format!("`rdv {command} TOPOLOGY AGENT...`"));
        }
    }
}

#[test]
fn a_flag_of_another_command_points_to_it() {
    for command in ["run", "simulate"] {
        for flag in ["--round-time 1s", "--round-time=1s", "--open", "--detach"] {
            rdv(&format!("{command} ring:8 5@0 12@5 {flag}")).refuse("`rdv launch`");
        }
    }
    rdv("run ring:8 5@0 12@5 --docker").refuse("`rdv up`");
}

#[test]
fn simulate_logs_every_move_when_asked() {
    let logged = |flags: &str| {
        let log = rdv(&format!("simulate ring:8 5@0 12@5+4 {flags}")).finish();
        log.stderr.matches("leaves").count() as u64
    };
    let result = rdv("simulate ring:8 5@0 12@5+4 --json").json();
    assert_eq!(logged("-vvv"), result["cost"]);
    assert_eq!(logged("-vv"), 0);
}

#[test]
fn the_cluster_may_be_named_before_the_command() {
    let cluster = Cluster::up("ring:3");
    let directory = cluster.directory().display().to_string();
    let clock = cluster.process("clock");
    for place in [
        format!("--cluster {directory}"),
        format!("-v --cluster={directory} --log-format json"),
        format!("--clock {}", clock["address"].as_str().unwrap()),
    ] {
        let status = rdv(&format!("{place} status --json")).json();
        assert_eq!(status["clock"]["address"], clock["address"]);
        rdv(&format!("{place} launch 1@0 2@1")).succeed();
    }
    rdv("--cluster status runs").refuse("/status; start one");
    rdv(&format!("--cluster {directory} down")).succeed();
    assert_eq!(cluster.status()["clock"]["up"], false);
}

#[test]
fn a_local_cluster_is_not_told_to_remove_a_volume() {
    let cluster = Cluster::up("ring:3");
    let error = cluster
        .rdv("up ring:4")
        .refuse("stop it first with `rdv down`");
    assert!(!error.contains("--volumes"), "{error}");
    let said = cluster.rdv("down --volumes").succeed();
    assert!(said.contains("delete the directory"), "{said}");
}

#[test]
fn every_suggested_command_reaches_the_same_cluster() {
    let cluster = Cluster::new("ring:3");
    cluster.rdv("up ring:3 --tls").succeed();
    let directory = cluster.directory().display().to_string();
    let clock = cluster.process("clock");
    let clock = clock["address"].as_str().unwrap();
    let places = [
        format!("--clock {clock} --tls {directory}/tls/operator"),
        format!("--cluster {directory}"),
    ];
    let assert_suggests = |arguments: &str, suggestion: &str| {
        for place in &places {
            let said = rdv(&format!("{arguments} {place}")).finish();
            let said = [said.stdout, said.stderr].concat();
            let expected = suggestion.replace("PLACE", place);
            assert!(said.contains(&expected), "no {expected} in: {said}");
        }
    };
    assert_suggests("runs", "`rdv launch PLACE AGENT...`");
    assert_suggests("show 7", "`rdv runs PLACE`");
    assert_suggests("cancel seven", "`rdv runs PLACE`");
    assert_suggests("launch 1@0", "`rdv launch --open PLACE`");
    assert_suggests(
        "launch 1@0 --open --labels 2 --detach",
        "`rdv launch PLACE LABEL@NODE --join",
    );
    assert_suggests("runs --limit 1", "rdv runs PLACE --before 2");
    rdv(&format!("up ring:4 --cluster {directory}"))
        .refuse(&format!("`rdv down --cluster {directory}`"));

    cluster.rdv("down").succeed();
    let error = cluster.rdv("launch 1@0 2@1").refuse("`rdv up` starts it");
    assert!(!error.contains("--tls"), "{error}");
    cluster.rdv("up").succeed();
    rdv(&format!("launch 1@0 2@1 {}", places[0])).succeed();
}

#[test]
fn the_version_names_the_commit_and_so_does_a_clusters_status() {
    let root = crate::harness::repository();
    let mut version = env!("CARGO_PKG_VERSION").to_owned();
    if root.join(".git").exists() {
        let mut git = std::process::Command::new("git");
        let commit = git.args(["rev-parse", "HEAD"]).current_dir(root).succeed();
        version = format!("{version} ({})", &commit[..7]);
    }
    assert_eq!(rdv("--version").succeed(), format!("rdv {version}\n"));
    let cluster = crate::harness::Cluster::up("ring:3");
    assert_eq!(cluster.status()["clock"]["version"], version);
    let text = cluster.rdv("status").succeed();
    assert!(text.contains(&format!("The clock is rdv {version}.\n")));
    cluster.kill("clock");
    assert!(cluster.status()["clock"]["version"].is_null());
}
