//! `rdv run` and `rdv simulate`.

use std::{
    fs::{self, File},
    process::{Command, Stdio},
};

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{
    Background, Run, children_of, is_running, rdv, repository, result_of, signal, wait_for,
    wait_until,
};

/// It needs some 10^9 moves, so it is still going whenever a test looks.
const LONG_RUN: &str = "run ring:4 1@0 2@2+4000000000 --parachute";

#[track_caller]
fn assert_run_equals_simulate(arguments: &str) {
    let simulated = result_of(&mut rdv(&format!("simulate {arguments}")));
    assert_eq!(
        result_of(&mut rdv(&format!("run {arguments}"))),
        simulated,
        "{arguments}"
    );
}

/// Starts a long run, and returns it with its clock and daemons once agents are moving.
fn long_run() -> (Background, Vec<(u32, String)>) {
    let run = Background::start(&mut rdv(LONG_RUN));
    let children = wait_for("the daemons to start", || {
        Some(children_of(run.pid()))
            .filter(|all| all.iter().filter(|(_, it)| it.contains("--config")).count() == 5)
    });
    let config = children[0]
        .1
        .split(' ')
        .skip_while(|word| *word != "--config")
        .nth(1)
        .unwrap()
        .to_owned();
    wait_until("the cluster to be ready", || !fs::exists(&config).unwrap());
    (run, children)
}

fn daemon_of_node_2(children: &[(u32, String)]) -> u32 {
    children
        .iter()
        .find(|(_, command)| command.contains("nodes/2.toml"))
        .unwrap()
        .0
}

#[test]
fn the_readme_shows_the_real_output_of_its_first_command() {
    let output = rdv("run ring:8 5@0 12@5+4").succeed();
    let readme = fs::read_to_string(repository().join("README.md")).unwrap();
    let (before_the_seconds, _) = output.rsplit_once(". ").unwrap();
    assert!(readme.contains(before_the_seconds), "{output}");
}

#[test]
fn a_run_worked_out_by_hand_gives_its_values_and_its_trace() {
    // Label 1 explores at once, and finds label 2, which waits E rounds first, two links on.
    let (result, trace) = result_of(&mut rdv(
        "run ring:5 2@3 1@1 --algorithm cheap --simultaneous",
    ));
    for (field, value) in [
        ("outcome", json!("met")),
        ("round", json!(2)),
        ("time", json!(2)),
        ("cost", json!(2)),
        ("node", json!("3")),
        ("exploration", json!("ring")),
        ("exploration_rounds", json!(4)),
        ("bound", json!({"time": 4, "cost": 4})),
        (
            "agents",
            json!([{"label": 2, "moves": 0, "node": "3", "memory": null, "memory_bytes": 0, "memory_bits": null, "lost": null}, {"label": 1, "moves": 2, "node": "3", "memory": null, "memory_bytes": 0, "memory_bits": null, "lost": null}]),
        ),
    ] {
        assert_eq!(result[field], value, "{field}");
    }
    let moves: Vec<serde_json::Value> = trace.lines().map(|line| line.parse().unwrap()).collect();
    let step = |round, from, to| json!({"round": round, "label": 1, "from": from, "port": 0, "to": to, "entry": 1});
    assert_eq!(moves, [step(1, "1", "2"), step(2, "2", "3")]);
}

#[test]
fn real_daemons_give_the_simulators_result_and_trace() {
    for arguments in [
        "ring:8 5@0 12@5+4",
        "ring:8 5@3 12@3",
        "ring:8 5@0 12@5+4 --max-rounds 9",
        "path:2 1@0 2@1 --algorithm cheap --simultaneous",
        "random:14:22:3 9@0 4@13+2 --shuffle-ports 5 --explore dfs",
        "torus:3x4 9@0 4@7+300 --parachute",
        "hypercube:3 3@0 6@7 --algorithm relabel:2 --labels 9223372036854775807 --explore hamiltonian",
        "complete:5 3@0 6@4+1 --algorithm lean --explore eulerian",
        "grid:2x3 3@0 6@5+1 --explore unmarked-map --shuffle-ports 1",
        "star:4 3@1 6@2 --explore uxs --max-cost 100000",
        "tree:5:2 1@0 2@4+1 --explore doubling",
        "grid:3x3 1@0 2@8+3 3@4+1 4@2 5@6+9",
    ] {
        assert_run_equals_simulate(arguments);
    }
}

#[test]
fn sixty_four_agents_gather() {
    let agents: Vec<String> = (1..=64)
        .map(|label| format!("{label}@{}+{}", label * 7 % 25, label % 5))
        .collect();
    assert_run_equals_simulate(&format!("grid:5x5 {}", agents.join(" ")));
    let output = rdv(&format!("simulate grid:5x5 {}", agents.join(" "))).succeed();
    assert!(
        output.contains("round 0: 1, 26, 51 are together at node 7"),
        "{output}"
    );
}

