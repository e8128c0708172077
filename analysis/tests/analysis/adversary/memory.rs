//! The worst memory of two agents that only meet, against trying every execution.

use rand::Rng;
use rdv_analysis::{Coverage, Report, simulate};
use rdv_plan::{End, Plan};

use super::{
    Request,
    agents::script,
    brute_force::{delays_to_try, executions, random_request},
    request,
};
use crate::cases::{Random, seeded};

/// Its memory swells and shrinks by its label and its way, also while it waits, and before it halts.
fn swelling(random: &mut Random) -> String {
    let mut below = |end: u32| random.random_range(0..end);
    let (salt, kinds, walk, linger, sizes) = (
        below(99),
        1 + below(3),
        2 + below(9),
        below(9),
        2 + below(40),
    );
    format!(
        "fn step(view) {{
            let mix = (view.round * 7 + view.degree * 5 + (view.entry ?? 3) * 11 + {salt}) % 23;
            this.kept = 1 << (mix * view.label + view.round) % {sizes};
            if view.round > {walk} + {linger} {{ return halt(); }}
            if view.round > {walk} || (mix + view.label % {kinds}) % 3 == 0 {{ return wait(1 + mix % 2); }}
            leave(mix % view.degree)
        }}"
    )
}

fn has_met(plan: &Plan) -> Option<u64> {
    let outcome = simulate(plan);
    outcome
        .memory_bits()
        .filter(|_| matches!(outcome.end, End::Met { .. }))
}

/// Gives the report, which has a claim of memory.
fn assert_exact(seed: u64) -> Report {
    let random = &mut seeded(seed);
    let model = ["dormant", "simultaneous", "parachute"][random.random_range(0..3)];
    let mut request = random_request(random, 3, 4, model).with(script(&swelling(random)));
    let Request {
        settings, search, ..
    } = &mut request;
    let claim = random.random_range(0..30);
    search.claim_memory_bits = Some(claim);
    search.max_delay =
        (!settings.simultaneous && random.random()).then(|| random.random_range(0..6));
    let report = request.check();

    let (mut worst, mut refuting) = (None::<(u64, Plan)>, None);
    let is_whole = report.coverage == Coverage::Complete && !report.plan.simultaneous();
    // Each agent has halted by then.
    let delays = if is_whole { 24 } else { delays_to_try(&report) };
    for plan in executions(&report.plan, delays) {
        let bits = has_met(&plan);
        if bits > worst.as_ref().map(|it| it.0) {
            worst = bits.map(|bits| (bits, plan.clone()));
        }
        if bits.is_none_or(|bits| bits > claim) {
            refuting.get_or_insert(plan);
        }
    }
    let (witness, found) = (
        report.worst_memory_bits.as_ref(),
        report.counterexample.as_ref(),
    );
    assert_eq!(found.is_some(), refuting.is_some(), "seed {seed}");
    assert_eq!(
        witness.map(|it| it.value),
        witness.and_then(|it| has_met(&it.plan)),
        "seed {seed}"
    );
    // Beyond the range a miss may hide a larger memory, and the execution is not the smallest.
    if report.all_met || !is_whole {
        assert_eq!(
            witness.map(|it| it.value),
            worst.as_ref().map(|it| it.0),
            "seed {seed}"
        );
    }
    if !is_whole {
        assert_eq!(
            witness.map(|it| it.plan.starts()),
            worst.as_ref().map(|it| it.1.starts()),
            "seed {seed}"
        );
        assert_eq!(
            found.map(|it| it.plan.starts()),
            refuting.as_ref().map(Plan::starts),
            "seed {seed}"
        );
    }
    report
}

#[test]
fn the_exact_check_finds_the_memory_that_brute_force_finds() {
    let reports = Vec::from_iter((0..80).map(assert_exact));
    assert!(reports.iter().any(Report::holds));
    assert!(reports.iter().any(|it| it.all_met && !it.holds()));
}

#[test]
fn a_memory_that_grows_after_the_last_move_is_found_beyond_the_range_of_delays() {
    // Label 1 never moves, so label 2 finds it within two rounds of waking.
    let hoarder = script(
        "fn step(view) {
            if view.label == 2 { return if view.round == 1 { explore() } else { halt() }; }
            if view.round == 1 { return wait(999); }
            this.hoard = 255;
            halt()
        }",
    );
    for model in ["", "--parachute"] {
        let mut request = request(&format!("ring:3 --labels 2 {model}")).with(hoarder.clone());
        let report = request.check();
        let worst = report.worst_memory_bits.unwrap();
        assert_eq!((worst.value, has_met(&worst.plan)), (8, Some(8)));
        assert!(report.max_delay < 999 && report.coverage == Coverage::Complete);
        request.search.claim_memory_bits = Some(7);
        assert!(!request.check().holds());
    }
}

#[test]
fn a_sample_of_two_lone_agents_has_a_worst_memory() {
    let keeper =
        "fn step(view) { this.me = view.label; if view.label == 1 { halt() } else { leave(0) } }";
    let mut request = request("ring:4 --labels 2 --sample 20").with(script(keeper));
    assert_eq!(request.check().worst_memory_bits.unwrap().value, 2);
    request.search.claim_memory_bits = Some(1);
    assert_eq!(
        request
            .check()
            .counterexample
            .unwrap()
            .outcome
            .memory_bits(),
        Some(2)
    );
}
