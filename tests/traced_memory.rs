//! `--trace-memory`.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::{
    agents::{SENSOR, SENSOR_IN_RHAI, put_agent},
    harness::{Background, Cluster, Run, result_of, signal, wait_until},
    readings::put,
};

/// It goes on stepping after its last move.
const COUNTER: &str = "fn step(view) {
    this.steps = (this.steps ?? 0) + 1;
    if this.steps <= 3 { leave(0) } else if this.steps == 4 { wait(5) } else { halt() }
}";

fn trace(cluster: &Cluster, command: &str) -> String {
    result_of(cluster.rdv(command).arg("--trace-memory")).1
}

fn steps_in(trace: &str) -> Vec<Value> {
    let lines = trace.lines().map(|it| it.parse::<Value>().unwrap());
    lines.filter(|it| it["event"] == "step").collect()
}

#[test]
fn each_step_has_a_line_before_the_moves_of_its_round() {
    let cluster = Cluster::new("ring:4");
    put(&cluster, "a.rhai", COUNTER);
    let run = "simulate ring:4 1@0 2@2+1 --goal halt --algorithm a.rhai --block 0:0@1";
    let traced = trace(&cluster, run);
    let start = r#"{"round": 1, "event": "link-missing", "node": "0", "port": 0}
{"round": 1, "event": "step", "label": 1, "node": "0", "memory": {"steps":1}}
{"round": 1, "event": "failed-move", "label": 1, "node": "0", "port": 0}
{"round": 2, "event": "link-back", "node": "0", "port": 0}
{"round": 2, "event": "step", "label": 1, "node": "0", "memory": {"steps":2}}
{"round": 2, "event": "step", "label": 2, "node": "2", "memory": {"steps":1}}
{"round": 2, "label": 1, "#;
    assert!(traced.starts_with(start), "{traced}");
    let last =
        json!({"round": 10, "event": "step", "label": 2, "node": "1", "memory": {"steps": 5}});
    assert_eq!(
        (steps_in(&traced).len(), steps_in(&traced).pop()),
        (10, Some(last))
    );
    let others = traced
        .split_inclusive('\n')
        .filter(|it| !it.contains(r#""step""#));
    assert_eq!(
        String::from_iter(others),
        result_of(&mut cluster.rdv(run)).1
    );

    cluster
        .rdv(&format!("{run} --trace-memory"))
        .refuse("--trace <FILE>");
    let built_in = cluster
        .rdv("simulate ring:4 1@0 2@2 --trace moves --trace-memory")
        .finish();
    assert!(
        built_in
            .stderr
            .contains("a built-in algorithm has no memory")
    );
}

#[test]
fn daemons_give_the_simulators_bytes_however_the_run_ends() {
    let cluster = Cluster::up("ring:4");
    put(&cluster, "a.rhai", COUNTER);
    put(
        &cluster,
        "b.rhai",
        "fn step(view) { this.at = view.round; if view.round == 3 { throw 1 } leave(1) }",
    );
    let runs = [
        "--goal halt",
        "--goal meet --program 2=cheap",
        "--goal explore",
        "--goal halt --max-rounds 3",
        "--goal halt --program 1=b.rhai",
        "--goal halt --block 0:0@1,6-7,20 --hold 2@2-3 --crash 1@6",
        "--goal halt --black-hole 3 --stall 1@1 --repeat 1-6",
        "--goal halt --adversary links=1,holds=2 --seed 5",
    ];
    for (index, flags) in runs.iter().enumerate() {
        let run = format!("1@0 2@2+1 --algorithm a.rhai {flags}");
        let expected = trace(&cluster, &format!("simulate ring:4 {run}"));
        assert!(!steps_in(&expected).is_empty(), "{flags}");
        assert_eq!(
            trace(&cluster, &format!("launch {run}")),
            expected,
            "{flags}"
        );
        if index == 0 {
            assert_eq!(trace(&cluster, &format!("run ring:4 {run}")), expected);
        }
    }
}

#[test]
fn a_run_in_flight_or_cancelled_has_its_steps_so_far() {
    let cluster = Cluster::up("ring:4");
    put(
        &cluster,
        "a.rhai",
        "fn step(view) { this.at = view.round; leave(0) }",
    );
    let run = "1@0 2@2 --algorithm a.rhai";
    let assert_exact = |result: &Value, traced: &str| {
        let until = format!("simulate ring:4 {run} --max-rounds {}", result["round"]);
        assert_eq!(traced, trace(&cluster, &until), "{result}");
    };
    let number = cluster.detach(&format!("{run} --round-time 2ms"));
    wait_until("some rounds", || cluster.round(&number) > 3);
    for _ in ["in flight", "cancelled"] {
        let (result, traced) = result_of(&mut cluster.rdv("show 1 --trace-memory"));
        assert_exact(&result, &traced);
        cluster.rdv("cancel 1").succeed();
    }
    for command in ["simulate", "run"] {
        let (file, printer) = (cluster.folder().join(command), cluster.folder().join("out"));
        let mut endless = cluster.rdv(&format!(
            "{command} ring:4 {run} --json --trace {command} --trace-memory -vvv"
        ));
        let mut endless = Background::logging_to(&printer, &mut endless);
        let output = || fs::read_to_string(&printer).unwrap();
        wait_until("some moves", || output().matches("leaves").count() > 8);
        signal(endless.pid(), Signal::INT);
        endless.finish();
        let output = output();
        let result = output.lines().find(|it| it.starts_with(r#"{"run""#));
        assert_exact(
            &result.unwrap().parse().unwrap(),
            &fs::read_to_string(file).unwrap(),
        );
    }
}

#[test]
fn an_installed_agent_is_run_again_only_from_a_file_that_the_command_was_given() {
    let cluster = Cluster::new("ring:4");
    put_agent(&cluster, "sensor.sh", SENSOR);
    put(&cluster, "sensor.rhai", SENSOR_IN_RHAI);
    put(&cluster, "files/0/gauge", "early");
    cluster
        .rdv("up ring:4 --agent sensor.sh --readings files")
        .succeed();
    let run = "1@0 --goal halt --boards --max-rounds 6 --algorithm";
    let expected = trace(
        &cluster,
        &format!("simulate ring:4 --readings files {run} sensor.rhai"),
    );
    assert_eq!(steps_in(&expected)[0]["memory"], json!({"value": "early"}));
    assert_eq!(
        trace(&cluster, &format!("launch {run} sensor.sh")),
        expected
    );
    put(&cluster, "files/0/gauge", "late");
    assert_eq!(trace(&cluster, "show 1 --agent sensor.sh"), expected);

    let refused = |command: &str| {
        let mut command = cluster.rdv(&format!("{command} --trace moves --trace-memory"));
        command.refuse("needs the version of sensor.sh");
    };
    refused("show 1");
    refused(&format!("launch {run} installed:sensor.sh"));
    put_agent(&cluster, "sensor.sh", "exit");
    refused("show 1 --agent sensor.sh");
    assert_eq!(
        cluster.rdv("runs --json").json().as_array().unwrap().len(),
        1
    );
}

#[test]
fn memory_that_the_simulator_does_not_repeat_is_an_error_and_the_moves_stay() {
    let cluster = Cluster::new("ring:4");
    for (name, port, memory) in [("moves.sh", "$SIDE", "0"), ("memory.sh", "0", "$SIDE")] {
        let answer = format!(
            r#"{{\"action\": \"leave\", \"port\": {port}, \"memory\": {{\"a\": {memory}}}}}"#
        );
        put_agent(&cluster, name, &format!("echo \"{answer}\""));
    }
    let mut up = cluster.rdv("up ring:4 --agent moves.sh --agent memory.sh");
    up.env("SIDE", "0").succeed();
    for (run, name) in [(1, "moves.sh"), (2, "memory.sh")] {
        let launch =
            format!("launch 1@0 --goal explore --algorithm {name} --trace moves --trace-memory");
        let launched = cluster.rdv(&launch).env("SIDE", "1").finish();
        assert_eq!(launched.status, 2, "{name}");
        assert!(
            launched.stderr.contains("does not repeat this run"),
            "{}",
            launched.stderr
        );
        let moves = fs::read_to_string(cluster.folder().join("moves")).unwrap();
        assert_eq!(moves, result_of(&mut cluster.rdv(&format!("show {run}"))).1);
    }
}