#[test]
fn a_wait_of_a_trillion_blocks_is_skipped() {
    let result = rdv("run ring:8 1000000000000@0 1000000000001@3 --algorithm cheap --json").json();
    // After one exploration they stand on 7 and 2. The first waits 2 * 10^12 blocks, and walks 3 links.
    assert_eq!(result["round"], 7 + 2_000_000_000_000_u64 * 7 + 3);
    assert_eq!(result["node"], "2");
}

#[test]
fn giving_up_is_exit_status_1() {
    for command in ["run", "simulate"] {
        let finished = rdv(&format!("{command} ring:8 5@0 12@4 --max-rounds 3")).finish();
        assert_eq!(finished.status, 1);
        assert!(
            finished.stdout.starts_with("Not met by round 3."),
            "{}",
            finished.stdout
        );
    }
}

#[test]
fn runs_at_once_do_not_collide() {
    let mut runs: Vec<Background> = (0..6)
        .map(|_| Background::start(&mut rdv("run ring:8 5@0 12@5+4 --json")))
        .collect();
    let expected = rdv("simulate ring:8 5@0 12@5+4 --json").json();
    for run in &mut runs {
        assert_eq!(run.json()["agents"], expected["agents"]);
    }
}

#[test]
fn no_daemon_survives_a_run_that_gets_sigkill() {
    let (run, children) = long_run();
    signal(run.pid(), Signal::KILL);
    wait_until("the daemons to end", || {
        !children.iter().any(|(pid, _)| is_running(*pid))
    });
}

#[test]
fn a_daemon_that_dies_ends_the_run_with_its_name() {
    let (mut run, children) = long_run();
    signal(daemon_of_node_2(&children), Signal::KILL);
    run.refuse("the daemon of node 2 ended");
    assert!(!children.iter().any(|(pid, _)| is_running(*pid)));
}

#[test]
fn a_daemon_that_stalls_ends_the_run_with_its_name() {
    let (mut run, children) = long_run();
    signal(daemon_of_node_2(&children), Signal::STOP);
    run.refuse("node 2 has stopped answering");
    assert!(!children.iter().any(|(pid, _)| is_running(*pid)));
}

#[test]
fn a_closed_pipe_is_no_error() {
    for arguments in [
        "simulate ring:8 5@0 12@5+4",
        "run ring:8 5@0 12@5+4 --json",
        "graph ring:9",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let finished = rdv(arguments)
            .stdout(writer)
            .stderr(Stdio::piped())
            .finish();
        assert_eq!((finished.status, &*finished.stderr), (0, ""), "{arguments}");
    }
}

#[test]
fn a_trace_replaces_a_file_and_reaches_a_named_pipe_or_redirected_stdout_whole() {
    const RUN: &str = "simulate ring:8 5@0 12@5+4";
    let (_, trace) = result_of(&mut rdv(RUN));
    let folder = tempfile::tempdir().unwrap();
    let [file, pipe] = ["file", "pipe"].map(|name| folder.path().join(name));

    fs::write(&file, "earlier\n").unwrap();
    let appending = File::options().append(true).open(&file).unwrap();
    rdv(RUN)
        .args(["--trace", "/dev/stdout"])
        .stdout(appending)
        .succeed();
    let written = fs::read_to_string(&file).unwrap();
    assert!(
        written.starts_with(&format!("earlier\n{trace}Met at")),
        "{written}"
    );

    rdv("simulate ring:8 5@3 12@3 --trace").arg(&file).succeed();
    assert_eq!(fs::read_to_string(&file).unwrap(), "");

    Command::new("mkfifo").arg(&pipe).succeed();
    let mut writer = Background::start(rdv(RUN).arg("--trace").arg(&pipe));
    assert_eq!(fs::read_to_string(&pipe).unwrap(), trace);
    writer.succeed();
}

#[test]
fn the_adversarys_files_reach_a_named_pipe_whole() {
    let folder = tempfile::tempdir().unwrap();
    let [file, pipe] = ["file", "pipe"].map(|name| folder.path().join(name));
    Command::new("mkfifo").arg(&pipe).succeed();
    for command in [
        "check ring:4 --labels 4 --html",
        "tradeoff ring:4 --labels 4 --html",
        "tradeoff ring:4 --labels 4 --csv",
        "tradeoff ring:4 --labels 4 --svg",
    ] {
        rdv(command).arg(&file).succeed();
        let mut writer = Background::start(rdv(command).arg(&pipe));
        assert!(
            fs::read(&pipe).unwrap() == fs::read(&file).unwrap(),
            "{command}"
        );
        writer.succeed();
    }
}
