//! A shortcut for a step: an evaluator of the usual part of Rhai, which takes a tenth of the time.
//!
//! It shares arrays and maps until they are changed, and opens only those parts of a memory that are
//! used. It never fails a step. At an error, at a limit and at anything that it does not know, it
//! gives up, and Rhai takes the step from the start. So all that it must get right is a step that succeeds.

mod chains;
mod closures;
mod library;
mod machine;
mod methods;
mod opening;
mod operators;
mod translate;
mod tree;
mod value;

use std::rc::Rc;

pub(super) use self::tree::Program;
use self::{
    machine::Machine,
    value::{Fields, Text, Value},
};
use super::{
    Measured, Memory,
    meter::Allowance,
    others,
    packed::Packer,
    running::{self, Step},
    senses,
};
use crate::{
    Decision, Situation, Surroundings, agent::HIDDEN_ROUND, decision::ask_until_time_passes,
    touched::Touched,
};

/// Why evaluation leaves the usual order.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Exit {
    GiveUp,
    Return,
    Break,
    Continue,
}

type Flow<T> = Result<T, Exit>;

impl Program {
    /// The decision, its line and the new `this`. The running step must have begun with `here`.
    pub fn step(
        &self,
        memory: &Memory,
        situation: &Situation,
        here: &Surroundings,
        allowance: Allowance,
        packer: &mut Packer,
    ) -> Option<(Decision, u32, Measured)> {
        let mut machine = Machine::new(self, here, allowance);
        let mut this = machine.open_memory(memory).ok()?;
        let (mut line, mut is_first) = (0, true);
        let ask = || {
            // A second call would see what the first has written.
            let is_current = std::mem::take(&mut is_first)
                || senses::with(|now| Ok(now.board == here.board)).unwrap_or(false);
            is_current.then_some(()).ok_or(Exit::GiveUp)?;
            let Value::Action(answer) = machine.call_step(&mut this, view_of(situation, here))?
            else {
                return Err(Exit::GiveUp);
            };
            line = answer.0.line;
            answer.decision(situation).map_err(|_| Exit::GiveUp)
        };
        let decision = ask_until_time_passes(ask, |_| Exit::GiveUp).ok()?;
        let packed = machine.pack_memory(&this, packer).ok()?;
        running::with(|Step { meter, here, .. }| {
            meter.add(machine.operations, machine.bytes);
            if machine.has_seen_others {
                here.as_mut()?.touched |= Touched::OTHERS;
            }
            meter.stop.is_none().then_some((decision, line, packed))
        })
    }
}

fn view_of<'a>(situation: &Situation, here: &'a Surroundings) -> Value<'a> {
    // Rhai's integers are signed, so larger numbers read as the largest.
    let number = |number: u64| Value::Integer(number.try_into().unwrap_or(i64::MAX));
    let unless = |is_hidden, it| if is_hidden { Value::Hidden } else { number(it) };
    let (is_anonymous, hides_round) = (situation.label.0 == 0, situation.round == HIDDEN_ROUND);
    let mut fields = Vec::with_capacity(10);
    let mut add = |key, value| fields.push((Text::Borrowed(key), value));
    if situation.blocked.is_some() {
        add("blocked", Value::port(situation.blocked));
    }
    if let Some(board) = &here.board {
        add("board", Value::packed_map(board.packed()));
    }
    add("degree", number(situation.degree.into()));
    add("entry", Value::port(situation.entry));
    add("exploration_rounds", number(situation.exploration_rounds));
    add("label", unless(is_anonymous, situation.label.0));
    add("labels", number(situation.labels));
    if let Some(open) = here.open() {
        add(
            "open",
            Value::array(open.into_iter().map(Value::Boolean).collect()),
        );
    }
    add(others::KEY, Value::Others);
    add("round", unless(hides_round, situation.round));
    match is_anonymous || hides_round {
        true => Value::GuardedView(Rc::new(Fields(fields))),
        false => Value::Map(Rc::new(Fields(fields))),
    }
}
