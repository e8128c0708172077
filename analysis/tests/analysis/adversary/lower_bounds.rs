//! The paper's two lower bounds, and the facts on the way to them.

use std::collections::BTreeSet;

use rdv_agent_runtime::{
    Decision::{Explore, Leave, Wait},
    Label, Port,
};
use rdv_analysis::{
    lower_bound::{self, CostBound, Error, TimeBound},
    simulate,
};
use rdv_plan::Start;

use super::{
    Request,
    agents::{fast_without_prefix_code, listed},
    request,
};

const ALGORITHMS: [&str; 5] = ["cheap", "fast", "relabel:1", "relabel:2", "lean"];

fn time(request: Request) -> Result<TimeBound, Error> {
    lower_bound::time(&request.planner, &request.settings)
}

fn cost(request: Request) -> Result<CostBound, Error> {
    lower_bound::cost(&request.planner, &request.settings)
}

fn assert_follows_the_proof(proof: &TimeBound, labels: usize) {
    assert_eq!(proof.path.iter().collect::<BTreeSet<_>>().len(), labels / 2);
    assert_eq!(proof.duels.len(), labels / 2 - 1);
    for (duel, pair) in proof.duels.iter().zip(proof.path.windows(2)) {
        assert_eq!([duel.eager, duel.other], pair);
        let [eager, other] = [pair[0], pair[1]]
            .map(|label| proof.behaviours[label.0 as usize - 1].displacement(duel.rounds));
        assert!((eager - other) * if proof.clockwise { 1 } else { -1 } >= proof.gap as i64);
    }
    assert!(proof.witness.value >= proof.bound);
    assert_eq!(simulate(&proof.witness.plan).time, proof.witness.value);
}

#[test]
fn theorem_3_1_a_cost_of_about_e_forces_a_time_of_order_e_times_l() {
    for (nodes, labels, bound) in [
        (12, 16, 21),
        (12, 64, 93),
        (48, 64, 372),
        (7, 9, 5),
        (5, 2, 0),
    ] {
        let proof = time(request(&format!(
            "ring:{nodes} --labels {labels} --algorithm cheap --simultaneous"
        )))
        .unwrap();
        assert_eq!((proof.phi, proof.bound), (0, bound));
        assert_follows_the_proof(&proof, labels);
    }
}

#[test]
fn a_small_phi_weakens_the_time_bound_and_a_large_one_empties_it() {
    // Each agent wastes two moves, then takes its turn; the order of turns is not that of labels.
    let wasteful = listed(|situation| {
        let turn = situation.label.0 * 5 % 13;
        vec![
            Leave(Port(1)),
            Leave(Port(0)),
            Wait(turn * situation.exploration_rounds),
            Explore,
        ]
    });
    let proof = time(request("ring:40 --labels 12").with(wasteful)).unwrap();
    assert_eq!((proof.phi, proof.bound), (4, 5 * (20 - 12) / 2));
    assert_eq!(proof.path, [3, 6, 1, 4, 7, 2].map(Label));
    assert_follows_the_proof(&proof, 12);

    for algorithm in ALGORITHMS {
        let proof = time(request(&format!(
            "ring:9 --labels 11 --algorithm {algorithm}"
        )))
        .unwrap();
        assert!(proof.phi >= 8 && proof.bound == 0);
        assert_follows_the_proof(&proof, 11);
    }
}

#[test]
fn the_time_bound_is_mirrored_for_agents_that_go_counterclockwise() {
    let backwards = listed(|situation| {
        let rounds = situation.exploration_rounds;
        [
            vec![Wait(situation.label.0 * rounds)],
            vec![Leave(Port(1)); rounds as usize],
        ]
        .concat()
    });
    let proof = time(request("ring:11 --labels 10").with(backwards)).unwrap();
    assert_eq!((proof.clockwise, proof.phi, proof.bound), (false, 0, 10));
    assert_follows_the_proof(&proof, 10);
}

