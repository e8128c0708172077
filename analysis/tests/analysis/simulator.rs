//! The simulator against the reference model.

use rand::Rng;
use rdv_analysis::{reference, simulate, simulate_with};
use rdv_plan::{End, Move, Outcome, Plan, Planner};

use crate::cases::{plan, random_agents, random_graph, random_plan, random_settings, seeded};

pub fn traced(plan: &Plan) -> (Outcome, Vec<Move>) {
    let mut trace = Vec::new();
    (simulate_with(plan, |step| trace.push(step)), trace)
}

#[test]
fn the_simulator_gives_the_reference_models_outcome_and_trace() {
    for seed in 0..2000 {
        let plan = random_plan(seed, 6);
        assert_eq!(traced(&plan), reference::run(&plan), "seed {seed}");
    }
}

#[test]
fn a_wait_of_trillions_of_rounds_is_skipped() {
    let plan = plan("ring:8 1000000000000@0 1000000000001@3 --algorithm cheap");
    let outcome = simulate(&plan);
    assert!(matches!(outcome.end, End::Met { .. }));
    assert_eq!(outcome.round.0, 7 + 2 * 1_000_000_000_000 * 7 + 3);
}

#[test]
fn the_simulator_and_the_reference_model_run_out_of_rounds_alike() {
    let mut not_met = 0;
    for seed in 0..1000 {
        let random = &mut seeded(seed);
        let planner = Planner::new(random_graph(random, 7).into());
        let mut settings = random_settings(random);
        settings.max_rounds = Some(random.random_range(0..40));
        let agents = random_agents(random, planner.graph(), &settings, 3);
        if let Ok(plan) = planner.plan(&settings, &agents) {
            let (outcome, trace) = traced(&plan);
            not_met += u32::from(outcome.end == End::NotMet);
            assert_eq!((outcome, trace), reference::run(&plan), "seed {seed}");
        }
    }
    assert!(not_met > 100);
}
