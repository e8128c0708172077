//! Counts what a step does, and stops it at the limits.
//!
//! Counting operations is not enough, since one can copy a large value, and Rhai's limits on size
//! hold for each value alone. So the meter also weighs every variable that is used and every
//! result of a call. Whatever a step allocates is a copy of these, so their sum bounds its memory
//! and its time. Only Rhai's debugger hook sees them all.

use std::sync::{LazyLock, mpsc};

use rhai::{
    ASTNode, Dynamic, Engine, EvalAltResult, EvalContext, Expr, NativeCallContext, Position, Stmt,
    debugger::{CallStackFrame, Debugger, DebuggerCommand, DebuggerEvent},
};
use thiserror::Error;

use super::{
    captures::Captures,
    engine, report,
    running::{self, Step},
    senses::Fallible,
    weight,
};
use crate::limits::{
    BRIEF_OPERATIONS, BRIEF_STEP_BYTES, CROWD_UNIT, MAX_CALL_DEPTH, MAX_OPERATIONS, MAX_PRINTS,
    MAX_PRINTS_A_STEP, MAX_STEP_BYTES, MAX_SYNTAX_DEPTH, MAX_VALUE_BYTES, MAX_VALUE_DEPTH,
    PRINT_UNIT_BYTES,
};

/// The limit or the rule that a step has run into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub(super) enum Stop {
    #[error("the step took more than {MAX_OPERATIONS} operations; does a loop never end?")]
    Operations,
    #[error(
        "the step handled more than {} MiB of data; does a loop never end, or a value keep growing?",
        MAX_STEP_BYTES >> 20
    )]
    Data,
    #[error("a string, array or map grew larger than {} KiB", MAX_VALUE_BYTES >> 10)]
    Size,
    #[error("arrays or maps are nested more than {MAX_VALUE_DEPTH} deep")]
    Nesting,
    #[error("calls are nested more than {MAX_CALL_DEPTH} deep; does a recursion never end?")]
    Calls,
    #[error("the step read a label, which --anonymous forbids")]
    Label,
    /// No user sees it: the search that hid the round begins again without that.
    #[error("the step read its round")]
    Round,
}

/// How much one attempt at a step may do.
#[derive(Clone, Copy, Default)]
pub(super) struct Allowance {
    pub operations: u64,
    pub bytes: usize,
    calls: usize,
    pub value_bytes: usize,
}

impl Allowance {
    /// For a step that sees a `crowd` of so many agents.
    pub fn new(briefly: bool, calls: usize, crowd: usize) -> Allowance {
        let units = crowd.div_ceil(CROWD_UNIT).max(1);
        let (operations, bytes) = match briefly {
            true => (BRIEF_OPERATIONS, BRIEF_STEP_BYTES),
            false => (MAX_OPERATIONS * units as u64, MAX_STEP_BYTES * units),
        };
        Allowance {
            operations,
            bytes,
            calls,
            value_bytes: MAX_VALUE_BYTES * units,
        }
    }
}

/// The counts of one attempt at a step.
#[derive(Default)]
pub(super) struct Meter {
    pub stop: Option<Stop>,
    /// The line that ran last.
    pub line: u32,
    pub prints: Vec<String>,
    /// In the agent's whole run.
    pub printed: u32,
    operations: u64,
    bytes: usize,
    allowance: Allowance,
    captures: Captures,
}

/// A debugger with no calls on its stack, which steps into everything. Only a hook can make one so.
#[expect(deprecated, reason = "Rhai marks the hook so because it may change")]
static IDLE: LazyLock<Debugger> = LazyLock::new(|| {
    let (mut engine, (seen, debuggers)) = (engine::parser(MAX_SYNTAX_DEPTH), mpsc::channel());
    engine.register_debugger(
        |_, debugger| debugger,
        move |context, _, _, _, _| {
            let _ = seen.send(context.global_runtime_state().debugger().clone());
            Ok(DebuggerCommand::StepInto)
        },
    );
    let _ = engine.run("let a = 1; let b = 2;");
    debuggers
        .try_iter()
        .nth(1)
        .expect("the hook sees each statement")
});

/// Gives `work` a context for calling a closure many times, without the copies of its callers'
/// arguments that each call would make and pay for.
pub(super) fn without_frames<T>(
    context: &NativeCallContext,
    work: impl FnOnce(&NativeCallContext) -> T,
) -> T {
    let mut state = context.global_runtime_state().clone();
    *state.debugger_mut() = IDLE.clone();
    work(&NativeCallContext::new_with_all_fields(
        context.engine(),
        context.fn_name(),
        context.fn_source(),
        &state,
        context.call_position(),
    ))
}