#[test]
fn theorem_3_2_a_time_of_order_e_log_l_forces_a_cost_of_order_e_log_l() {
    for algorithm in ["fast", "lean"] {
        let bounds = [4, 6, 8, 10].map(|bits| {
            let proof = cost(request(&format!(
                "ring:18 --labels {} --algorithm {algorithm} --simultaneous",
                1 << bits
            )))
            .unwrap();
            assert!(proof.bound >= 17 * bits / 4, "{algorithm}: {}", proof.bound);
            assert!(proof.witness.value >= proof.bound);
            proof.bound
        });
        assert!(bounds.is_sorted_by(|a, b| a < b));
    }
}

#[test]
fn built_in_algorithms_have_different_progress_and_pay_for_it() {
    for (algorithm, model) in ALGORITHMS
        .iter()
        .flat_map(|name| [(name, ""), (name, "--simultaneous")])
    {
        let proof = cost(request(&format!(
            "ring:12 --labels 9 --algorithm {algorithm} {model}"
        )))
        .unwrap();
        let vectors: BTreeSet<_> = proof
            .progress
            .iter()
            .map(|progress| &progress.vector)
            .collect();
        assert_eq!((vectors.len(), proof.equal_progress()), (9, None));
        let outcome = simulate(&proof.witness.plan);
        assert_eq!(proof.witness.plan.starts()[0].label, proof.heaviest);
        assert!(outcome.moves[0] >= proof.bound && outcome.cost == proof.witness.value);
    }
}

#[test]
fn the_repaired_bound_holds_on_every_ring_from_ten_nodes_on() {
    for (nodes, algorithm) in (10..=41).zip(ALGORITHMS.iter().cycle()) {
        let request = request(&format!(
            "ring:{nodes} --labels 9 --algorithm {algorithm} --simultaneous"
        ));
        let proof = lower_bound::repaired_cost(&request.planner, &request.settings).unwrap();
        assert_eq!((proof.sector, proof.equal_progress()), (nodes / 10, None));
        let pairs = proof.progress[proof.heaviest.0 as usize - 1].pairs();
        assert!((1..=pairs).contains(&proof.forced_pairs().unwrap()));
        assert_eq!(proof.bound, pairs * (nodes / 10 + 1));
        assert!(simulate(&proof.witness.plan).moves[0] >= proof.bound);
    }
}

#[test]
fn trimming_keeps_exactly_the_rounds_that_some_execution_needs() {
    for algorithm in ALGORITHMS {
        let proof = time(request(&format!(
            "ring:7 --labels 13 --algorithm {algorithm}"
        )))
        .unwrap();
        let plan = &proof.report.plan;
        for behaviour in &proof.behaviours {
            let others = (1..=13)
                .map(Label)
                .filter(|&other| other != behaviour.label);
            let others = others.flat_map(|label| {
                plan.nodes()[1..].iter().map(move |&node| Start {
                    label,
                    node,
                    delay: 0,
                })
            });
            let own = Start {
                label: behaviour.label,
                node: plan.nodes()[0],
                delay: 0,
            };
            let slowest = others
                .map(|other| simulate(&plan.with_starts(vec![own, other])).time)
                .max();
            assert_eq!(Some(behaviour.last_round), slowest);
            assert_eq!(
                behaviour.runs.iter().map(|run| run.1).sum::<u64>(),
                behaviour.last_round
            );
        }
    }
}

#[test]
fn what_the_proofs_do_not_cover_is_refused() {
    assert!(matches!(
        time(request("path:6 --labels 4")),
        Err(Error::NotARing)
    ));
    assert!(matches!(
        time(request("ring:6 --labels 4 --explore dfs")),
        Err(Error::Exploration(_))
    ));
    assert!(matches!(
        cost(request("ring:8 --labels 4")),
        Err(Error::Sectors(8))
    ));
    assert!(matches!(
        time(request("ring:6 --labels 1000000000")),
        Err(Error::TooLarge)
    ));
    assert!(matches!(
        cost(request("ring:6 --labels 5000 --algorithm cheap")),
        Err(Error::TooManyEntries(_))
    ));
    assert!(matches!(
        cost(request("ring:6 --labels 4").with(fast_without_prefix_code())),
        Err(Error::Refuted(_))
    ));
}
