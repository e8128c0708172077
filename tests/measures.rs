//! What a paper measures: the round of rest, and memory and boards in bits.

use serde_json::{Value, json};

use crate::{
    harness::{Cluster, Run, rdv, repository, result_of, wait_until},
    readings::put,
};

/// Label 1 fills its memory and the board in round 1, and label 2 erases that board in the same
/// round. Both move once, and halt much later with next to nothing.
const SPENDTHRIFT: &str = r#"fn step(view) {
    if view.round == 1 {
        this.kept = if view.label == 1 { [255, -1] } else { true };
        write("note", if view.label == 1 { "abc" } else { () });
        return leave(0);
    }
    this.kept = ();
    if view.round < 30 * view.label { wait(1) } else { halt() }
}"#;

fn folder_with(name: &str, source: &str) -> Cluster {
    let cluster = Cluster::new("ring:3");
    put(&cluster, name, source);
    cluster
}

fn measures(result: &Value) -> Value {
    let agents = result["agents"].as_array().unwrap().iter();
    let memory = Value::from_iter(agents.map(|it| it["memory_bits"].clone()));
    json!([result["rest_round"], memory, result["board_bits"]])
}

#[test]
fn the_shipped_gathering_rests_long_after_its_last_move() {
    let line = "simulate grid:3x3 1@0 2@8 5@4 7@2 --goal gather --algorithm examples/gather.rhai";
    let text = rdv(line).current_dir(repository()).succeed();
    let rows = Vec::from_iter(text.lines().map(|it| Vec::from_iter(it.split_whitespace())));
    let has = |words: &[&str]| rows.iter().any(|it| it.starts_with(words));
    assert!(
        has(&["time", "45"]) && has(&["at", "rest", "round", "73"]),
        "{text}"
    );
}

#[test]
fn a_run_has_a_rest_round_only_if_it_ends_at_rest() {
    let folder = folder_with("agent.rhai", SPENDTHRIFT);
    put(&folder, "done.rhai", "fn done(world) { true }");
    for (arguments, expected) in [
        ("1@0 2@0 --goal halt", json!([60, [10, 1], 24])),
        ("1@0 2@0+5 --goal disperse", json!([65, [10, 1], 24])),
        ("1@0 2@1", json!([60, [10, 1], 24])),
        ("1@0 2@0 --goal halt --hold 2@3-4", json!([62, [10, 1], 24])),
        ("1@0 2@0 --goal halt --crash 2@9", json!([30, [10, 1], 24])),
        ("1@0 2@0 --goal halt --crash 2@40", json!([40, [10, 1], 24])),
        ("1@0 --goal halt --crash 1@9", json!([null, [10], 24])),
        (
            "1@0 2@0 --goal halt --max-rounds 59",
            json!([null, [10, 1], 24]),
        ),
        ("1@0 2@0", json!([null, [0, 0], 0])),
        ("2@0 --judge done.rhai", json!([null, [0], 0])),
        (
            r#"2@0 --goal halt --board 0={"note":9}"#,
            json!([60, [1], 4]),
        ),
        (
            "1@0 2@1 --program 2=cheap --goal explore",
            json!([null, [10, null], 24]),
        ),
    ] {
        let line = format!("simulate ring:3 {arguments} --algorithm agent.rhai --boards --json");
        assert_eq!(measures(&folder.rdv(&line).json()), expected, "{arguments}");
    }
}

#[test]
fn the_measures_outlast_the_clock_and_the_daemons() {
    let cluster = Cluster::up("ring:3");
    put(&cluster, "agent.rhai", SPENDTHRIFT);
    let arguments = "1@0 2@0 --goal halt --boards --algorithm agent.rhai";
    let run = cluster.detach(&format!("{arguments} --round-time 30ms"));
    wait_until("the memory to shrink", || cluster.round(&run) > 12);
    ["clock", "0", "1"].iter().for_each(|it| cluster.kill(it));
    cluster.repair();
    cluster.assert_exact(&run, arguments);
    cluster.rdv("down").succeed();
    let (stored, _) = result_of(&mut cluster.rdv(&format!("show {run}")));
    assert_eq!(measures(&stored), json!([60, [10, 1], 24]));
}
