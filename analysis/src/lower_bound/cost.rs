//! An algorithm whose time is O(E log L) needs a cost in proportion to E log L.

use std::{cmp::Reverse, collections::HashMap};

use rdv_agent_runtime::Label;
use rdv_plan::{Planner, Settings};

use super::{Behaviour, Error, ring, trim};
use crate::{Report, Witness, limits::MAX_PROGRESS_ENTRIES, simulate};

const SECTORS: usize = 6;

/// The second lower bound, step by step.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CostBound {
    /// The check of all executions with no delay.
    pub report: Report,
    /// One for each label, in order.
    pub behaviours: Vec<Behaviour>,
    /// n/6: the nodes of a sector, and the rounds of a block.
    pub sector: u64,
    /// One for each label, in order.
    pub progress: Vec<Progress>,
    /// The smallest label with the most [`Progress::pairs`].
    pub heaviest: Label,
    /// ⌈kE/6⌉ moves, k being that label's pairs.
    pub bound: u64,
    /// An execution that takes that label to the end of its vector, and its cost.
    pub witness: Witness,
}

impl CostBound {
    /// The first two labels whose progress vectors are equal, final zeros aside. The paper rules
    /// that out by its Fact 3.11, which does not hold. [`CostBound::bound`] does not rest on it.
    pub fn equal_progress(&self) -> Option<[Label; 2]> {
        let mut owners = HashMap::new();
        self.progress
            .iter()
            .find_map(|Progress { label, vector, .. }| {
                let length = vector
                    .iter()
                    .rposition(|&entry| entry != 0)
                    .map_or(0, |last| last + 1);
                Some([owners.insert(&vector[..length], *label)?, *label])
            })
    }
}

/// A label's way through the sectors from node 0, up to the block with its last needed round.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The agent's label.
    pub label: Label,
    /// For each block, whether the agent ends it one sector ahead, in the same, or one behind.
    pub aggregate: Vec<i8>,
    /// The same, with zeros for all steps but the pairs that take the agent across a sector.
    pub vector: Vec<i8>,
}

impl Progress {
    fn of(behaviour: &Behaviour, sector: u64) -> Progress {
        let aggregate = aggregate(behaviour, sector);
        Progress {
            label: behaviour.label,
            vector: define_progress(&aggregate),
            aggregate,
        }
    }

    /// The pairs of non-zero entries. Each costs a sector's worth of moves.
    pub fn pairs(&self) -> u64 {
        self.vector.iter().filter(|&&entry| entry != 0).count() as u64 / 2
    }
}

fn aggregate(behaviour: &Behaviour, sector: u64) -> Vec<i8> {
    let mut entries = vec![0; behaviour.last_round.div_ceil(sector) as usize];
    let sector_of = |position: i64| position.div_euclid(sector as i64);
    let (mut round, mut position) = (0, 0);
    for &(step, rounds) in &behaviour.runs {
        for round in (round..round + rounds).take_while(|_| step != 0) {
            let next = position + i64::from(step);
            entries[(round / sector) as usize] += (sector_of(next) - sector_of(position)) as i8;
            position = next;
        }
        round += rounds;
    }
    entries
}

/// The paper's DefineProgress. Whenever the steps since the last pair add up to ±2, it keeps the
/// step that completes them and the one with which their sum last left 0.
fn define_progress(aggregate: &[i8]) -> Vec<i8> {
    let mut vector = vec![0; aggregate.len()];
    let (mut surplus, mut left_zero) = (0, 0);
    for (block, &step) in aggregate.iter().enumerate() {
        if surplus == 0 {
            left_zero = block;
        }
        surplus += step;
        if surplus.abs() == 2 {
            (vector[left_zero], vector[block], surplus) = (step, step, 0);
        }
    }
    vector
}

/// Carries out the proof that k pairs in a progress vector force a cost of kE/6.
pub fn cost(planner: &Planner, settings: &Settings) -> Result<CostBound, Error> {
    let space = ring(planner, settings)?;
    let nodes = space.places.len();
    if !nodes.is_multiple_of(SECTORS) {
        return Err(Error::Sectors(nodes));
    }
    let (mut trimmed, sector) = (trim(&space)?, (nodes / SECTORS) as u64);
    let blocks = trimmed
        .behaviours
        .iter()
        .map(|b| b.last_round.div_ceil(sector));
    let entries = blocks.fold(0, u64::saturating_add);
    if entries > MAX_PROGRESS_ENTRIES {
        return Err(Error::TooManyEntries(entries));
    }
    let progress: Vec<_> = trimmed
        .behaviours
        .iter()
        .map(|b| Progress::of(b, sector))
        .collect();
    let weights = progress
        .iter()
        .map(|progress| (Reverse(progress.pairs()), progress.label));
    let (Reverse(pairs), heaviest) = weights.min().expect("there are two labels or more");
    let plan = trimmed
        .checker
        .slowest_of(heaviest)?
        .expect("every label meets")
        .plan;
    Ok(CostBound {
        report: trimmed.report,
        behaviours: trimmed.behaviours,
        sector,
        progress,
        heaviest,
        bound: (pairs * (nodes as u64 - 1)).div_ceil(SECTORS as u64),
        witness: Witness {
            value: simulate(&plan).cost,
            plan,
        },
    })
}

#[test]
fn steps_to_and_fro_are_no_progress() {
    let aggregate = [1, -1, -1, 1, 1, 0, 1, -1, 0, -1, 1];
    assert_eq!(
        define_progress(&aggregate),
        [0, 0, 0, 0, 1, 0, 1, -1, 0, -1, 0]
    );
}
