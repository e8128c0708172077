//! The search of all schedules, over states and not over runs.
//!
//! `game` gives the adversary's choices, `states` the graph that they span, `components` its loops
//! and longest paths, and `paths` and `witness` the runs that show them. Starts with the same labels and
//! black holes share one graph. Different graphs are searched on different threads.

mod components;
mod game;
mod gauge;
mod growth;
mod links;
mod minds;
mod part;
mod paths;
mod position;
mod states;
mod symmetry;
mod twins;
mod witness;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use itertools::Itertools;
use rayon::prelude::*;
use rdv_model::Schedule;
use rdv_plan::{Bound, Plan, Powers};
use rdv_topology::NodeId;

pub use self::gauge::Gauge;
pub(super) use self::part::loop_of;
use self::{position::Kept, symmetry::Symmetry, twins::Twins};
use super::{
    CheckError, Counterexample, Cut, CutCause, OnProgress, Witness,
    choices::Choices,
    claims::Allowed,
    findings::{Findings, Origin},
    replay,
};
use crate::limits::{MAX_SEARCHED_AGENTS, SEARCHES_AT_ONCE};

/// Why a search does not go on.
enum Abort {
    /// Something was read that its states lack.
    Restart(Kept),
    Cut(CutCause),
    /// A judge has answered one question in two ways.
    Changed,
    TooManyLinkSets,
}

/// The search on one graph.
pub(super) struct Schedules<'a> {
    /// One execution. Its last round is how deep the search goes.
    pub plan: &'a Plan,
    pub choices: &'a Choices,
    pub powers: Powers,
    pub allowed: Allowed,
    pub max_memory: u64,
    pub gauge: &'a Gauge,
}

/// What the search of one set of labels and black holes has found.
#[derive(Default)]
pub(super) struct Found {
    pub states: u64,
    pub counterexample: Option<Counterexample>,
    /// Time, cost, the round of rest, and the bits of memory, which always have a bound.
    pub worst: [Option<Witness>; 4],
    pub are_unbounded: [bool; 3],
    pub cut: Option<Cut>,
}

/// The starts with one set of labels, as numbers of [`Choices`], and the black holes.
struct Part {
    index: u64,
    numbers: std::ops::Range<u64>,
    holes: Vec<NodeId>,
}

