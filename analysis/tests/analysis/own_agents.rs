//! Scripts and Rust strategies in whole runs.

use std::{fs, path::Path};

use rand::Rng;
use rdv_agent_runtime::{Agent, Decision, Label, Program, Situation, Strategy};
use rdv_analysis::{reference, simulate};
use rdv_plan::{Algorithm, Choice, Custom, End, Planner, Settings};

use crate::{
    cases::{EXPLORATIONS, random_agents, random_graph, random_settings, seeded, try_plan_with},
    model::scripted,
    properties::Solo,
    simulator::traced,
};

fn example(name: &str) -> String {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    fs::read_to_string(examples.join(name)).unwrap()
}

fn script(source: String) -> Choice {
    let name = "a.rhai".to_owned();
    Choice::Script { name, source }
}

/// Runs both in random settings with dormant agents, and wants the same outcome and trace.
fn assert_same_runs(own: Choice, builtin: Algorithm) {
    let mut compared = 0;
    for seed in 0..300 {
        let random = &mut seeded(seed);
        let planner = Planner::new(random_graph(random, 7).into());
        let mut settings = random_settings(random);
        (settings.simultaneous, settings.parachute) = (false, false);
        let count = random.random_range(2..=3);
        let agents = random_agents(random, planner.graph(), &settings, count);
        settings.choice = own.clone();
        if let Ok(own) = planner.plan(&settings, &agents) {
            settings.choice = Choice::Builtin(builtin);
            let builtin = planner.plan(&settings, &agents).unwrap();
            assert_eq!(traced(&own), traced(&builtin), "seed {seed}");
            compared += 1;
        }
    }
    assert!(compared > 150);
}

#[test]
fn the_cheap_script_makes_the_moves_of_the_built_in_one() {
    assert_same_runs(script(example("cheap.rhai")), Algorithm::Cheap);
}

#[test]
fn the_script_in_the_docs_is_cheap_too() {
    let page = example("../docs/agents.md");
    let source = page
        .split("```")
        .nth(1)
        .unwrap()
        .strip_prefix("rust")
        .unwrap();
    assert_same_runs(script(source.to_owned()), Algorithm::Cheap);
}

#[test]
fn the_fast_script_makes_the_moves_of_the_built_in_one() {
    assert_same_runs(script(example("fast.rhai")), Algorithm::Fast);
}

#[test]
fn the_script_that_walks_by_ports_meets_on_trees_and_rings() {
    for topology in ["tree:7", "star:5", "path:4", "ring:6"] {
        let plan = scripted(&example("ports.rhai"), &format!("{topology} 1@0 2@1"));
        let (mut starts, e) = (plan.starts().to_vec(), plan.exploration_rounds().unwrap());
        for (&first, delay) in plan.nodes().iter().zip([0, 1, e - 1, e, e + 1].repeat(2)) {
            for (&second, late) in plan.nodes().iter().flat_map(|node| [(node, 0), (node, 1)]) {
                (starts[0].node, starts[1].node) = (first, second);
                (starts[late].delay, starts[1 - late].delay) = (delay, 0);
                let outcome = simulate(&plan.with_starts(starts.clone()));
                assert!(
                    matches!(outcome.end, End::Met { .. }),
                    "{topology}: {starts:?}"
                );
            }
        }
    }
}

#[test]
fn the_script_that_walks_by_ports_can_fail_elsewhere() {
    let plan = scripted(&example("ports.rhai"), "hypercube:4 1@0 2@5");
    assert_eq!(simulate(&plan).end, End::NotMet);
}

#[test]
fn explore_visits_every_node_from_wherever_leave_has_led() {
    let source = "fn step(view) {
        this.n = (this.n ?? 0) + 1;
        if this.n % 3 == 0 { explore() } else { leave((this.n * this.n) % view.degree) }
    }";
    for seed in 0..60 {
        let planner = Planner::new(random_graph(&mut seeded(seed), 7).into());
        for explore in EXPLORATIONS {
            let mut settings = Settings::default();
            (settings.choice, settings.explore) = (script(source.to_owned()), explore);
            let agents = ["1@1", "2@0"].map(|agent| agent.parse().unwrap());
            let Ok(plan) = planner.plan(&settings, &agents) else {
                continue;
            };
            let elsewhere = Program::decode(&plan.program().encode()).unwrap();
            let mut solo = Solo::new(&plan, Label(1), plan.starts()[0].node);
            for _ in 0..5 {
                solo.nodes_seen_in(2);
                solo.agent = Agent::decode(&elsewhere, &solo.agent.encode()).unwrap();
                let seen = solo.nodes_seen_in(plan.exploration_rounds().unwrap());
                assert_eq!(seen, plan.nodes().len(), "seed {seed}, {explore}");
            }
        }
    }
}

#[test]
fn the_simulator_and_the_reference_model_agree_on_scripts_that_print_halt_and_fail() {
    let source = "fn step(view) {
        this.x = ((this.x ?? view.label) * 75 + 74 + view.degree) % 65537;
        print(this.x);
        switch this.x % 40 {
            0 => leave(9), 1 | 2 => halt(), 3..6 => explore(), 6..25 => wait(this.x % 7),
            _ => leave(this.x % view.degree),
        }
    }";
    let mut ends = [0; 3];
    for seed in 0..600 {
        let random = &mut seeded(seed);
        let planner = Planner::new(random_graph(random, 9).into());
        let mut settings = random_settings(random);
        (settings.choice, settings.max_rounds) = (script(source.to_owned()), Some(60));
        let agents = random_agents(random, planner.graph(), &settings, 4);
        if let Ok(plan) = planner.plan(&settings, &agents) {
            let (outcome, trace) = traced(&plan);
            ends[match outcome.end {
                End::Met { .. } => 0,
                End::NotMet => 1,
                End::Failed { .. } => 2,
            }] += 1;
            assert_eq!((outcome, trace), reference::run(&plan), "seed {seed}");
        }
    }
    assert!(ends.iter().all(|&count| count > 10), "{ends:?}");
}

#[derive(Clone)]
struct Cheap(u32);

impl Strategy for Cheap {
    fn step(&mut self, situation: &Situation) -> Decision {
        self.0 += 1;
        match self.0 {
            1 | 3 => Decision::Explore,
            2 => Decision::Wait(2 * situation.label.0 * situation.exploration_rounds),
            _ => Decision::Halt,
        }
    }
}

#[test]
fn a_strategy_in_rust_makes_the_moves_of_the_built_in_one() {
    assert_same_runs(
        Choice::Custom(Custom::new("mine", Cheap(0))),
        Algorithm::Cheap,
    );
}

#[derive(Clone)]
struct Always(Decision);

impl Strategy for Always {
    fn step(&mut self, _: &Situation) -> Decision {
        self.0
    }
}

#[test]
fn a_strategy_in_rust_keeps_the_rules_of_scripts_and_cannot_travel() {
    for (decision, expected) in [
        (
            Decision::Leave(rdv_agent_runtime::Port(2)),
            "mine: there is no port 2",
        ),
        (Decision::Wait(0), "mine: waited zero rounds"),
    ] {
        let choice = Choice::Custom(Custom::new("mine", Always(decision)));
        let plan = try_plan_with(choice, "ring:4 1@0 2@1").unwrap();
        let end = simulate(&plan).end;
        assert!(
            matches!(&end, End::Failed { cause, .. } if cause.starts_with(expected)),
            "{end:?}"
        );
        let error = Program::decode(&plan.program().encode()).unwrap_err();
        assert!(error.to_string().contains("cannot travel"));
    }
}
