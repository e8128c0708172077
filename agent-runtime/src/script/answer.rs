//! `leave`, `wait`, `listen`, `explore` and `halt`: what a script's `step` returns.

use rdv_proto::agent::{self as proto, decision::Verb};
use rhai::{Dynamic, Engine, NativeCallContext};

use super::{
    report::{self, Fault},
    senses::{self, Fallible},
};
use crate::{
    Decision, Port, Situation,
    decision::{checked, no_such_port},
};

/// A decision that has not been checked yet, with the line that made it.
#[derive(Clone, Copy)]
pub(super) struct Answer(pub proto::Decision);

/// Each function's name and number of arguments, with its verb and whether it is that one's variant.
pub(super) const VERBS: [(&str, usize, Verb, bool); 7] = [
    ("leave", 1, Verb::Leave, false),
    ("wait", 1, Verb::Wait, false),
    ("listen", 1, Verb::Wait, true),
    ("explore", 1, Verb::Explore, true),
    ("explore", 0, Verb::Explore, false),
    ("halt", 0, Verb::Halt, false),
    ("listen", 0, Verb::Halt, true),
];

pub(super) fn register(engine: &mut Engine) {
    fn answer(
        context: &NativeCallContext,
        verb: Verb,
        variant: bool,
        argument: i64,
    ) -> Fallible<Answer> {
        if variant {
            senses::with(|_| Ok(()))?;
        }
        Ok(Answer(proto::Decision {
            verb: verb.into(),
            variant,
            argument,
            line: report::line(context.call_position()),
        }))
    }
    engine.register_type_with_name::<Answer>("action");
    for (name, arguments, verb, variant) in VERBS {
        match arguments {
            0 => engine.register_fn(name, move |context: NativeCallContext| {
                answer(&context, verb, variant, 0)
            }),
            _ => engine.register_fn(name, move |context: NativeCallContext, argument: i64| {
                answer(&context, verb, variant, argument)
            }),
        };
    }
    for name in ["to_string", "to_debug"] {
        engine.register_fn(name, |answer: Answer| answer.as_written());
    }
}

impl Answer {
    pub fn of(value: &Dynamic) -> Result<Answer, Fault> {
        let answer = value.read_lock::<Answer>().map(|answer| *answer);
        answer.ok_or_else(|| {
            let value = report::kind_returned(value);
            Fault::here(format!(
                "step must return leave(port), wait(rounds), explore() or halt(), not {value}"
            ))
        })
    }

    pub fn decision(self, situation: &Situation) -> Result<Decision, Fault> {
        let proto::Decision {
            argument,
            line,
            variant,
            ..
        } = self.0;
        let rounds = |verb| {
            let negative = |_| {
                Fault::at(
                    line,
                    format!("cannot {verb} {argument} rounds; {verb} 0 or more"),
                )
            };
            u64::try_from(argument).map_err(negative)
        };
        let decision = match (self.0.verb(), variant) {
            (Verb::Halt, false) => Decision::Halt,
            (Verb::Halt, true) => Decision::Listen,
            (Verb::Explore, false) => Decision::Explore,
            (Verb::Explore, true) => Decision::ExploreFor(rounds("explore")?),
            (Verb::Wait, false) => Decision::Wait(rounds("wait")?),
            (Verb::Wait, true) => Decision::ListenFor(rounds("listen")?),
            (Verb::Leave, _) => match u32::try_from(argument) {
                Ok(port) => Decision::Leave(Port(port)),
                Err(_) => return Err(Fault::at(line, no_such_port(argument, situation.degree))),
            },
        };
        checked(decision, situation).map_err(|cause| Fault::at(line, cause))
    }

    pub fn as_written(self) -> String {
        let argument = self.0.argument;
        match (self.0.verb(), self.0.variant) {
            (Verb::Halt, false) => "halt()".to_owned(),
            (Verb::Halt, true) => "listen()".to_owned(),
            (Verb::Explore, false) => "explore()".to_owned(),
            (Verb::Explore, true) => format!("explore({argument})"),
            (Verb::Wait, false) => format!("wait({argument})"),
            (Verb::Wait, true) => format!("listen({argument})"),
            (Verb::Leave, _) => format!("leave({argument})"),
        }
    }
}
