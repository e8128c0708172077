//! `check`, `tradeoff` and `lower-bound`, as users run them.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{Run, rdv, repository};

const PACER: &str = "fn step(view) { leave(0) }";

fn script(source: &str) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("my agent.rhai");
    fs::write(&path, source).unwrap();
    (folder, path)
}

fn with_algorithm(arguments: &str, path: &Path) -> Command {
    let mut command = rdv(arguments);
    command.arg("--algorithm").arg(path);
    command
}

fn replay(command: &str, agents: &Value) -> Value {
    let agents = agents
        .as_array()
        .unwrap()
        .iter()
        .map(|agent| agent.as_str().unwrap());
    rdv(command).args(agents).arg("--json").json()
}

#[test]
fn witnesses_replay_on_real_daemons_with_the_same_flags() {
    for flags in [
        "tree:5 --shuffle-ports 2 --labels 6",
        "ring:4 --labels 4 --algorithm cheap --parachute",
        "path:3 --labels 9 --max-cost 30 --explore dfs --simultaneous",
    ] {
        let report = rdv(&format!("check {flags} --json")).json();
        assert_eq!(
            (&report["all_met"], &report["counterexample"]),
            (&json!(true), &Value::Null)
        );
        for measure in ["time", "cost"] {
            let worst = &report[format!("worst_{measure}")];
            let run = replay(&format!("run {flags}"), &worst["agents"]);
            assert_eq!(
                (&run[measure], &run["bound"]),
                (&worst["value"], &report["bound"]),
                "{flags}"
            );
        }
    }
}

#[test]
fn the_largest_component_is_checked_and_odd_names_replay() {
    let folder = TempDir::new().unwrap();
    let dot = r#"graph { x -- y; "New York" -- "a+1" -- "b@c" }"#;
    fs::write(folder.path().join("net.dot"), dot).unwrap();
    let rdv = |arguments| {
        let mut command = rdv(arguments);
        command.current_dir(folder.path());
        command
    };
    let finished = rdv("check net.dot --labels 3 --json").finish();
    assert!(
        finished.stderr.contains("3 of its 5 nodes"),
        "{}",
        finished.stderr
    );
    let worst = &serde_json::from_str::<Value>(&finished.stdout).unwrap()["worst_cost"];
    let agents = worst["agents"]
        .as_array()
        .unwrap()
        .iter()
        .map(|agent| agent.as_str().unwrap());
    assert_eq!(
        rdv("simulate net.dot --labels 3 --json")
            .args(agents)
            .json()["cost"],
        worst["value"]
    );
}

#[test]
fn the_cheap_and_fast_scripts_have_the_built_in_worst_cases() {
    for (name, flags) in [
        ("cheap", "ring:8 --labels 16"),
        ("fast", "ring:8 --labels 16"),
        ("cheap", "random:9:12 --labels 7"),
        ("fast", "random:9:12 --labels 7"),
        ("fast", "tree:4 --labels 3 --explore uxs"),
        ("cheap", "tree:5 --labels 4 --parachute"),
    ] {
        let arguments = format!("check {flags} --json");
        let built_in = rdv(&arguments).args(["--algorithm", name]).json();
        let scripted = with_algorithm(
            &arguments,
            &repository().join(format!("examples/{name}.rhai")),
        )
        .json();
        for field in ["worst_time", "worst_cost", "all_met", "counterexample"] {
            assert_eq!(scripted[field], built_in[field], "{name} on {flags}");
        }
    }
}

#[test]
fn a_script_that_never_meets_is_refuted_within_a_stated_horizon() {
    let (_folder, path) = script(PACER);
    let finished = with_algorithm("check ring:8 --labels 4", &path).finish();
    assert_eq!(finished.status, 1);
    for words in [
        "not met by round 343",
        "rdv run ring:8 1@0 2@1 --algorithm '",
        "--max-rounds 343",
    ] {
        assert!(finished.stdout.contains(words), "{}", finished.stdout);
    }
    let report = with_algorithm("check ring:8 --labels 4 --max-rounds 50 --json", &path).json();
    assert_eq!(
        (&report["all_met"], &report["counterexample"]),
        (&json!(false), &json!(["1@0", "2@1"]))
    );
}

#[test]
fn a_script_that_fails_is_a_counterexample_to_every_command() {
    let (_folder, path) = script("fn step(view) {\n leave(7)\n}");
    for command in ["check", "tradeoff", "lower-bound time", "lower-bound cost"] {
        let finished = with_algorithm(&format!("{command} ring:6 --labels 4"), &path).finish();
        assert_eq!(finished.status, 1, "{}", finished.stderr);
        assert!(
            finished.stdout.contains("label 1 fails in round 1"),
            "{}",
            finished.stdout
        );
        assert!(finished.stdout.contains("no port 7"), "{}", finished.stdout);
    }
}

