//! The search of one set of labels and black holes, from its states to its verdict.

use rdv_model::Schedule;
use rdv_plan::{Goal, Plan, Powers, Start};

use super::{
    Abort, Found, Schedules,
    components::{self, Longest, Measure, UNBOUNDED},
    game::{Game, Sink},
    gauge::Account,
    growth,
    minds::Minds,
    paths::{self, Path},
    position::Kept,
    states::{Budget, States},
    symmetry::Symmetry,
    witness::{self, Aim},
};
use crate::{
    check::{CheckError, Counterexample, Cut, CutCause, Loop, Witness, claims, replay},
    limits::{LOOP_SEARCH_BYTES, MAX_REFUTED_CLAIM, MAX_SEARCHED_AGENTS, PATH_ENTRY_BYTES},
    simulate,
};

impl Schedules<'_> {
    /// Leaves out of the states what nothing reads, and begins again when something does.
    pub(super) fn search<I: Iterator<Item = Vec<Start>>>(
        &self,
        plan: &Plan,
        symmetry: &Symmetry,
        starts: &impl Fn() -> I,
        mut account: Account,
    ) -> Result<(Found, Minds), CheckError> {
        let (mut kept, most_entries) = (
            Kept::default(),
            (account.limit / 2 / PATH_ENTRY_BYTES) as usize,
        );
        loop {
            let (mut game, mut states) = (
                Game::new(plan, self.powers, symmetry, kept),
                States::default(),
            );
            let spend = &mut |states, bytes| account.spend(states, bytes);
            let rounds = self.plan.max_rounds().unwrap_or(u64::MAX);
            let cause = match states.explore(&mut game, starts(), &mut Budget { rounds, spend }) {
                Err(Abort::Restart(more)) => {
                    kept = more;
                    continue;
                }
                // The request to stop may be what has made a child's step fail.
                _ if self.gauge.is_stopped() && states.failing_edge().is_some() => {
                    Some(CutCause::Interrupt)
                }
                Err(Abort::TooManyLinkSets) => return Err(CheckError::TooManyLinkSets),
                Err(Abort::Cut(cause)) => Some(cause),
                Ok(()) | Err(Abort::Changed) => None,
            };
            let mut found = Found {
                states: states.count().into(),
                ..Found::default()
            };
            if cause != Some(CutCause::Interrupt) {
                self.conclude(
                    &mut witness::Witness {
                        game: &mut game,
                        states: &mut states,
                    },
                    cause.is_some(),
                    most_entries,
                    &mut found,
                )?;
            }
            let growing =
                || growth::growing_part(&game.minds).filter(|_| cause != Some(CutCause::Interrupt));
            found.cut = cause
                .filter(|_| found.counterexample.is_none())
                .map(|cause| Cut {
                    cause,
                    rounds: states.depth,
                    growing: growing(),
                });
            return Ok((found, game.minds));
        }
    }

    /// A run that ends badly comes first, then one that never ends, then one that breaks a claim.
    fn conclude(
        &self,
        search: &mut witness::Witness,
        is_cut: bool,
        most_entries: usize,
        found: &mut Found,
    ) -> Result<(), CheckError> {
        let plan = search.game.plan;
        let changed = |_| {
            CheckError::NotDeterministic(
                "the judge gave another answer when it was asked again".into(),
            )
        };
        let mut bad = paths::to_failure(search.states).map(|path| (path, Aim::Fail));
        if bad.is_none()
            && let Some(trap) = components::nearest_trap(search.states, plan, self.powers)
        {
            bad = Some((
                paths::round_trap(search.states, &trap, plan, self.powers),
                Aim::Loop(trap.stays_false),
            ));
        }
        let must_end = !replay::asks_often(plan);
        let measures = (bad.is_none() && must_end)
            .then(|| Longest::of(search.states, claims::succeeds_at_rest(plan)));
        for (index, longest) in measures.iter().flatten().enumerate() {
            let (Some(worst), measure) = (longest.worst(search.states), longest.measure) else {
                continue;
            };
            let claim = self.claim(measure).map(as_bound);
            let costliest = || paths::past(search.states, longest, worst - 1, (false, usize::MAX));
            found.are_unbounded[index] = worst == UNBOUNDED;
            if let Some(claim) = claim.filter(|claim| worst > *claim && bad.is_none()) {
                let is_within_reach = worst != UNBOUNDED || claim <= MAX_REFUTED_CLAIM;
                let shortest = is_within_reach
                    .then(|| paths::past(search.states, longest, claim, (true, most_entries)))
                    .flatten();
                bad = Some((
                    shortest.ok_or(CheckError::ClaimTooLarge)?,
                    Aim::Pass(measure, claim),
                ));
            } else if worst != UNBOUNDED && !is_cut {
                let path = costliest().expect("a longest path exists");
                let plan = search
                    .plan(&path, Aim::Pass(measure, worst - 1))
                    .map_err(changed)?;
                let outcome = simulate(&plan);
                if !replay::succeeds(&outcome) || measure.in_outcome(&outcome) != Some(worst as u64)
                {
                    return Err(replay::not_deterministic(&plan, &outcome));
                }
                found.worst[index] = Some(Witness::new(worst as u64, plan));
            }
        }
        drop(measures);
        let holding = |states: &States, bits| {
            let path = paths::past_bits(states, bits, must_end && !is_cut)?;
            let ends = path.edges.last().is_none_or(|it| it.to.sink().is_some());
            Some((path, Aim::Hold { bits, ends }))
        };
        bad = bad.or_else(|| holding(search.states, as_bound(self.allowed.memory_bits?)));
        if bad.is_none() && !is_cut && claims::has_memory(plan) {
            // Every state can come to a good end, so every round is one of a run that counts.
            let worst = search
                .states
                .steps
                .iter()
                .map(|it| it.bits)
                .max()
                .unwrap_or(0);
            let (path, aim) = holding(search.states, i64::from(worst) - 1).expect("a round has it");
            let plan = search.plan(&path, aim).map_err(changed)?;
            let outcome = simulate(&plan);
            if outcome.memory_bits() != Some(worst.into()) {
                return Err(replay::not_deterministic(&plan, &outcome));
            }
            found.worst[3] = Some(Witness::new(worst.into(), plan));
        }
        let so_far = || self.claim_broken_so_far(search.states, most_entries);
        let Some((path, aim)) = bad.or_else(|| is_cut.then(so_far).flatten()) else {
            return Ok(());
        };
        let plan = search.plan(&path, aim).map_err(changed)?;
        let outcome = simulate(
            &plan
                .clone()
                .with_max_rounds(plan.max_rounds().unwrap_or(path.edges.len() as u64)),
        );
        if !replay::refutes(&outcome, self.allowed) {
            return Err(replay::not_deterministic(&plan, &outcome));
        }
        let repeats = Loop::of(
            &plan,
            if let Aim::Loop(entry) = aim {
                entry
            } else {
                None
            },
        );
        found.counterexample = Some(Counterexample {
            repeats,
            ..Counterexample::new(plan, outcome)
        });
        Ok(())
    }

    fn claim(&self, measure: Measure) -> Option<u64> {
        match measure {
            Measure::Time => self.allowed.bound.time,
            Measure::Cost => self.allowed.bound.cost,
            Measure::Rest => self.allowed.rest_round,
        }
    }

    /// A run that has not ended when the search is cut can have broken a claim already.
    fn claim_broken_so_far(&self, states: &States, most_entries: usize) -> Option<(Path, Aim)> {
        // With these goals a run that comes to rest has failed, so each round counts for its time.
        let never_rests = matches!(self.plan.goal(), Goal::Meet | Goal::Explore);
        let measures = [Measure::Time, Measure::Cost, Measure::Rest];
        measures.into_iter().find_map(|measure| {
            let bound = i64::try_from(self.claim(measure)?)
                .ok()
                .filter(|it| *it <= MAX_REFUTED_CLAIM)?;
            let after = measure.after(if never_rests { Sink::Ends } else { Sink::Rests });
            let path = paths::past_so_far(states, (measure, bound, after), most_entries)?;
            Some((path, Aim::Outlast(measure, bound, after)))
        })
    }
}