/// Counts the bytes of a value before the library makes it.
pub(super) fn make(bytes: usize) -> Fallible<()> {
    count(|meter| meter.make(bytes))
}

/// The same, for a value that holds so many `copies` of another.
pub(super) fn make_copies(value: &Dynamic, copies: usize) -> Fallible<()> {
    count(|meter| {
        let weight = meter.weigh(value).unwrap_or(usize::MAX);
        meter.make(weight.saturating_mul(copies))
    })
}

/// Pays for opening or packing so many bytes of a board, or of another agent's memory.
pub(super) fn handle_packed(bytes: usize) -> Fallible<()> {
    count(|meter| meter.handle(bytes))
}

/// Stops a step that has read what it must not.
pub(super) fn refuse<T: Default>(stop: Stop) -> Fallible<T> {
    count(|_| Err(stop)).map(|()| T::default())
}

/// Stops an attempt that must be brief, before a call that can take long.
pub(super) fn refuse_if_brief() -> Fallible<()> {
    count(|meter| match meter.allowance.operations {
        MAX_OPERATIONS.. => Ok(()),
        _ => Err(Stop::Operations),
    })
}

#[expect(
    deprecated,
    reason = "Rhai marks these hooks so because they may change"
)]
pub(super) fn register(engine: &mut Engine) {
    engine.on_print(print).on_debug(|text, _, _| print(text));
    engine.on_progress(|_| unit_if(is_stopped_after(Meter::operate)));
    engine.on_var(|_, _, _| Ok(unit_if(running::with(|step| step.meter.captures.imminent))));
    engine.register_debugger(
        |_, debugger| debugger,
        |mut context, event, node, _, position| {
            if !frames(&context).is_empty() {
                return observe_with_frames(context, event, node, position);
            }
            count(|meter| meter.observe(&mut context, event, node, position))?;
            Ok(DebuggerCommand::StepInto)
        },
    );
}

/// `then_some` would make the value either way, and dropping it is a call.
#[inline(always)]
fn unit_if(condition: bool) -> Option<Dynamic> {
    if condition { Some(Dynamic::UNIT) } else { None }
}

#[inline(always)]
fn frames<'a>(context: &'a EvalContext) -> &'a [CallStackFrame] {
    context.debugger().map_or(&[], Debugger::call_stack)
}

/// The debugger keeps copies of all callers' arguments, and copies those in turn. So they are paid
/// for, and then dropped.
#[inline(never)]
fn observe_with_frames(
    mut context: EvalContext,
    event: DebuggerEvent,
    node: ASTNode,
    position: Position,
) -> Fallible<DebuggerCommand> {
    count(|meter| {
        let mut arguments = frames(&context).iter().flat_map(|frame| &frame.args);
        arguments.try_for_each(|argument| meter.handle_argument(meter.weigh(argument)?))?;
        meter.observe(&mut context, event, node, position)
    })?;
    // Rhai itself drops the frame of a call that ends.
    let ending = usize::from(matches!(event, DebuggerEvent::FunctionExitWithValue(_)));
    if frames(&context).len() > ending
        && let Some(debugger) = context.debugger_mut()
    {
        *debugger = IDLE.clone();
    }
    Ok(DebuggerCommand::StepInto)
}

#[inline(always)]
fn count(counts: impl FnOnce(&mut Meter) -> Result<(), Stop>) -> Fallible<()> {
    #[cold]
    fn stopped() -> Box<EvalAltResult> {
        EvalAltResult::ErrorTerminated(Dynamic::UNIT, Position::NONE).into()
    }
    match is_stopped_after(counts) {
        false => Ok(()),
        true => Err(stopped()),
    }
}

/// Once a limit is reached every later count fails too, so catching the error gains nothing.
#[inline(always)]
fn is_stopped_after(counts: impl FnOnce(&mut Meter) -> Result<(), Stop>) -> bool {
    running::with(|Step { meter, .. }| {
        if meter.stop.is_none()
            && let Err(stop) = counts(meter)
        {
            meter.stop = Some(stop);
        }
        meter.stop.is_some()
    })
}

fn print(text: &str) {
    running::with(|Step { meter, .. }| print_into(&mut meter.prints, &mut meter.printed, text));
}

