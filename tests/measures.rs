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

/// It has one bit, and then waits long before it halts.
const SLEEPER: &str = r#"fn step(view) {
    if "a_flag_with_a_long_name" in this { return halt(); }
    this.a_flag_with_a_long_name = true;
    wait(500)
}"#;

/// It counts its tries until a move succeeds.
const COUNTER: &str = "fn step(view) {
    if this.tries != () && view.blocked == () { return halt(); }
    this.tries = (this.tries ?? 0) + 1;
    leave(0)
}";

/// What a printed `rdv run` command gives.
fn replayed(folder: &Cluster, command: &Value) -> Value {
    let arguments = command.as_str().unwrap().strip_prefix("rdv run ").unwrap();
    let arguments = arguments.replace('\'', "");
    folder.rdv(&format!("simulate {arguments} --json")).json()
}

#[test]
fn an_agent_that_waits_long_breaks_a_claim_of_rest_in_every_kind_of_check() {
    let folder = folder_with("agent.rhai", SLEEPER);
    for kind in [
        "ring:4",
        "all:3 --all-ports",
        "ring:4 --sample 5",
        "ring:4 --adversary links=1",
    ] {
        let line =
            format!("check {kind} --agents 1 --goal halt --algorithm agent.rhai --max-rounds 600");
        let check = |flags: &str| folder.rdv(&format!("{line} {flags}"));
        let holding = check("--claim-rest 501 --claim-memory 1 --json").json();
        let found = [
            "/worst_rest_round/value",
            "/worst_memory_bits/value",
            "/fault",
        ];
        let found = Value::from_iter(found.map(|it| holding.pointer(it).unwrap().clone()));
        assert_eq!(found, json!([501, 1, null]), "{kind}");
        let text = check("--claim-time 1").succeed();
        assert!(
            text.contains("in round 501; --claim-rest bounds that"),
            "{text}"
        );
        for (claim, fault) in [
            (
                "--claim-rest 1",
                "the agent comes to rest in round 501, over the claimed 1",
            ),
            (
                "--claim-memory 0",
                "an agent's memory holds 1 bit, over the claimed 0",
            ),
        ] {
            assert_eq!(check(claim).finish().status, 1);
            let refuted = check(&format!("{claim} --json")).json();
            assert_eq!(refuted["fault"], fault);
            assert_eq!(
                measures(&replayed(&folder, &refuted["replay"])),
                json!([501, [1], 0])
            );
        }
    }
}

#[test]
fn a_search_finds_the_schedules_that_put_off_rest_and_fill_a_memory() {
    let folder = folder_with("agent.rhai", COUNTER);
    let check = |flags: &str| {
        let line =
            format!("check ring:3 --agents 1 --goal halt --algorithm agent.rhai --json {flags}");
        folder.rdv(&line).json()
    };
    let report = check("--adversary stalls=3");
    for worst in ["worst_rest_round", "worst_memory_bits"] {
        let run = replayed(&folder, &report[worst]["replay"]);
        assert_eq!(measures(&run), json!([5, [3], 0]), "{worst}");
    }
    let held = check("--adversary holds=any");
    assert_eq!(
        (&held["rest_unbounded"], &held["worst_rest_round"]["value"]),
        (&json!(true), &Value::Null)
    );

    // The link may stay away, so these searches are cut.
    let full = check("--adversary links=1 --max-rounds 50 --claim-memory 4");
    assert_eq!(
        full["fault"],
        "an agent's memory holds 5 bits, over the claimed 4"
    );
    assert_eq!(
        measures(&replayed(&folder, &full["replay"])),
        json!([null, [5], 0])
    );
    let late = check("--adversary links=1 --max-rounds 50 --claim-rest 9");
    assert_eq!(replayed(&folder, &late["replay"])["rest_round"], 10);
    put(
        &folder,
        "agent.rhai",
        "fn step(view) { this.n = (this.n ?? 0) + 1; wait(1) }",
    );
    let endless = check("--adversary links=1 --max-rounds 50 --claim-rest 9");
    let fault = "the agent has not come to rest by round 10, which is already over the claimed 9";
    assert_eq!(endless["fault"], fault);
}

