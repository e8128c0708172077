//! Where every label is, from every start and in every round, as long as it is alone.

use std::{cmp::Ordering, sync::Arc};

use rayon::prelude::*;
use rdv_agent_runtime::{Label, Schedule, Scheme};
use rdv_plan::Plan;

use super::recorded_walk::{CELL_BYTES, RecordedWalk, Stretch};
use crate::{check::space::Space, limits::MAX_TRAIL_BYTES};

/// What a label takes besides its schedule's entries or its walk's rows.
const LABEL_BYTES: u64 = 320;

pub(super) enum Trails {
    /// A built-in algorithm with a fixed E. All labels play one walk of explorations, and differ
    /// only in the blocks for which they pause it.
    Scheduled {
        walk: RecordedWalk,
        schedules: Vec<Arc<Schedule>>,
        block_rounds: u64,
        repeats: bool,
    },
    /// Any other algorithm has a walk for each label.
    Recorded {
        walks: Vec<RecordedWalk>,
        known: u64,
    },
}

impl Trails {
    /// Whether there is room for the labels, and for a walk through all nodes.
    pub fn may_fit(space: &Space) -> bool {
        let nodes = space.places.len() as u64;
        let rows = space
            .plan
            .tour()
            .map_or(nodes, |tour| tour.ports.len() as u64);
        let starts = if space.rotates { 1 } else { nodes };
        walk_bytes(space) > (rows + 1) * starts * CELL_BYTES
    }

    /// Records up to round `until`, or as much as fits.
    pub fn record(space: &Space, until: u64) -> Trails {
        let labels = (1..=space.plan.labels()).into_par_iter().map(Label);
        let bytes = walk_bytes(space);
        let Some((explorer, scheme)) = scheduled(space) else {
            let record = |label| RecordedWalk::record(space, &space.plan, label, until, bytes);
            let walks: Vec<RecordedWalk> = labels.map(record).collect();
            let known = walks.iter().map(|walk| walk.known).min().unwrap_or(0);
            return Trails::Recorded { walks, known };
        };
        let period = explorer.tour().map(|tour| tour.ports.len() as u64);
        let mut walk =
            RecordedWalk::record(space, explorer, Label(1), period.unwrap_or(until), bytes);
        period
            .into_iter()
            .for_each(|period| walk.repeat_after(period));
        Trails::Scheduled {
            walk,
            schedules: (1..=scheme.labels())
                .map(|label| scheme.schedule(Label(label)))
                .collect(),
            block_rounds: explorer.program().exploration().rounds_after(0),
            repeats: scheme.repeats(),
        }
    }

    /// Every round up to this one is recorded.
    pub fn known(&self) -> u64 {
        match self {
            Trails::Scheduled { walk, .. } => walk.known,
            Trails::Recorded { known, .. } => *known,
        }
    }

    /// A stretch that begins with `round` of the agent's own clock, unless that is not recorded.
    pub fn stretch(&self, label: Label, round: u64) -> Option<Stretch<'_>> {
        let (stretch, rounds) = match self {
            Trails::Recorded { walks, known } => {
                let recorded = known.checked_sub(round)?.saturating_add(1);
                (walks[index(label)].stretch(round)?, recorded)
            }
            Trails::Scheduled {
                walk,
                schedules,
                block_rounds,
                repeats,
            } => {
                let span =
                    ScheduleSpan::at(&schedules[index(label)], *repeats, *block_rounds, round);
                let stretch = walk.stretch(span.rounds_explored)?;
                if !span.explores {
                    return Some(stretch.held(span.rounds_left));
                }
                (stretch, span.rounds_left)
            }
        };
        let mut shortened = stretch;
        shortened.rounds = stretch.rounds.min(rounds);
        Some(shortened)
    }

    /// The last round up to which two labels act alike from every start, and an order in which
    /// labels that act alike for long are close together.
    pub fn compare(&self, a: Label, b: Label) -> (u64, Ordering) {
        let difference = match self {
            Trails::Recorded { walks, .. } => walks[index(a)].first_difference(&walks[index(b)]),
            Trails::Scheduled {
                schedules,
                block_rounds,
                ..
            } => {
                let mut events = events(&schedules[index(a)]).zip(events(&schedules[index(b)]));
                events.find(|(a, b)| a != b).map(|(a, b)| {
                    let rounds = a.0.min(b.0).saturating_mul(*block_rounds);
                    (rounds.saturating_add(1), a.cmp(&b))
                })
            }
        };
        difference.map_or((u64::MAX, Ordering::Equal), |(round, order)| {
            (round - 1, order)
        })
    }
}

fn index(label: Label) -> usize {
    label.0 as usize - 1
}

fn scheduled(space: &Space) -> Option<(&Plan, &Scheme)> {
    space.explorer.as_ref().zip(space.plan.program().scheme())
}

/// The room for each walk.
fn walk_bytes(space: &Space) -> u64 {
    let labels = space.plan.labels();
    let Some((_, scheme)) = scheduled(space) else {
        return (MAX_TRAIL_BYTES / labels).saturating_sub(LABEL_BYTES);
    };
    let explorations = scheme.guarantee().cost.min(scheme.longest().into()) as u64;
    let label_bytes = explorations.saturating_mul(8).saturating_add(LABEL_BYTES);
    MAX_TRAIL_BYTES.saturating_sub(labels.saturating_mul(label_bytes))
}

/// The blocks that explore, then the end. Schedules of different lengths thus differ by the end of
/// the shorter, so labels that are still alike after a delay have the same range of delays.
fn events(schedule: &Schedule) -> impl Iterator<Item = (u64, bool)> {
    let explorations = schedule.explorations().iter().map(|&block| (block, true));
    explorations.chain([(schedule.blocks(), false)])
}

/// The part of a schedule that a round lies in.
struct ScheduleSpan {
    explores: bool,
    /// The rounds that the agent has spent exploring by the end of this round.
    rounds_explored: u64,
    /// The rounds left of this part, this one included.
    rounds_left: u64,
}

impl ScheduleSpan {
    fn at(schedule: &Schedule, repeats: bool, block_rounds: u64, round: u64) -> ScheduleSpan {
        let Some(before) = round.checked_sub(1) else {
            return ScheduleSpan {
                explores: false,
                rounds_explored: 0,
                rounds_left: 1,
            };
        };
        let (ones, blocks) = (schedule.explorations(), schedule.blocks());
        let (block, offset) = (before / block_rounds, before % block_rounds);
        let passes = if repeats { block / blocks } else { 0 };
        let block = block - passes * blocks;
        let passed = ones.partition_point(|&one| one < block);
        let explores = ones.get(passed) == Some(&block);
        let end = match ones.get(passed) {
            Some(&next) => next.max(block + 1),
            None if repeats => blocks,
            None => u64::MAX,
        };
        let finished = (passes * ones.len() as u64 + passed as u64) * block_rounds;
        ScheduleSpan {
            explores,
            rounds_explored: finished + if explores { offset + 1 } else { 0 },
            rounds_left: (end - block).saturating_mul(block_rounds) - offset,
        }
    }
}
