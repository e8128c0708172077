//! Users' agents in Rhai, in a sandbox that enforces the model.
//!
//! A step is a pure function of the script, its serialized memory and its view. The memory is
//! opened and packed again for every step, hop or no hop, so a simulation cannot differ from a
//! run on daemons.

mod answer;
mod bits;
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
mod packing;
mod report;
mod running;
mod senses;
mod sorting;
mod stack;
mod view;
mod warnings;
mod weight;
mod world;

use std::sync::{Arc, OnceLock};

use rhai::{AST, Map};

use self::{
    answer::Answer,
    memory::Holder,
    meter::{Allowance, Meter, Stop},
    running::{Spares, Step},
    senses::Fallible,
    view::StepFunction,
};
pub(crate) use self::{
    bits::bits_of,
    board::NO_BOARDS,
    json::pack_json,
    judge::JudgeScript,
    memory::is_empty_memory,
    meter::print_into,
    report::{Fault, one_line},
};
pub use self::{board::Board, json::json_of};
use crate::{
    Decision, Failure, Situation, Surroundings,
    decision::ask_until_time_passes,
    limits::{
        MAX_CALL_DEPTH, MAX_NESTING_IN_PLACE, MAX_SCRIPT_BYTES, MAX_SCRIPT_NAME_BYTES,
        MAX_SYNTAX_DEPTH, MAX_SYNTAX_DEPTH_IN_PLACE,
    },
};

/// A compiled script. Its clones share the work that it took.
#[derive(Clone, Debug)]
pub struct Script {
    pub(crate) name: String,
    pub(crate) source: String,
    ast: Arc<AST>,
    step: Arc<StepFunction>,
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
    pub this: Vec<u8>,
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
type Stepped = Result<(Decision, u32, Vec<u8>), Fault>;

impl Script {
    pub(crate) fn compile(name: &str, source: &str) -> Result<Script, Failure> {
        if let Some(script) = running::with_kept(|kept| kept.find(name, source).cloned()) {
            return Ok(script);
        }
        let (ast, step, calls_in_place) = compile(name, source, |ast| {
            StepFunction::of(ast)
                .ok_or_else(|| Fault::new("the script needs a function `fn step(view)`"))
        })?;
        Ok(Script {
            name: name.to_owned(),
            source: source.to_owned(),
            step: step.into(),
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
        // Nothing outside an attempt changes before it is concluded.
        let attempt = |calls| {
            let step = Step {
                meter: Meter::new(Allowance::new(briefly, calls), memory.printed),
                here: here.as_deref().cloned(),
                ..Step::default()
            };
            running::run(step, |spares| {
                self.step(&memory.this, situation, here.is_some(), spares)
            })
        };
        let (mut stepped, mut step) = attempt(self.calls_in_place);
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

    fn step(
        &self,
        packed: &[u8],
        situation: &Situation,
        interacts: bool,
        spares: &mut Spares,
    ) -> Stepped {
        let (mut this, mut line) = (memory::reopen(spares.this.take(), packed)?, 0);
        let ask = || {
            let extend = |view: &mut Map| match interacts {
                true => add_surroundings(view, situation),
                false => {
                    view.remove(others::KEY);
                    Ok(())
                }
            };
            let value =
                (self
                    .step
                    .call(&self.ast, &mut this, situation, &mut spares.scope, extend))
                .map_err(|error| Fault::of_run(*error))?;
            let answer = Answer::of(&value)?;
            line = answer.0.line;
            answer.decision(situation)
        };
        let decision = ask_until_time_passes(ask, Fault::here)?;
        let packed = memory::pack(&this, Holder::Agent)?;
        spares.this = this;
        Ok((decision, line, packed))
    }
}

/// A key that is left out reads as `()`, so a run that has none of this pays nothing.
fn add_surroundings(view: &mut Map, situation: &Situation) -> Fallible<()> {
    if let Some(port) = situation.blocked {
        view.insert("blocked".into(), i64::from(port.0).into());
    }
    let (board, open) = senses::with(|here| Ok((here.board.clone(), here.open())))?;
    if let Some(open) = open {
        view.insert("open".into(), open.into());
    }
    if let Some(board) = board {
        meter::handle_packed(board.packed().len())?;
        view.insert("board".into(), board.open().map_err(Fault::into_cause)?);
    }
    Ok(())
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
    pub fn keep(&mut self, this: Vec<u8>) {
        self.largest_bytes = self.largest_bytes.max(this.len() as u32);
        self.largest_bits = self.largest_bits.max(bits_of(&this));
        self.this = this;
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