#[test]
fn runs_that_never_end_have_a_memory_but_no_rest() {
    let folder = folder_with(
        "agent.rhai",
        "fn step(view) { this.n = ((this.n ?? 0) + 1) % 5; leave(0) }",
    );
    put(&folder, "judge.rhai", "fn often(world) { [true] }");
    let line = "check ring:3 --agents 1 --algorithm agent.rhai --judge judge.rhai";
    let check = |flags: &str| folder.rdv(&format!("{line} {flags}"));
    let worst = &check("--json").json()["worst_memory_bits"];
    assert_eq!(
        measures(&replayed(&folder, &worst["replay"])),
        json!([null, [3], 0])
    );
    for kind in ["", "--sample 2"] {
        check(&format!("{kind} --claim-memory 3")).succeed();
        let refuted = check(&format!("{kind} --claim-memory 2 --json")).json();
        assert_eq!(
            refuted["fault"],
            "an agent's memory holds 3 bits, over the claimed 2"
        );
    }
    check("--claim-rest 9").refuse("no rest");
}

#[test]
fn a_claim_that_would_bound_nothing_is_refused() {
    let folder = folder_with("done.rhai", "fn done(world) { true }");
    for (flags, words) in [
        ("--claim-rest 9", "not at rest"),
        ("--claim-rest 9 --goal explore", "not at rest"),
        ("--claim-rest 9 --judge done.rhai", "not at rest"),
        ("--claim-memory 9", "no memory that rdv measures"),
        (
            "--claim-memory 9 --goal halt --adversary stalls=1",
            "no memory that rdv measures",
        ),
        ("--agents m", "give a number, or n"),
        ("--agents n", "4 agents need 4 different labels"),
    ] {
        folder
            .rdv(&format!("check ring:4 --labels 3 {flags}"))
            .refuse(words);
    }
}

#[test]
fn each_graph_gets_as_many_agents_as_it_has_nodes_and_its_own_largest_degree() {
    // One link, a path of three nodes, and a star of four.
    let folder = folder_with("three.g6", "A_\nBg\nCF\n");
    let keeper = "fn step(view) { this.seen = view.others.map(|it| true); halt() }";
    put(&folder, "agent.rhai", keeper);
    let check = |flags: &str| {
        let rules =
            "--agents n --starts together --simultaneous --goal halt --algorithm agent.rhai";
        folder
            .rdv(&format!("check three.g6 {rules} --json {flags}"))
            .json()
    };
    let report = check("--claim-memory k-1");
    assert_eq!(
        (&report["executions"], &report["fault"]),
        (&json!(2 + 3 + 4), &Value::Null)
    );
    let fullest = replayed(&folder, &report["worst_memory_bits"]["replay"]);
    assert_eq!(
        (&fullest["labels"], measures(&fullest)),
        (&json!(4), json!([1, [3, 3, 3, 3], 0]))
    );
    assert_eq!(check("--labels 4")["executions"], 6 * 2 + 4 * 3 + 4);
    for kind in ["", "--sample 30", "--all-ports", "--adversary holds=1"] {
        assert_eq!(
            check(&format!("{kind} --claim-memory Δ"))["fault"],
            Value::Null,
            "{kind}"
        );
        let refuted = check(&format!("{kind} --claim-memory min(Delta,4-Delta)"));
        assert_eq!(
            (&refuted["graph"], &refuted["agents"]),
            (&json!(2), &json!(4)),
            "{kind}"
        );
    }
    let alone = |agents: &str| {
        rdv(&format!(
            "check ring:3 --simultaneous --agents {agents} --json"
        ))
        .json()
    };
    assert_eq!(alone("n"), alone("3"));
}
