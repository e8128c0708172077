//! Users' agents in Rhai, in a sandbox that enforces the model.
//!
//! A step is a pure function of the script, its serialized memory and its view. The memory is
//! opened and packed again for every step, hop or no hop, so a simulation cannot differ from a
//! run on daemons.

mod answer;
mod captures;
mod engine;
mod library;
mod memory;
mod meter;
mod report;
mod weight;

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    thread,
};

use rhai::{AST, CallFnOptions, Dynamic, Scope};

use self::{
    answer::Answer,
    engine::ENGINE,
    meter::{Allowance, Reading, Stop},
    report::Fault,
};
use crate::{
    Decision, Failure, Situation,
    decision::ask_until_time_passes,
    limits::{
        BRIEF_OPERATIONS, BRIEF_STEP_BYTES, MAX_CALL_DEPTH, MAX_NESTING_IN_PLACE, MAX_OPERATIONS,
        MAX_SCRIPT_BYTES, MAX_SCRIPT_NAME_BYTES, MAX_STEP_BYTES, OWN_STACK_BYTES,
    },
};

/// A compiled script.
#[derive(Debug)]
pub(crate) struct Script {
    pub name: String,
    pub source: String,
    ast: AST,
    /// How deep its calls may go on the host's stack.
    calls_in_place: usize,
}

/// What a scripted agent has of its own.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    /// `this`, serialized.
    pub this: Vec<u8>,
    /// How many lines it has printed in its run.
    pub printed: u32,
    /// The printed lines that the host has not taken yet.
    pub prints: Vec<String>,
    /// The work of its steps that the host has not taken.
    pub effort: u64,
}

/// A decision and the new `this`.
type Stepped = Result<(Decision, Vec<u8>), Fault>;

impl Script {
    pub fn compile(name: &str, source: &str) -> Result<Script, Failure> {
        if name.len() > MAX_SCRIPT_NAME_BYTES {
            let cause = format!("a script's name may have up to {MAX_SCRIPT_NAME_BYTES} bytes");
            return Err(Failure::new(cause));
        }
        let compiled = if source.len() > MAX_SCRIPT_BYTES {
            Err(Fault::new(format!(
                "the script has {} bytes, and the limit is {MAX_SCRIPT_BYTES}",
                source.len()
            )))
        } else {
            on_own_stack(|| compile(source)).and_then(|compiled| compiled)
        };
        let (ast, depth) = compiled.map_err(|fault| fault.in_file(name))?;
        Ok(Script {
            name: name.to_owned(),
            source: source.to_owned(),
            ast,
            calls_in_place: (MAX_NESTING_IN_PLACE / depth).min(MAX_CALL_DEPTH),
        })
    }

    /// Calls `step` until it decides on something that takes time.
    pub fn decide(&self, memory: &mut Memory, situation: &Situation) -> Result<Decision, Failure> {
        let allowance = |calls| Allowance {
            operations: MAX_OPERATIONS,
            bytes: MAX_STEP_BYTES,
            calls,
        };
        let mut attempt = self.attempt(allowance(self.calls_in_place), memory, situation);
        if attempt.1.stop == Some(Stop::Calls) {
            attempt = on_own_stack(|| self.attempt(allowance(MAX_CALL_DEPTH), memory, situation))
                .map_err(|fault| fault.in_file(&self.name))?;
        }
        self.conclude(attempt, memory)
    }

    /// Like `decide`, but gives up on a step that is not brief, and then changes nothing.
    pub fn decide_briefly(
        &self,
        memory: &mut Memory,
        situation: &Situation,
    ) -> Option<Result<Decision, Failure>> {
        let allowance = Allowance {
            operations: BRIEF_OPERATIONS,
            bytes: BRIEF_STEP_BYTES,
            calls: self.calls_in_place,
        };
        let attempt = self.attempt(allowance, memory, situation);
        (attempt.1.stop.is_none()).then(|| self.conclude(attempt, memory))
    }

    fn attempt(
        &self,
        allowance: Allowance,
        memory: &Memory,
        situation: &Situation,
    ) -> (Stepped, Reading) {
        meter::start(allowance, memory.printed);
        // Rhai promises not to panic, but a daemon must not depend on that.
        let stepped = catch_unwind(AssertUnwindSafe(|| self.step(&memory.this, situation)));
        let crashed = |_| Err(Fault::here("the Rhai interpreter failed on this line"));
        (stepped.unwrap_or_else(crashed), meter::finish())
    }

    fn conclude(
        &self,
        (mut stepped, reading): (Stepped, Reading),
        memory: &mut Memory,
    ) -> Result<Decision, Failure> {
        // A script can catch some errors and the library ignores others, so the meter decides.
        if let Some(stop) = reading.stop {
            stepped = Err(Fault::at(reading.line, stop.to_string()));
        }
        memory.effort += reading.effort();
        (memory.printed, memory.prints) = (reading.printed, reading.prints);
        let (decision, this) = stepped.map_err(|fault| fault.in_file(&self.name))?;
        memory.this = this;
        Ok(decision)
    }

    fn step(&self, packed: &[u8], situation: &Situation) -> Stepped {
        let mut this = memory::open(packed)?;
        let ask = || {
            let options = CallFnOptions::new().bind_this_ptr(&mut this);
            let arguments = (library::view(situation),);
            let value: Dynamic = ENGINE
                .call_fn_with_options(options, &mut Scope::new(), &self.ast, "step", arguments)
                .map_err(|error| Fault::of_run(*error))?;
            Answer::of(&value)?.decision(situation)
        };
        let decision = ask_until_time_passes(ask, Fault::here)?;
        Ok((decision, memory::pack(&this)?))
    }
}

/// The syntax tree and its depth.
fn compile(source: &str) -> Result<(AST, usize), Fault> {
    let source = source.strip_prefix('\u{feff}').unwrap_or(source);
    let ast = ENGINE.compile(source).map_err(Fault::of_syntax)?;
    if !(ast.iter_functions()).any(|f| f.name == "step" && f.params.len() == 1) {
        return Err(Fault::new("the script needs a function `fn step(view)`"));
    }
    let mut depth = 1;
    ast.walk(&mut |path| {
        depth = depth.max(path.len());
        true
    });
    Ok((ast, depth))
}

fn on_own_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Fault> {
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(OWN_STACK_BYTES);
        let thread = builder.spawn_scoped(scope, work);
        let thread = thread.map_err(|e| Fault::new(format!("no thread for the script: {e}")))?;
        (thread.join()).map_err(|_| Fault::new("the Rhai interpreter failed on this script"))
    })
}