/// It stays below [`UNBOUNDED`].
fn as_bound(claim: u64) -> i64 {
    claim.min(i64::MAX as u64 - 1) as i64
}

/// The loop of a run with no adversary, if it comes back to a state before its last round.
pub(in crate::check) fn loop_of(plan: &Plan) -> Option<Loop> {
    let is_plain = plan.rules().schedule.is_none() && plan.starts().len() <= MAX_SEARCHED_AGENTS;
    let (rounds, symmetry) = (plan.max_rounds().filter(|_| is_plain)?, Symmetry::default());
    let endless = plan.clone().with_schedule(Schedule::default(), None);
    let mut kept = Kept::default();
    loop {
        let (mut game, mut states) = (
            Game::new(&endless, Powers::default(), &symmetry, kept),
            States::default(),
        );
        let spend = &mut |_, bytes| {
            (bytes < LOOP_SEARCH_BYTES)
                .then_some(())
                .ok_or(CutCause::Memory)
        };
        match states.explore(
            &mut game,
            [plan.starts().to_vec()].into_iter(),
            &mut Budget { rounds, spend },
        ) {
            Err(Abort::Restart(more)) => kept = more,
            _ => {
                let trap = components::nearest_trap(&states, &endless, game.powers)?;
                let path = paths::round_trap(&states, &trap, &endless, game.powers);
                let search = &mut witness::Witness {
                    game: &mut game,
                    states: &mut states,
                };
                return Loop::of(
                    &search.plan(&path, Aim::Loop(trap.stays_false)).ok()?,
                    trap.stays_false,
                );
            }
        }
    }
}
