//! Seeded fault simulation of the real node and clock state machines.
//!
//! A seed makes a graph, some runs, a schedule of message delays and some faults. Every run must
//! end with the reference model's exact result and trace, and every daemon must then be empty. No
//! fault may send back a run that it did not touch. One seed in four has two clocks.
//!
//! `RDV_SEEDS=N` sets how many seeds run, from `RDV_FIRST_SEED` on. `RDV_SEED=S` replays one, with
//! the machines' logs.

mod clock_host;
mod disk;
mod faults;
mod footprints;
mod node_host;
mod scenario;
mod takeovers;
mod verdict;
mod wires;
mod world;

use std::{env, panic};

use rayon::prelude::*;

use crate::world::{Seen, World};

const DEFAULT_SEEDS: u64 = 2000;

/// A simulation that never met one of these has not tested it.
const MUST_OCCUR: &[&str] = &[
    "fault: broken stream",
    "fault: clock crash",
    "fault: daemon crash",
    "fault: delay",
    "fault: endless",
    "fault: lost checkpoint",
    "fault: lost outcome",
    "fault: refused change",
    "fault: partition",
    "fault: pause",
    "fault: reordering",
    "fault: silent link",
    "fault: takeover from a paused clock",
    "fault: two clocks at once",
    "recovery: clock took up a run",
    "recovery: daemon attached",
    "recovery: daemon attached before its loss was noticed",
    "recovery: daemon lost",
    "recovery: daemon refused an old clock",
    "recovery: deadline missed",
    "recovery: doubt",
    "recovery: link lost",
    "recovery: party held at a closed port",
    "recovery: stale party dropped",
    "recovery: stale report answered",
    "recovery: write of an old clock refused",
    "run: cancelled",
    "run: failed",
    "run: fault-free",
    "run: kept its epoch through a fault",
    "run: named what undoes it",
    "run: gathered",
    "run: joined",
    "run: met",
    "run: not met",
    "run: payload handed over",
    "run: printed",
    "run: reached its goal",
    "run: did not reach its goal",
    "run: explored",
    "run: left boards",
    "run: read files",
    "run: waited for room",
    "step: failed",
    "step: run ahead",
    "step: slow",
    "step: slower than the deadline",
];

fn number(variable: &str) -> Option<u64> {
    env::var(variable).ok().map(|text| {
        text.parse()
            .unwrap_or_else(|_| panic!("{variable} is not a number"))
    })
}

#[test]
fn every_seed_ends_with_the_reference_models_trace_and_empty_daemons() {
    if let Some(seed) = number("RDV_SEED") {
        tracing_subscriber::fmt()
            .with_max_level(tracing::Level::TRACE)
            .without_time()
            .with_test_writer()
            .init();
        World::new(seed).run();
        return;
    }
    let seeds = number("RDV_SEEDS").unwrap_or(DEFAULT_SEEDS);
    let mut seen = Seen::default();
    // In batches, so that the seed reported is the smallest that fails.
    let start = number("RDV_FIRST_SEED").unwrap_or(0);
    for first in (start..start + seeds).step_by(200) {
        let batch = (first..(start + seeds).min(first + 200)).into_par_iter();
        for (seed, result) in batch
            .map(|seed| (seed, panic::catch_unwind(|| World::new(seed).run())))
            .collect::<Vec<_>>()
        {
            let Ok(more) = result else {
                panic!(
                    "seed {seed} failed; replay it with: RDV_SEED={seed} cargo test --test faults -- --nocapture"
                );
            };
            more.0
                .into_iter()
                .for_each(|(what, times)| seen.add(what, times));
        }
    }
    println!("{seeds} seeds:");
    seen.0
        .iter()
        .for_each(|(what, times)| println!("{times:>12}  {what}"));
    let never: Vec<_> = MUST_OCCUR
        .iter()
        .filter(|what| seen.times(what) == 0)
        .collect();
    assert!(never.is_empty(), "never occurred: {never:?}");
}

/// In these a run ends between the sync of a join and the placing of its agents.
#[test]
fn a_joiner_that_is_never_placed_has_an_empty_memory() {
    for seed in [10_739, 34_795, 52_096] {
        World::new(seed).run();
    }
}

/// A party writes on a daemon that the clock has lost, and that does not know it yet.
#[test]
fn a_board_on_a_daemon_that_has_yet_to_notice_its_loss_is_not_committed() {
    for seed in [108_833, 167_889] {
        World::new(seed).run();
    }
}

#[test]
fn a_seed_replays_exactly() {
    for seed in 0..20 {
        let events = World::new(seed).events();
        assert!(events.len() > 10);
        assert_eq!(events, World::new(seed).events());
    }
}
