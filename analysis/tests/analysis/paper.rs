//! The results of Miller and Pelc's "Time Versus Cost Tradeoffs for Deterministic Rendezvous in
//! Networks", in its order, and the four places where we find otherwise. Bounds are written out
//! here as the paper gives them, and not taken from the code.

use rdv_agent_runtime::{Decision, Label, Port, Situation, Strategy};
use rdv_analysis::{lower_bound, simulate};
use rdv_plan::{Choice, Custom, End, Outcome, Plan, Settings, Start};

use crate::cases::{plan, planner, try_plan_with};

/// An oriented ring, and two graphs on which the start and the delay matter more.
const GRAPHS: [&str; 3] = ["ring:5", "star:4", "random:5:7"];

/// The runs of every two labels and starts, the second agent with each of `delays`.
fn executions(plan: &Plan, delays: u64) -> Vec<([Start; 2], Outcome)> {
    let starts = |delay| {
        let labels = (1..=plan.labels()).map(Label);
        labels.flat_map(move |label| {
            (plan.nodes().iter()).map(move |&node| Start { label, node, delay })
        })
    };
    let pairs = starts(0).flat_map(|a| (0..=delays).flat_map(starts).map(move |b| [a, b]));
    let pairs = pairs.filter(|[a, b]| a.label != b.label);
    pairs
        .map(|pair| (pair, simulate(&plan.with_starts(pair.into()))))
        .collect()
}

/// The worst time and cost in units of E, rounded up, for delays of up to `delays` times E.
fn worst(line: &str, delays: u64) -> (u64, u64) {
    let plan = plan(&format!("{line} 1@0 2@1"));
    let e = plan.exploration_rounds().unwrap();
    let (mut time, mut cost) = (0, 0);
    for (starts, outcome) in executions(&plan, delays * e) {
        assert!(matches!(outcome.end, End::Met { .. }), "{line}: {starts:?}");
        (time, cost) = (outcome.time.max(time), outcome.cost.max(cost));
    }
    (time.div_ceil(e), cost.div_ceil(e))
}

fn assert_within(flags: &str, delays: u64, time: u64, cost: u64) {
    for graph in GRAPHS {
        let worst = worst(&format!("{graph} {flags}"), delays);
        assert!(
            worst.0 <= time && worst.1 <= cost,
            "{graph} {flags}: {worst:?}"
        );
    }
}

#[test]
fn section_1_2_what_an_agent_knows_sets_the_exploration_time() {
    let (n, links) = (7, 21);
    for (line, rounds) in [
        ("ring:7 --explore ring", n - 1),
        ("complete:7 --explore dfs", 2 * n - 3),
        ("complete:7 --explore hamiltonian", n - 1),
        ("complete:7 --explore eulerian", links - 1),
        ("complete:7 --explore unmarked-map", n * (2 * n - 2)),
    ] {
        let plan = plan(&format!("{line} 1@0 2@1"));
        assert_eq!(plan.exploration_rounds(), Some(rounds), "{line}");
    }
}

#[test]
fn section_2_simultaneous_cheap_takes_the_smaller_label_times_e() {
    for graph in GRAPHS {
        let plan = plan(&format!("{graph} 1@0 6@1 --algorithm cheap --simultaneous"));
        let e = plan.exploration_rounds().unwrap();
        for ([a, b], outcome) in executions(&plan, 0) {
            assert!(matches!(outcome.end, End::Met { .. }));
            assert!(outcome.time <= a.label.min(b.label).0 * e && outcome.cost <= e);
        }
    }
}

#[test]
fn proposition_2_1_cheap_costs_3e_and_takes_2l_plus_1_times_e() {
    assert_within("--algorithm cheap --labels 6", 2, 2 * 6 + 1, 3);
}

#[test]
fn section_2_simultaneous_fast_takes_2_log_l_plus_4_times_e() {
    let time = 2 * u64::from(8u8.ilog2()) + 4;
    assert_within(
        "--algorithm fast --labels 9 --simultaneous",
        0,
        time,
        2 * time,
    );
}

#[test]
fn proposition_2_2_fast_takes_4_log_l_plus_9_times_e_and_costs_twice_that() {
    let log = u64::from(7u8.ilog2());
    assert_within("--algorithm fast --labels 8", 2, 4 * log + 9, 8 * log + 18);
}

#[test]
fn proposition_2_3_fast_with_relabeling_takes_4t_plus_5_times_e() {
    // C(4, 2) is 6. The cost is ours: see erratum 1.
    assert_within("--algorithm relabel:2 --labels 6", 2, 4 * 4 + 5, 8 * 2 + 6);
}

#[test]
fn corollary_2_1_a_constant_weight_gives_cost_o_e_and_time_a_root_of_l() {
    for weight in 2..=4 {
        for root in [2u64, 10, 1000, 30_000] {
            let last = root.pow(weight as u32);
            let plan = plan(&format!("ring:5 1@0 {last}@1 --algorithm relabel:{weight}"));
            let (outcome, bound) = (simulate(&plan), plan.bound());
            assert!(matches!(outcome.end, End::Met { .. }));
            assert!(Some(outcome.time) <= bound.time && Some(outcome.cost) <= bound.cost);
            assert!(bound.time.unwrap() <= (4 * weight * root + 5) * 4);
            assert_eq!(bound.cost, Some((8 * weight + 6) * 4));
        }
    }
}

