//! The simulator against the reference model.

use rdv_analysis::{reference, simulate, simulate_with};
use rdv_plan::{End, Move, Outcome, Plan};

use crate::cases::{plan, random_plan};

pub fn traced(plan: &Plan) -> (Outcome, Vec<Move>) {
    let mut trace = Vec::new();
    (simulate_with(plan, |step| trace.push(step)), trace)
}

#[test]
fn the_simulator_gives_the_reference_models_outcome_and_trace() {
    for seed in 0..3000 {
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