#[test]
fn a_false_claim_exits_with_1_and_names_the_excess() {
    let finished = rdv("check ring:8 --labels 16 --algorithm relabel:2 --claim-cost 28").finish();
    assert_eq!(finished.status, 1);
    assert!(
        finished.stdout.contains("over the claimed 28"),
        "{}",
        finished.stdout
    );
}

#[test]
fn a_sample_and_a_limited_range_of_delays_say_so() {
    let sample = "check ring:64 --labels 1000000000 --sample 20 --seed 7";
    assert!(
        rdv(sample)
            .succeed()
            .contains("a sample of 20 executions with --seed 7")
    );
    assert_eq!(
        rdv(sample).arg("--json").json()["sample"],
        json!({"size": 20, "seed": 7})
    );
    let doubling = rdv("check path:5 --labels 4 --explore doubling --max-delay 9").succeed();
    assert!(
        doubling.contains("Only delays from 0 to 9 (--max-delay)"),
        "{doubling}"
    );
}

#[test]
fn what_cannot_be_answered_is_refused_with_the_fix() {
    for (arguments, words) in [
        ("check ring:8", "--labels"),
        ("check path:1 --labels 4", "two connected nodes"),
        ("check ring:1000 --labels 1000000000", "--sample"),
        ("tradeoff grid:30x30 --labels 10000", "--sample"),
        ("check ring:8 --labels 4 --seed 1", "--sample"),
        (
            "check ring:8 --labels 4 --algorithm lean --parachute",
            "--parachute",
        ),
        ("tradeoff ring:8 --labels 4 --json --csv", "standard output"),
        (
            "tradeoff ring:8 --labels 4 --svg no/such/folder/plot.svg",
            "no/such/folder",
        ),
        ("lower-bound cost ring:8 --labels 4", "divisible by 6"),
        ("lower-bound cost ring:6 --labels 4 --repaired", "ring:10"),
        (
            "lower-bound time ring:12 --labels 4 --repaired",
            "lower-bound cost",
        ),
        ("lower-bound time path:6 --labels 4", "oriented ring"),
    ] {
        rdv(arguments).refuse(words);
    }
}

#[test]
fn the_tradeoff_comes_as_a_table_json_csv_and_svg_with_scripts_beside_the_built_in() {
    let folder = TempDir::new().unwrap();
    let mut command = with_algorithm(
        "tradeoff ring:8 --labels 16 --json --csv t.csv --svg t.svg",
        &repository().join("examples/cheap.rhai"),
    );
    let points = command.current_dir(folder.path()).json()["points"].take();
    let (cheap, scripted) = (&points[0], &points[8]);
    assert_eq!(
        (&cheap["time"], &cheap["cost"], &cheap["frontier"]),
        (&json!(224), &json!(21), &json!(false))
    );
    assert_eq!(cheap["bound"], json!({"time": 231, "cost": 21}));
    assert_eq!(
        (&scripted["time"], &scripted["bound"]["time"]),
        (&cheap["time"], &Value::Null)
    );
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("t.csv").contains("\ncheap,224,21,231,21,false,7\n"));
    assert!(read("t.svg").contains(">cheap.rhai</text>"));
    assert!(
        rdv("tradeoff ring:8 --labels 16")
            .succeed()
            .contains("* lean:2")
    );
    assert!(
        rdv("tradeoff ring:8 --labels 16 --csv")
            .succeed()
            .starts_with("algorithm,")
    );
}

#[test]
fn the_documented_plot_is_what_its_command_draws() {
    let drawn = rdv("tradeoff ring:32 --labels 256 --svg").succeed();
    assert_eq!(
        drawn,
        fs::read_to_string(repository().join("docs/tradeoff.svg")).unwrap()
    );
}

#[test]
fn the_time_bound_for_simultaneous_cheap_is_reached_and_explained() {
    let flags = "ring:12 --labels 16 --algorithm cheap --simultaneous";
    let proof = rdv(&format!("lower-bound time {flags} --json")).json();
    assert_eq!((&proof["phi"], &proof["bound"]), (&json!(0), &json!(21)));
    assert_eq!(proof["path"], json!([1, 2, 3, 4, 5, 6, 7, 8]));
    assert_eq!(
        replay(&format!("simulate {flags}"), &proof["agents"])["time"],
        proof["value"]
    );
    let text = rdv(&format!("lower-bound time {flags}")).succeed();
    assert!(
        text.contains("φ = 0") && text.contains("= 21 rounds"),
        "{text}"
    );
    assert!(
        rdv("lower-bound time ring:12 --labels 16")
            .succeed()
            .contains("the bound is empty")
    );
}