impl Schedules<'_> {
    /// It ends with the first set of labels and black holes that has a counterexample.
    pub fn cover(&self, origin: Origin, on_done: OnProgress) -> Result<Findings, CheckError> {
        if self.choices.agents > MAX_SEARCHED_AGENTS {
            return Err(CheckError::TooManyToSearch(self.choices.agents));
        }
        let claims_an_end =
            self.allowed.bound != Bound::default() || self.allowed.rest_round.is_some();
        if replay::asks_often(self.plan) && claims_an_end {
            return Err(CheckError::ClaimWithOften);
        }
        // A judge sees the names of the nodes, and fairness under outages those of the links.
        let symmetry = match self.plan.rules().judge.is_none() && !self.powers.outages {
            true => Symmetry::of(self.plan.graph(), self.plan.nodes()),
            false => Symmetry::default(),
        };
        let (mut parts, count) = self.parts()?;
        let (twins, first_failing) = (Twins::default(), AtomicU64::new(u64::MAX));
        let of_search = |found, executions| {
            Findings::of_search(found, executions, self.plan, self.allowed, origin)
        };
        let search = |part: Part| {
            (part.index < first_failing.load(Relaxed)).then_some(())?;
            let (found, executions) = self.search_part(&part, &symmetry, &twins)?;
            if found.as_ref().is_ok_and(|it| it.counterexample.is_some()) {
                first_failing.fetch_min(part.index, Relaxed);
            }
            on_done(1.0 / count);
            Some((part.index, found.map(|found| of_search(found, executions))))
        };
        let mut findings = Findings::default();
        while let batch = Vec::from_iter(parts.by_ref().take(SEARCHES_AT_ONCE))
            && !batch.is_empty()
        {
            // Threads take them in order, so that twins find earlier ones finished.
            let mut all: Vec<_> = batch.into_iter().par_bridge().filter_map(search).collect();
            all.sort_unstable_by_key(|(index, _)| *index);
            // What comes after the first counterexample is dropped, whether a thread has got to it or not.
            for (_, found) in all {
                findings = findings.merge(found?);
                if findings.has_counterexample() {
                    return Ok(findings);
                }
            }
            if self.gauge.is_stopped() && parts.next().is_some() {
                let cut = Some(Cut {
                    cause: CutCause::Interrupt,
                    rounds: 0,
                    growing: None,
                });
                return Ok(findings.merge(of_search(
                    Found {
                        cut,
                        ..Found::default()
                    },
                    0,
                )));
            }
        }
        Ok(findings)
    }

    /// The smallest labels and the fewest black holes first, and about how many there are.
    fn parts(&self) -> Result<(impl Iterator<Item = Part>, f64), CheckError> {
        let (nodes, choices) = (self.plan.nodes(), self.choices);
        let too_many = || CheckError::TooMany(choices.rough_count(nodes.len()));
        let (numbers, sets) = choices
            .numbers(nodes.len())
            .zip(choices.label_sets())
            .ok_or_else(too_many)?;
        let counts = match self.powers.black_holes.unwrap_or(0) {
            Powers::ANY => 0..=nodes.len() - 1,
            count => count as usize..=count as usize,
        };
        let ways = |count| {
            (0..count)
                .map(|it| (nodes.len() - it) as f64 / (it + 1) as f64)
                .product::<f64>()
        };
        let (count, each) = (
            sets as f64 * counts.clone().map(ways).sum::<f64>(),
            numbers / sets,
        );
        let parts = (0..sets).flat_map(move |set| {
            let holes = counts
                .clone()
                .flat_map(|count| nodes.iter().copied().combinations(count));
            holes.map(move |holes| (set * each..(set + 1) * each, holes))
        });
        Ok((
            parts.zip(0..).map(|((numbers, holes), index)| Part {
                index,
                numbers,
                holes,
            }),
            count,
        ))
    }

    /// Also gives the number of its starts. `None` if its black holes leave none.
    fn search_part(
        &self,
        part: &Part,
        symmetry: &Symmetry,
        twins: &Twins,
    ) -> Option<(Result<Found, CheckError>, u64)> {
        let all = || {
            part.numbers
                .clone()
                .filter_map(|number| self.choices.nth(number, self.plan.nodes()))
        };
        let starts =
            || all().filter(|starts| starts.iter().all(|it| !part.holes.contains(&it.node)));
        let schedule = Schedule {
            black_holes: part.holes.iter().copied().collect(),
            ..Schedule::default()
        };
        let plan = self
            .plan
            .clone()
            .with_schedule(schedule, None)
            .with_starts(starts().next()?);
        let executions = match part.holes.is_empty() && !plan.parachute() {
            true => part.numbers.end - part.numbers.start,
            false => starts().count() as u64,
        };
        if let Some(found) = twins.recall(part.index, &plan) {
            return Some((Ok(found), executions));
        }
        let symmetry = if part.holes.is_empty() {
            symmetry
        } else {
            &Symmetry::default()
        };
        let is_short = |found: &Result<(Found, _), _>| match found {
            Ok((found, _)) => found
                .cut
                .as_ref()
                .is_some_and(|it| it.cause == CutCause::Memory),
            Err(error) => matches!(error, CheckError::ClaimTooLarge),
        };
        let search = |account: gauge::Account| self.search(&plan, symmetry, &starts, account);
        let found = self
            .gauge
            .share(self.max_memory, search, is_short)
            .map(|(found, minds)| {
                twins.keep(part.index, &plan, &found, minds);
                found
            });
        Some((found, executions))
    }
}