#[test]
fn conclusion_the_algorithms_keep_their_complexity_with_parachute() {
    assert_within("--algorithm cheap --labels 4 --parachute", 11, 2 * 4 + 2, 3);
    assert_within(
        "--algorithm relabel:2 --labels 3 --parachute",
        18,
        4 * 3 + 5,
        22,
    );
    assert_within("--algorithm fast --labels 4 --parachute", 35, 17 + 13, 60);
}

#[test]
fn conclusion_doubling_needs_no_bound_on_the_size_and_its_phases_telescope() {
    for graph in GRAPHS {
        for algorithm in ["cheap", "fast", "relabel:2", "lean"] {
            let line = format!("{graph} 1@0 4@1 --algorithm {algorithm} --explore doubling");
            let plan = plan(&line);
            let size = plan.nodes().len().next_power_of_two() as u64;
            let last_phase = plan.program().scheme().unwrap().longest() * 4 * size.pow(3);
            for (_, outcome) in executions(&plan, 5) {
                assert!(matches!(outcome.end, End::Met { .. }));
                assert!(outcome.time <= last_phase * 8 / 7, "{line}");
            }
        }
    }
}

#[test]
fn conclusion_with_doubling_all_labels_begin_each_phase_together() {
    let plan = plan("ring:5 1@0 9@1 --algorithm cheap --explore doubling");
    for label in (1..=9).map(Label) {
        let blocks = plan.blocks(label).unwrap();
        let first_phase = blocks.take_while(|block| !block.explores || block.rounds == 32);
        assert_eq!(first_phase.map(|block| block.rounds).sum::<u64>(), 20 * 32);
    }
}

#[test]
fn erratum_1_fast_with_relabeling_costs_2we_only_with_a_simultaneous_start() {
    let line = "ring:8 --algorithm relabel:2 --labels 16";
    assert_eq!(worst(line, 1).1, 11);
    assert!(worst(&format!("{line} --simultaneous"), 0).1 <= 2 * 2);
}

#[test]
fn erratum_2_simultaneous_cheap_costs_at_most_e_and_not_exactly() {
    let cost = |node| {
        simulate(&plan(&format!(
            "ring:8 1@0 2@{node} --algorithm cheap --simultaneous"
        )))
        .cost
    };
    assert_eq!([1, 7].map(cost), [1, 7]);
}

/// Plays the schedules that a built-in algorithm has for dormant agents, in any model.
#[derive(Clone)]
struct Replay {
    dormant: Plan,
    repeats: bool,
}

impl Strategy for Replay {
    fn step(&mut self, situation: &Situation) -> Decision {
        let scheme = self.dormant.program().scheme().unwrap();
        let schedule = scheme.schedule(situation.label);
        let block = (situation.round - 1) / situation.exploration_rounds;
        if block >= schedule.blocks() && !self.repeats {
            Decision::Halt
        } else if schedule
            .explorations()
            .contains(&(block % schedule.blocks()))
        {
            Decision::Explore
        } else {
            Decision::Wait(situation.exploration_rounds)
        }
    }
}

fn parachuted(line: &str, algorithm: &str, repeats: bool) -> End {
    let dormant = plan(&format!("{line} --algorithm {algorithm}"));
    let choice = Choice::Custom(Custom::new(algorithm, Replay { dormant, repeats }));
    let line = format!("{line} --parachute --max-rounds 10000");
    simulate(&try_plan_with(choice, &line).unwrap()).end
}

#[test]
fn erratum_3_fast_run_once_can_fail_with_parachute() {
    let line = "ring:5 3@0 1@2+13";
    assert_eq!(parachuted(line, "fast", false), End::NotMet);
    let repeated = simulate(&plan(&format!("{line} --parachute"))).end;
    assert!(matches!(repeated, End::Met { .. }));
    assert_eq!(parachuted(line, "fast", true), repeated);
}

/// Each label's steps round a ring, one a round.
#[derive(Clone)]
struct Routes([&'static str; 2]);

impl Strategy for Routes {
    fn step(&mut self, situation: &Situation) -> Decision {
        let route = self.0[situation.label.0 as usize - 1];
        match route.chars().nth(situation.round as usize - 1) {
            Some('+') => Decision::Leave(Port(0)),
            Some('-') => Decision::Leave(Port(1)),
            Some(_) => Decision::Wait(1),
            None => Decision::Halt,
        }
    }
}

#[test]
fn erratum_4_labels_with_equal_progress_vectors_can_always_meet() {
    let mut settings = Settings::default();
    settings.choice = Choice::Custom(Custom::new(
        "routes",
        Routes(["---++++++-----", "+++-----.+++++"]),
    ));
    (settings.labels, settings.simultaneous) = (Some(2), true);
    let proof = lower_bound::cost(&planner("ring:12"), &settings).unwrap();
    assert!(proof.report.all_met);
    assert!(proof.progress.iter().all(|progress| progress.pairs() == 0));
    assert_eq!(proof.equal_progress(), Some([Label(1), Label(2)]));
}

#[test]
fn lean_takes_2t_plus_1_times_e_and_costs_4w_plus_2() {
    assert_within("--algorithm lean:2 --labels 7", 2, 2 * 3 + 1, 4 * 2 + 2);
    assert_within("--algorithm lean:2 --labels 7 --simultaneous", 0, 3, 2 * 2);
}

#[test]
fn lean_can_fail_with_parachute_even_when_repeated() {
    // Label 3 has 11100 and label 2 has 10011, which is the same cycle two blocks on.
    assert_eq!(parachuted("ring:5 3@0 2@1+8", "lean:2", true), End::NotMet);
}
