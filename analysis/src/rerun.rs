//! Simulates a run of a cluster again, to find its steps, which no cluster stores.

use std::{
    cell::Cell,
    ops::ControlFlow::{Break, Continue},
};

use rdv_agent_runtime::Round;
use rdv_model::Step;
use rdv_plan::{Move, Outcome, Plan};

use crate::simulate_attempts;

/// Why only the first steps of a simulation are those of the run.
pub enum Unrepeated {
    /// The moves of this round are not the run's.
    DiffersIn(Round),
    /// The caller has stopped it after this round.
    StoppedAfter(Round),
}

/// Shows `on_step` the steps of `plan`, while it makes the run's `moves`. Each of those says whether it
/// failed, and none is left out up to the round `known_until`.
pub fn rerun(
    plan: &Plan,
    (moves, known_until): (impl Iterator<Item = (Move, bool)>, Round),
    must_stop: impl Fn() -> bool,
    on_step: impl FnMut(Step),
) -> Result<Outcome, Unrepeated> {
    // A run in flight has gone on since its plan was made.
    let last_round = plan.rules().last_round();
    let mut moves = moves.take_while(|(step, _)| step.round <= last_round);
    let differs_in = Cell::new(None);
    let compare = |step: Move, failed| {
        let round = match moves.next() {
            Some(real) => (real != (step, failed)).then(|| real.0.round.min(step.round)),
            None => (step.round <= known_until).then_some(step.round),
        };
        differs_in.set(differs_in.get().or(round));
    };
    let must_stop = || differs_in.get().is_some() || must_stop();
    let ended = simulate_attempts(plan, must_stop, compare, on_step);
    match (differs_in.get(), ended) {
        (Some(round), _) => Err(Unrepeated::DiffersIn(round)),
        (None, Break(outcome)) => Err(Unrepeated::StoppedAfter(outcome.round)),
        (None, Continue(outcome)) => match moves.next() {
            Some((unplayed, _)) => Err(Unrepeated::DiffersIn(unplayed.round)),
            None => Ok(outcome),
        },
    }
}
