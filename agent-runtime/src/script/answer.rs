//! `leave`, `wait`, `explore` and `halt`: what a script's `step` returns.

use rdv_proto::agent::{self as proto, decision::Verb};
use rhai::{Dynamic, Engine, NativeCallContext};

use super::report::{self, Fault};
use crate::{Decision, Port, Situation, decision::no_such_port};

/// A decision that has not been checked yet, with the line that made it.
#[derive(Clone, Copy)]
pub(super) struct Answer(pub proto::Decision);

pub(super) fn register(engine: &mut Engine) {
    fn answer(context: &NativeCallContext, verb: Verb, argument: i64) -> Answer {
        Answer(proto::Decision {
            verb: verb.into(),
            argument,
            line: report::line(context.call_position()),
        })
    }
    engine.register_type_with_name::<Answer>("action");
    for (name, verb) in [("leave", Verb::Leave), ("wait", Verb::Wait)] {
        engine.register_fn(name, move |context: NativeCallContext, argument: i64| {
            answer(&context, verb, argument)
        });
    }
    for (name, verb) in [("explore", Verb::Explore), ("halt", Verb::Halt)] {
        engine.register_fn(name, move |context: NativeCallContext| {
            answer(&context, verb, 0)
        });
    }
    for name in ["to_string", "to_debug"] {
        engine.register_fn(name, |answer: Answer| answer.as_written());
    }
}

impl Answer {
    pub fn of(value: &Dynamic) -> Result<Answer, Fault> {
        let answer = value.read_lock::<Answer>().map(|answer| *answer);
        answer.ok_or_else(|| {
            let value = if value.is_unit() {
                "nothing (a `;` after its last line drops the value)"
            } else {
                report::kind(value)
            };
            Fault::here(format!(
                "step must return leave(port), wait(rounds), explore() or halt(), not {value}"
            ))
        })
    }

    pub fn decision(self, situation: &Situation) -> Result<Decision, Fault> {
        let proto::Decision { argument, line, .. } = self.0;
        match self.0.verb() {
            Verb::Halt => Ok(Decision::Halt),
            Verb::Explore => Ok(Decision::Explore),
            Verb::Wait => u64::try_from(argument).map(Decision::Wait).map_err(|_| {
                Fault::at(
                    line,
                    format!("cannot wait {argument} rounds; wait 0 or more"),
                )
            }),
            Verb::Leave => match u32::try_from(argument) {
                Ok(port) if port < situation.degree => Ok(Decision::Leave(Port(port))),
                _ => Err(Fault::at(line, no_such_port(argument, situation.degree))),
            },
        }
    }

    fn as_written(self) -> String {
        match self.0.verb() {
            Verb::Halt => "halt()".to_owned(),
            Verb::Explore => "explore()".to_owned(),
            Verb::Wait => format!("wait({})", self.0.argument),
            Verb::Leave => format!("leave({})", self.0.argument),
        }
    }
}
