//! Simulates executions drawn at random, for spaces too large to cover.

use std::sync::atomic::{AtomicU64, Ordering};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rdv_agent_runtime::Label;
use rdv_plan::End;

use super::{
    CheckError, Coverage, OnProgress, Report,
    space::Space,
    tally::{Execution, Labels, Tally},
};
use crate::simulate;

/// How often progress is reported.
const REPORTS: u64 = 1000;

pub(super) fn check(
    space: &Space,
    executions: u64,
    on_progress: OnProgress,
) -> Result<Report, CheckError> {
    let (done, between_reports) = (AtomicU64::new(0), executions.div_ceil(REPORTS));
    let empty = || Tally::new(space.allowed);
    let add = |mut tally: Tally, index| {
        let execution = draw(space, index);
        let outcome = simulate(&space.plan_of(execution));
        match outcome.end {
            End::Met { .. } => {
                tally.met(outcome.time, outcome.cost, || execution);
                if let Some(bits) = outcome.memory_bits() {
                    tally.held(bits, || execution);
                }
            }
            _ => tally.missed(execution),
        }
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        if done.is_multiple_of(between_reports) {
            on_progress(done as f64 / executions as f64);
        }
        tally
    };
    let tallies = (0..executions).into_par_iter().fold(empty, add);
    let tally = tallies.reduce(empty, Tally::merge);
    space.report(tally, executions, Coverage::Sample)
}

/// Each execution has a stream of its own, so it does not matter which thread draws it.
fn draw(space: &Space, index: u64) -> Execution {
    let random = &mut ChaCha8Rng::seed_from_u64(space.search.seed);
    random.set_stream(index);
    let [early, late] = two_below(random, space.plan.labels(), false).map(|i| Label(i + 1));
    let delay = random.random_range(0..=space.max_delay_after(early));
    let may_share = space.may_share_start(delay);
    let places = two_below(random, space.places.len() as u64, may_share);
    Execution {
        labels: Labels { early, late },
        nodes: places.map(|place| space.places[place as usize]),
        delay,
    }
}

fn two_below(random: &mut ChaCha8Rng, count: u64, may_be_equal: bool) -> [u64; 2] {
    let first = random.random_range(0..count);
    let gap = random.random_range(u64::from(!may_be_equal)..count);
    [first, (first + gap) % count]
}
