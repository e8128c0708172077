//! Users' agents in Rhai, in a sandbox that enforces the model.
//!
//! A step is a pure function of the script, its serialized memory and its view. What it uses
//! of the memory is opened and packed again, hop or no hop, so a simulation cannot differ from a
//! run on daemons.
//!
//! Rhai says what a step does. `quick/` gets to the same result sooner, or leaves the step to Rhai.

mod answer;
mod board;
mod captures;
mod engine;
mod guarded;
mod json;
mod judge;
mod kept;
mod lazy;
mod library;
mod memory;
mod meter;
mod others;
pub(crate) mod packed;
mod packing;
mod quick;
mod report;
mod running;
mod searching;
mod senses;
mod size;
mod sorting;
mod stack;
mod view;
mod warnings;
mod weight;
mod world;

use std::sync::{Arc, OnceLock};

use rhai::{AST, CallFnOptions, Scope};

use self::{
    answer::Answer,
    engine::ENGINE,
    meter::{Allowance, Meter, Stop},
    running::Step,
};
pub use self::{board::Board, json::json_of};
pub(crate) use self::{
    board::NO_BOARDS,
    json::{json_of_value, pack_json},
    judge::JudgeScript,
    memory::{Holder, Measured, is_empty_memory},
    meter::print_into,
    report::{Fault, one_line},
    size::{Size, bits_of},
};
use crate::{
    Decision, Failure, Situation, Surroundings,
    decision::ask_until_time_passes,
    limits::{
        DELEGATED_CALLS, MAX_CALL_DEPTH, MAX_NESTING_IN_PLACE, MAX_SCRIPT_BYTES,
        MAX_SCRIPT_NAME_BYTES, MAX_SYNTAX_DEPTH, MAX_SYNTAX_DEPTH_IN_PLACE,
    },
};

/// A compiled script. Its clones share the work that it took.
#[derive(Clone, Debug)]
pub struct Script {
    pub(crate) name: String,
    pub(crate) source: String,
    ast: Arc<AST>,
    quick: Arc<quick::Program>,
    /// Without boards, and with them.
    warnings: Arc<[OnceLock<Vec<String>>; 2]>,
    /// How deep its calls may go on the host's stack.
    calls_in_place: usize,
}

/// The bits of a memory that an older daemon has held, which does not count them. No step changes that.
pub(crate) const UNMEASURED: u64 = u64::MAX;

/// What a scripted agent has of its own.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    /// `this`, serialized.
    pub this: Arc<[u8]>,
    /// Those of its large fields, so that a step need not measure them. They do not travel.
    pub large_sizes: Vec<Size>,
    /// How many lines it has printed in its run.
    pub printed: u32,
    /// The printed lines that the host has not taken yet.
    pub prints: Vec<String>,
    /// The work of its steps that the host has not taken.
    pub effort: u64,
    /// The most bytes that `this` has had.
    pub largest_bytes: u32,
    /// The most bits that it has had, or [`UNMEASURED`].
    pub largest_bits: u64,
    /// The line that made its last decision.
    pub line: u32,
}

/// A decision, the line that made it, and the new `this`.
type Stepped = Result<(Decision, u32, Measured), Fault>;

impl Script {
    pub(crate) fn compile(name: &str, source: &str) -> Result<Script, Failure> {
        if let Some(script) = running::with_kept(|kept| kept.find(name, source).cloned()) {
            return Ok(script);
        }
        let (ast, quick, calls_in_place) = compile(name, source, |ast| {
            quick::Program::of(ast)
                .ok_or_else(|| Fault::new("the script needs a function `fn step(view)`"))
        })?;
        Ok(Script {
            name: name.to_owned(),
            source: source.to_owned(),
            quick: quick.into(),
            ast: ast.into(),
            warnings: Arc::default(),
            calls_in_place,
        })
    }

    /// Its likely mistakes in a run with or without `boards`, each with the file and line.
    pub(crate) fn warnings(&self, boards: bool) -> Vec<String> {
        let is_deep = self.calls_in_place == 0;
        let find = || stack::run(is_deep, || warnings::of(&self.name, &self.ast, boards));
        let found = self.warnings[usize::from(boards)].get_or_init(|| find().unwrap_or_default());
        found.clone()
    }