/// Adds a line to those of a step, within the limits. `printed` counts those of the whole run.
pub(crate) fn print_into(prints: &mut Vec<String>, printed: &mut u32, text: &str) {
    let note = |limit| format!("(further lines are dropped: the limit is {limit})");
    let line = if *printed > MAX_PRINTS || prints.len() > MAX_PRINTS_A_STEP {
        return;
    } else if *printed == MAX_PRINTS {
        note(format!("{MAX_PRINTS} an agent"))
    } else if prints.len() == MAX_PRINTS_A_STEP {
        note(format!("{MAX_PRINTS_A_STEP} a step"))
    } else {
        report::one_line(text)
    };
    let units = line.len().div_ceil(PRINT_UNIT_BYTES).max(1) as u32;
    // Stopping at the limit leaves room for the note.
    *printed = (*printed + units).min(MAX_PRINTS.max(*printed + 1));
    prints.push(line);
}

impl Meter {
    pub fn new(allowance: Allowance, printed: u32) -> Meter {
        Meter {
            allowance,
            printed,
            ..Meter::default()
        }
    }

    /// The step's work in operations. Calling it takes about 32, and so do 2 KiB of data.
    pub fn effort(&self) -> u64 {
        32 + self.operations + self.bytes as u64 / 64
    }

    /// Takes in work that was counted elsewhere, at the end of the step.
    pub fn add(&mut self, operations: u64, bytes: usize) {
        self.operations += operations;
        self.bytes += bytes;
    }

    fn operate(&mut self) -> Result<(), Stop> {
        self.operations += 1;
        (self.operations <= self.allowance.operations)
            .then_some(())
            .ok_or(Stop::Operations)
    }

    fn handle(&mut self, bytes: usize) -> Result<(), Stop> {
        self.bytes += bytes;
        (self.bytes <= self.allowance.bytes)
            .then_some(())
            .ok_or(Stop::Data)
    }

    fn make(&mut self, bytes: usize) -> Result<(), Stop> {
        match bytes <= self.allowance.value_bytes {
            true => self.handle(bytes),
            false => Err(Stop::Size),
        }
    }

    #[inline]
    fn weigh(&self, value: &Dynamic) -> Result<usize, Stop> {
        weight::of(value, self.allowance.value_bytes)
    }

    /// The debugger's copies are dropped at once, so they cost time but little memory.
    fn handle_argument(&mut self, weight: usize) -> Result<(), Stop> {
        self.handle(weight / 4)
    }

    /// This runs for every node of the syntax tree, so all that is rare is kept out of line.
    #[inline(always)]
    fn observe(
        &mut self,
        context: &mut EvalContext,
        event: DebuggerEvent,
        node: ASTNode,
        position: Position,
    ) -> Result<(), Stop> {
        match event {
            DebuggerEvent::Start | DebuggerEvent::Step => {}
            DebuggerEvent::FunctionExitWithValue(value) => return self.handle(self.weigh(value)?),
            _ => return Ok(()),
        }
        if !position.is_none() {
            self.line = report::line(position);
        }
        if context.call_level() > self.allowance.calls {
            return Err(Stop::Calls);
        }
        self.captures.observe(context, node);
        match node {
            ASTNode::Expr(
                expression @ (Expr::ThisPtr(_)
                | Expr::Variable(..)
                | Expr::StringConstant(..)
                | Expr::Map(..)),
            ) => self.read(context, expression),
            ASTNode::Stmt(Stmt::Assignment(assignment)) => self.read(context, &assignment.1.lhs),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn read(&mut self, context: &EvalContext, expression: &Expr) -> Result<(), Stop> {
        let weigh = |value| self.weigh(value);
        let weight = match expression {
            Expr::ThisPtr(_) => context.this_ptr().map(weigh),
            Expr::Variable(name, ..) if name.2.is_empty() => {
                context.scope().get(&name.1).map(weigh)
            }
            Expr::Variable(name, ..) => {
                let constants = context.global_runtime_state().constants.as_ref();
                constants.and_then(|all| Some(self.weigh(all.read().ok()?.get(&name.1)?)))
            }
            Expr::StringConstant(text, _) => Some(Ok(text.len())),
            Expr::Map(fields, _) => Some(Ok(weight::of_keys(fields.1.keys()))),
            _ => None,
        };
        self.handle(weight.unwrap_or(Ok(0))?)
    }
}
