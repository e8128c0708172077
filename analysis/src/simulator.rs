//! The model in one process. It skips the rounds in which nobody acts.

use std::ops::ControlFlow::{self, Break, Continue};

use rdv_agent_runtime::{Agent, Label, Round, host::Board};
use rdv_model::{Crossing, Ending, Failed, Hearing, Loss, Member, Step, Stopped, Verdict, Watcher};
use rdv_plan::{AgentEnd, End, Move, Outcome, Plan, Print};

/// Carries out `plan`. It returns unless [`Plan::may_never_end`].
pub fn simulate(plan: &Plan) -> Outcome {
    simulate_with(plan, |_| {})
}

/// Carries out `plan`, and shows `on_move` every move, by round and then label.
pub fn simulate_with(plan: &Plan, on_move: impl FnMut(Move)) -> Outcome {
    let (Continue(outcome) | Break(outcome)) = simulate_steps(plan, || false, on_move, |_| {});
    outcome
}

/// Like [`simulate_with`], and also shows `on_step` every step of a script or a strategy.
///
/// It asks `must_stop` before each step of an agent. Once that is true it must stay so; `Break` then
/// holds the outcome as of the last whole round, as if that were the limit.
pub fn simulate_steps(
    plan: &Plan,
    must_stop: impl Fn() -> bool,
    mut on_move: impl FnMut(Move),
    on_step: impl FnMut(Step),
) -> ControlFlow<Outcome, Outcome> {
    let on_attempt = |step, failed: bool| {
        if !failed {
            on_move(step);
        }
    };
    simulate_attempts(plan, must_stop, on_attempt, on_step)
}

/// Like [`simulate_steps`], with the moves that fail. `on_attempt` is told whether each did.
pub fn simulate_attempts(
    plan: &Plan,
    must_stop: impl Fn() -> bool,
    on_attempt: impl FnMut(Move, bool),
    on_step: impl FnMut(Step),
) -> ControlFlow<Outcome, Outcome> {
    simulate_watched(
        plan,
        &mut Callbacks {
            must_stop,
            on_attempt,
            on_step,
        },
    )
}

/// Like [`simulate_attempts`], for a caller who also wants to hear of losses.
pub fn simulate_watched(plan: &Plan, watcher: &mut impl Watcher) -> ControlFlow<Outcome, Outcome> {
    let (rules, (mut world, mut tally)) = (plan.rules(), plan.begin());
    let mut log = Log {
        watcher,
        prints: Vec::new(),
        readings: 0,
        board_bits: world.boards.largest_bits(),
    };
    let undecided = |round| Verdict {
        round,
        reached: None,
        refused_by: None,
        rest_round: None,
    };
    // No end if it was stopped.
    let (end, verdict) = loop {
        let ending = match world
            .hearing(rules, Agent::packed_memory)
            .map(Hearing::hold)
        {
            None => world.ending(rules),
            Some(Ok(ruling)) => world.accept(ruling),
            // The request to stop may be what has ended the judge's child.
            Some(Err(_)) if log.must_stop() => break (None, undecided(world.round)),
            Some(Err(failure)) => {
                let (label, cause) = (Label(0), failure.to_string());
                break (Some(End::Failed { label, cause }), undecided(world.round));
            }
        };
        if let Some(ending) = ending {
            let end = match ending {
                Ending::Met(node) => End::Met { node },
                _ => End::NotMet,
            };
            break (Some(end), world.verdict(ending, rules, &tally));
        }
        if world.roam(rules, &mut tally, &mut log) {
            continue;
        }
        let choice = rules.choice(world.next_round(rules));
        match world.step(rules, choice, &mut tally, &mut log) {
            Ok(None) => {}
            Ok(Some(Failed {
                round,
                label,
                cause,
            })) => break (Some(End::Failed { label, cause }), undecided(round)),
            Err(Stopped) => {
                log.prints.retain(|print| print.round <= world.round);
                break (None, undecided(world.round));
            }
        }
    };
    let conclude = if end.is_some() { Continue } else { Break };
    let mut outcome = Outcome::of_tally(tally, end.unwrap_or(End::NotMet), verdict.round);
    outcome.agents = vec![AgentEnd::default(); world.members.len()];
    for member in &world.members {
        outcome.agents[member.given] = AgentEnd::of(&member.agent, member.position(), member.loss);
    }
    let listens = |it: &&Member| it.stay.due == Round::NEVER && it.stay.listening.is_some();
    outcome.listeners = world.parties().filter(listens).count();
    (outcome.reached, outcome.refused_by) = (verdict.reached, verdict.refused_by);
    (outcome.rest_round, outcome.board_bits) = (verdict.rest_round, log.board_bits);
    outcome.boards = world.boards;
    (outcome.prints, outcome.readings) = (log.prints, log.readings);
    conclude(outcome)
}

/// Passes the events on to the caller, and keeps those that an outcome holds.
struct Log<'a, W> {
    watcher: &'a mut W,
    prints: Vec<Print>,
    readings: u64,
    board_bits: u64,
}

impl<W: Watcher> Watcher for Log<'_, W> {
    #[inline]
    fn must_stop(&self) -> bool {
        self.watcher.must_stop()
    }

    fn stepped(&mut self, step: Step) {
        let (round, label) = (step.round, step.agent.label());
        let lines = step.prints.iter().cloned();
        self.prints
            .extend(lines.map(|text| Print { round, label, text }));
        self.readings += step.readings as u64;
        self.board_bits = self.board_bits.max(step.board.map_or(0, Board::bits));
        self.watcher.stepped(step);
    }

    #[inline]
    fn moved(&mut self, label: Label, crossing: Crossing) {
        self.watcher.moved(label, crossing);
    }

    #[inline]
    fn bounced(&mut self, label: Label, crossing: Crossing) {
        self.watcher.bounced(label, crossing);
    }

    fn lost(&mut self, label: Label, loss: Loss) {
        self.watcher.lost(label, loss);
    }
}

struct Callbacks<MustStop, OnAttempt, OnStep> {
    must_stop: MustStop,
    on_attempt: OnAttempt,
    on_step: OnStep,
}

impl<S: Fn() -> bool, A: FnMut(Move, bool), T: FnMut(Step)> Watcher for Callbacks<S, A, T> {
    #[inline]
    fn must_stop(&self) -> bool {
        (self.must_stop)()
    }

    fn stepped(&mut self, step: Step) {
        (self.on_step)(step);
    }

    #[inline]
    fn moved(&mut self, label: Label, crossing: Crossing) {
        (self.on_attempt)(Move::of(label, crossing), false);
    }

    #[inline]
    fn bounced(&mut self, label: Label, crossing: Crossing) {
        (self.on_attempt)(Move::of(label, crossing), true);
    }
}