    /// Calls `step` until it decides on something that takes time. `here` is `None` if it is to
    /// run as in the first release. If `briefly`, it gives up on a longer step, and then changes nothing.
    pub(crate) fn decide(
        &self,
        memory: &mut Memory,
        situation: &Situation,
        here: Option<&mut Surroundings>,
        briefly: bool,
    ) -> Option<Result<Decision, Failure>> {
        let crowd = here.as_deref().map_or(0, |it| it.company.count());
        let allowance = |calls| Allowance::new(briefly, calls, crowd);
        // Nothing outside an attempt changes before it is concluded.
        let begin = |calls| Step {
            meter: Meter::new(allowance(calls), memory.printed),
            here: here.as_deref().cloned(),
            ..Step::default()
        };
        let quickly = here.as_deref().and_then(|here| {
            let (stepped, step) = running::run(begin(DELEGATED_CALLS), |packer| {
                Ok((self.quick).step(memory, situation, here, allowance(0), packer))
            });
            Some((Ok(stepped.ok()??), step))
        });
        let attempt = |calls| {
            running::run(begin(calls), |_| {
                self.step(&memory.this, situation, here.is_some())
            })
        };
        let (mut stepped, mut step) = quickly.unwrap_or_else(|| attempt(self.calls_in_place));
        match step.meter.stop {
            Some(_) if briefly => return None,
            // A file may change meanwhile, and the first attempt then counts for nothing.
            Some(Stop::Calls) => match stack::run(true, || attempt(MAX_CALL_DEPTH)) {
                Ok(deep) => (stepped, step) = deep,
                Err(fault) => return Some(Err(fault.in_file(&self.name))),
            },
            _ => {}
        }
        if let (Some(here), Some(after)) = (here, step.here) {
            *here = after;
        }
        let decision = memory.conclude(stepped, step.meter);
        Some(decision.map_err(|fault| fault.in_file(&self.name)))
    }

    /// The step as Rhai takes it.
    fn step(&self, packed: &[u8], situation: &Situation, interacts: bool) -> Stepped {
        let (mut this, mut line) = (memory::open(packed)?, 0);
        let ask = || {
            let value = view::of(situation, interacts).and_then(|view| {
                let options = CallFnOptions::new().bind_this_ptr(&mut this);
                ENGINE.call_fn_with_options(options, &mut Scope::new(), &self.ast, "step", (view,))
            });
            let answer = Answer::of(&value.map_err(|error| Fault::of_run(*error))?)?;
            line = answer.0.line;
            answer.decision(situation)
        };
        let decision = ask_until_time_passes(ask, Fault::here)?;
        Ok((decision, line, memory::pack(&this, Holder::Agent)?))
    }
}

impl Memory {
    fn conclude(&mut self, stepped: Stepped, meter: Meter) -> Result<Decision, Fault> {
        self.effort += meter.effort();
        (self.printed, self.prints) = (meter.printed, meter.prints);
        // A script can catch some errors and the library ignores others, so the meter decides.
        if let Some(stop) = meter.stop {
            return Err(Fault::at(meter.line, stop.to_string()));
        }
        let (decision, line, this) = stepped?;
        self.keep(this);
        self.line = line;
        Ok(decision)
    }

    /// Takes the `this` of a step that has succeeded.
    pub fn keep(&mut self, this: Measured) {
        self.largest_bytes = self.largest_bytes.max(this.bytes.len() as u32);
        self.largest_bits = self.largest_bits.max(this.bits);
        (self.this, self.large_sizes) = (this.bytes, this.large_sizes);
    }
}

/// The syntax tree, the functions that `find` takes from it, and how deep its calls may go in place.
fn compile<T: Send>(
    name: &str,
    source: &str,
    find: impl Fn(&AST) -> Result<T, Fault> + Sync,
) -> Result<(AST, T, usize), Failure> {
    let parse = |max_depth| {
        let source = source.strip_prefix('\u{feff}').unwrap_or(source);
        let ast = engine::parser(max_depth)
            .compile(source)
            .map_err(Fault::of_syntax)?;
        let functions = find(&ast)?;
        let mut depth = 1;
        ast.walk(&mut |path| {
            depth = depth.max(path.len());
            true
        });
        Ok((
            ast,
            functions,
            (MAX_NESTING_IN_PLACE / depth).min(MAX_CALL_DEPTH),
        ))
    };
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
        let within =
            |depth| stack::run(depth > MAX_SYNTAX_DEPTH_IN_PLACE, || parse(depth)).flatten();
        // Few scripts are deep, and the others need no thread.
        within(MAX_SYNTAX_DEPTH_IN_PLACE).or_else(|_| within(MAX_SYNTAX_DEPTH))
    };
    compiled.map_err(|fault| fault.in_file(name))
}
