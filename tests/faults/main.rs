//! Seeded fault simulation of the real node and clock state machines.
//!
//! A seed makes a graph, some runs, a schedule of message delays and some faults. Every run must
//! end with the reference model's exact result and trace, and every daemon must then be empty. No
//! fault may send back a run that it did not touch. One seed in four has two clocks, and in one of
//! five they are short of memory.
//!
//! `RDV_SEEDS=N` sets how many seeds run, from `RDV_FIRST_SEED` on. `RDV_SEED=S` replays one, with
//! the machines' logs.

mod adversary;
mod clock_host;
mod crowding;
mod disk;
mod faults;
mod footprints;
mod node_host;
mod scenario;
mod takeovers;
mod verdict;
mod wires;
mod world;

use std::{
    env, panic,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering},
    },
};

use crate::world::{Seen, World};

const DEFAULT_SEEDS: u64 = 2000;

/// A simulation that never met one of these has not tested it.
const MUST_OCCUR: &[&str] = &[
    "adversary: black hole",
    "adversary: crash",
    "adversary: drawn",
    "adversary: failed move",
    "adversary: hold",
    "adversary: repeat",
    "adversary: no survivor",
    "judge: failed",
    "judge: refused by always",
    "judge: refused at rest",
    "judge: reached",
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
    "recovery: no room for a report",
    "recovery: party held at a closed port",
    "recovery: stale party dropped",
    "recovery: stale report answered",
    "recovery: write of an old clock refused",
    "run: cancelled",
    "run: endless",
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
    "run: a board shrank",
    "run: came to rest after its last move",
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
    let start = number("RDV_FIRST_SEED").unwrap_or(0);
    let (seen, next) = (Mutex::new(Seen::default()), AtomicU64::new(start));
    // The threads take the seeds in order, so the one reported is the smallest that fails.
    let failed = rayon::broadcast(|_| {
        loop {
            let seed = next.fetch_add(1, Ordering::Relaxed);
            if seed >= start + seeds {
                return None;
            }
            let Ok(more) = panic::catch_unwind(|| World::new(seed).run()) else {
                println!("seed {seed} failed");
                next.fetch_add(seeds, Ordering::Relaxed);
                return Some(seed);
            };
            let mut seen = seen.lock().unwrap();
            more.0
                .into_iter()
                .for_each(|(what, times)| seen.add(what, times));
        }
    });
    if let Some(seed) = failed.into_iter().flatten().min() {
        panic!(
            "seed {seed} failed; replay it with: RDV_SEED={seed} cargo test --test faults -- --nocapture"
        );
    }
    let seen = seen.into_inner().unwrap();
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

#[test]
fn a_seed_replays_exactly() {
    for seed in 0..20 {
        let events = World::new(seed).events();
        assert!(events.len() > 10);
        assert_eq!(events, World::new(seed).events());
    }
}