#[test]
fn the_cost_bound_is_reached_and_the_same_for_a_script() {
    let flags = "ring:12 --labels 6";
    let arguments = format!("lower-bound cost {flags} --json");
    let proof = rdv(&arguments).json();
    assert_eq!(proof["progress"].as_object().unwrap().len(), 6);
    assert!(proof["value"].as_u64() >= proof["bound"].as_u64());
    assert_eq!(
        replay(&format!("simulate {flags}"), &proof["agents"])["cost"],
        proof["value"]
    );
    assert_eq!(
        with_algorithm(&arguments, &repository().join("examples/fast.rhai")).json(),
        proof
    );
    let text = rdv(&format!("lower-bound cost {flags}")).succeed();
    assert!(
        text.contains(&format!("= {} moves", proof["bound"])),
        "{text}"
    );
}

#[test]
fn the_cost_bound_does_not_say_that_equal_vectors_differ() {
    let (_folder, path) = script(
        r#"fn step(view) {
            let route = ["---++++++-----", "+++-----.+++++"][view.label - 1];
            switch route.get(view.round - 1) { '+' => leave(0), '-' => leave(1), _ => wait(1) }
        }"#,
    );
    let arguments = "lower-bound cost ring:12 --labels 2 --simultaneous";
    let text = with_algorithm(arguments, &path).succeed();
    assert!(
        text.contains("Labels 1 and 2 have equal progress vectors"),
        "{text}"
    );
    assert!(!text.contains("differ"), "{text}");
    let proof = with_algorithm(arguments, &path).arg("--json").json();
    assert_eq!(
        (&proof["equal_progress"], &proof["bound"]),
        (&json!([1, 2]), &json!(0))
    );
    assert!(rdv(arguments).succeed().contains("all 2 vectors differ"));

    let repaired = with_algorithm(&format!("{arguments} --repaired --json"), &path).json();
    assert_eq!(
        (&repaired["repaired"], &repaired["equal_progress"]),
        (&json!(true), &Value::Null)
    );
    assert!(repaired["bound"].as_u64() > Some(0));
}

#[test]
fn a_script_that_fails_only_at_a_long_delay_neither_passes_nor_gets_a_star() {
    let (_folder, path) = script(
        "fn step(view) {
            let turn = 2 * view.label * view.exploration_rounds;
            if view.round == 1 { wait(turn) } else if view.round == turn + 1 { explore() } else { halt() }
        }",
    );
    for command in ["check", "tradeoff"] {
        let finished = with_algorithm(&format!("{command} ring:6 --labels 4"), &path).finish();
        assert_eq!(finished.status, 1, "{}", finished.stdout);
        assert!(finished.stdout.contains("2@0 1@1+6"), "{}", finished.stdout);
    }
    let curve = with_algorithm("tradeoff ring:6 --labels 4 --json", &path).json();
    assert_eq!(
        curve["points"].as_array().unwrap().last().unwrap()["frontier"],
        false
    );
}

#[test]
fn the_first_line_says_how_far_a_check_reaches_and_whether_the_time_has_a_bound() {
    let idles = "fn step(view) { if view.label == 1 { wait(1 << 20) } else { explore() } }";
    let stays = "fn step(view) { if view.label == 1 { halt() } else { explore() } }";
    for (source, command, words) in [
        (idles, "check", "The check holds for delays up to 100:"),
        (idles, "tradeoff", "; only delays up to 100 for "),
        (
            stays,
            "check",
            "The check holds, but the worst time has no bound:",
        ),
        (stays, "check --sample 9", "but the worst time has no bound"),
        (stays, "tradeoff", "agent.rhai has no bound"),
    ] {
        let (_folder, path) = script(source);
        let text = with_algorithm(&format!("{command} ring:6 --labels 2"), &path).succeed();
        assert!(text.lines().next().unwrap().contains(words), "{text}");
    }
    let (_folder, path) = script(stays);
    let report = with_algorithm("check ring:6 --labels 2 --json", &path).json();
    assert_eq!(
        (&report["time_unbounded"], &report["sufficient_delay"]),
        (&json!(true), &json!(5))
    );
    let curve = with_algorithm("tradeoff ring:6 --labels 2 --json", &path).json();
    let point = curve["points"].as_array().unwrap().last().unwrap();
    assert_eq!(
        json!([
            point["time"],
            point["cost"],
            point["time_unbounded"],
            point["frontier"]
        ]),
        json!([null, 5, true, false])
    );
}
