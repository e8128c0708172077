//! A step gives one result, whether the quick evaluator takes it, or Rhai, or a daemon, or a release.

mod grammar;

use std::{env, process::Command};

use rdv_analysis::simulate_steps;
use rdv_plan::{Choice, Goal, Planner, Settings};
use rdv_topology::{LoadOptions, load};
use serde_json::{Value, json};

use self::grammar::{RUN, script};
use crate::{
    harness::{Cluster, Run},
    readings::put,
};

fn seeds(usually: u64) -> std::ops::Range<u64> {
    0..env::var("RDV_SCRIPTS").map_or(usually, |it| it.parse().unwrap())
}

/// All that each step did and how the run ended, and the work that the steps took.
fn watched(source: String, seed: u64) -> (Vec<String>, Vec<u64>) {
    let mut settings = Settings::default();
    settings.choice = Choice::Script {
        name: "a.rhai".into(),
        source,
    };
    (settings.goal, settings.boards, settings.max_rounds) = (Goal::Halt, true, Some(5));
    (settings.snapshot, settings.anonymous) = (seed % 7 == 1, seed % 7 == 2);
    if seed % 7 == 3 {
        (settings.sense, settings.adversary) = (true, Some("links=1".parse().unwrap()));
    }
    let agents = Vec::from_iter(RUN.split(' ').map_while(|it| it.parse().ok()));
    let graph = load("ring:4", &LoadOptions::default()).unwrap().graph;
    let plan = Planner::new(graph.into()).plan(&settings, &agents);
    let (mut steps, mut efforts) = (Vec::new(), Vec::new());
    let outcome = simulate_steps(
        &plan.unwrap_or_else(|it| panic!("seed {seed}: {it}")),
        || false,
        drop,
        |step| {
            let (agent, line) = (step.agent.encode(), step.agent.decision_line());
            let memory = step
                .agent
                .memory()
                .map(|it| rdv_agent_runtime::host::json_of(it.0).to_string());
            steps.push(format!(
                "{memory:?} {:?} {line:?} {:?} {:?} {agent:?}",
                step.turn, step.prints, step.board
            ));
            efforts.push(step.agent.clone().take_effort());
        },
    );
    steps.push(format!("{:?}", outcome.continue_value().unwrap().end));
    (steps, efforts)
}

#[test]
fn the_quick_evaluator_does_what_rhai_does() {
    let (mut quick_runs, mut whole_runs) = (0, 0);
    for seed in seeds(1500) {
        // Only Rhai knows the first of these, so it takes every step of that script.
        let [by_rhai, ours] = [r#"is_def_var("x");"#, r#"     type_of(0);"#].map(|first| {
            watched(
                script(seed).replace("step(view) {", &format!("step(view) {{ {first}")),
                seed,
            )
        });
        let [end_by_rhai, our_end] = [&by_rhai, &ours].map(|it| it.0.last().unwrap());
        // Our limits are more generous. And in Rhai, the copy of a constant that an array has been given
        // stays constant until the step ends.
        if [
            "operations",
            "handled more",
            "larger than",
            "nested more",
            "constant",
        ]
        .iter()
        .any(|it| end_by_rhai.contains(it))
        {
            continue;
        }
        for (ours, by_rhai) in ours.0.iter().zip(&by_rhai.0) {
            assert_eq!(ours, by_rhai, "seed {seed}:\n{}", script(seed));
        }
        whole_runs += u64::from(!our_end.contains("Failed"));
        quick_runs += u64::from(ours.1.last().unwrap() * 3 < by_rhai.1.last().unwrap() * 2);
    }
    let all = seeds(1500).end;
    println!("{whole_runs} of {all} ended well, {quick_runs} without Rhai");
    assert!(
        whole_runs > all * 2 / 3 && quick_runs > all / 2,
        "{whole_runs} and {quick_runs} of {all}"
    );
}

#[test]
fn daemons_give_the_results_of_the_simulator_and_fail_in_the_same_round() {
    let cluster = Cluster::up("ring:4");
    let mut failures = 0;
    for seed in seeds(60) {
        put(&cluster, "a.rhai", script(seed));
        let arguments = format!("{RUN} --algorithm a.rhai");
        let run = cluster.detach(&arguments);
        cluster.assert_exact(&run, &arguments);
        failures += u64::from(cluster.show(&run)["outcome"] == "failed");
    }
    assert!(failures > 0);
}

/// `released` runs the binary of release 0.1.1.
pub fn assert_passes_what_passed_in(released: impl Fn(&Cluster, &str) -> Command) {
    let cluster = Cluster::new("ring:4");
    let line = |seed| {
        // Another agent had no `entry` there.
        let script = script(seed)
            .replace("it.entry", "it.leaving")
            .replace("?.entry", "?.leaving");
        put(&cluster, &format!("{seed}.rhai"), script);
        let arguments = format!("ring:4 {RUN} --algorithm {seed}.rhai");
        format!("{}\n", json!(Vec::from_iter(arguments.split(' '))))
    };
    put(&cluster, "runs", seeds(2000).map(line).collect::<String>());
    let batch = "simulate --batch runs";
    let [theirs, ours] = [released(&cluster, batch), cluster.rdv(batch)].map(|mut command| {
        Vec::from_iter(
            command
                .finish()
                .stdout
                .lines()
                .map(|it| it.parse::<Value>().unwrap()),
        )
    });
    assert_eq!(
        (theirs.len(), ours.len()),
        (seeds(2000).count(), seeds(2000).count())
    );
    let mut passed = 0;
    for (seed, (theirs, ours)) in (0..)
        .zip(theirs.iter().zip(&ours))
        .filter(|it| it.1.0["outcome"] != "failed")
    {
        let fields = ["/outcome", "/round", "/cost", "/boards"].map(String::from);
        let of_agents = (0..4).flat_map(|index| {
            ["node", "moves", "memory", "memory_bytes"].map(|it| format!("/agents/{index}/{it}"))
        });
        for field in fields.into_iter().chain(of_agents) {
            assert_eq!(
                ours.pointer(&field),
                theirs.pointer(&field),
                "{field} of seed {seed}:\n{}",
                script(seed)
            );
        }
        passed += 1;
    }
    assert!(passed > theirs.len() / 2, "only {passed} passed there");
}
