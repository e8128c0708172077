//! How long a run's windows and recoveries take, for histograms and spans. No rule reads any of it.

use std::time::Duration;

use rdv_agent_runtime::Round;
use rdv_proto::{Epoch, RunId, cluster::SpanParent, store::Launch};
use rdv_topology::NodeId;

use super::{Clock, context::Context, recovery::Cause, run::Run};
use crate::limits::{TRACED_HOPS_OF_PARTY, TRACED_HOPS_OF_WINDOW, TRACED_WINDOWS};

/// Says of a trace's id whether the trace is wanted. It must always give the same answer.
pub type Sampler = fn(u128) -> bool;

/// The id of a run's OpenTelemetry trace. It follows from the launch alone, so every clock that
/// takes the run up adds to the same trace.
#[derive(Clone, Copy)]
pub struct TraceId(pub u128);

impl TraceId {
    fn of(run: RunId, launch: &Launch) -> Self {
        Self(hash([run.0, launch.launched_unix_micros, 0]))
    }

    /// The id of the span of the whole run.
    pub fn root(self) -> u64 {
        self.span(Epoch(0), 0)
    }

    fn span(self, epoch: Epoch, window: u64) -> u64 {
        hash([self.0 as u64, epoch.0, window]) as u64
    }
}

fn hash(numbers: [u64; 3]) -> u128 {
    let hash = blake3::hash(numbers.map(u64::to_le_bytes).as_flattened());
    u128::from_le_bytes(*hash.as_bytes().first_chunk().expect("it has 32 bytes"))
}

/// Something that a traced run has just finished.
pub struct Finished {
    pub run: RunId,
    pub trace: TraceId,
    /// As `handle_time` counts.
    pub began: Duration,
    pub activity: Activity,
    /// Whether the window was committed, or the recovery got the run going again.
    pub succeeded: bool,
}

pub enum Activity {
    Window(TracedWindow),
    Recovery(Cause),
}

pub struct TracedWindow {
    pub span: u64,
    /// Counted from 1 by each clock.
    pub number: u64,
    pub epoch: Epoch,
    pub rounds: [Round; 2],
    /// The label of each party that acts, and where it begins.
    pub parties: Vec<(u64, NodeId)>,
}

#[derive(Default)]
pub struct Timing {
    trace: Option<TraceId>,
    windows: u64,
    /// When the open window was granted.
    window: Option<(Duration, Option<TracedWindow>)>,
    /// When the run first went back, and why. Further faults are a part of the same recovery.
    recovery: Option<(Duration, Cause)>,
}

impl Timing {
    pub fn new(run: RunId, launch: &Launch, sampler: Option<Sampler>) -> Self {
        let trace = |wanted: Sampler| Some(TraceId::of(run, launch)).filter(|it| wanted(it.0));
        Self {
            trace: sampler.and_then(trace),
            ..Self::default()
        }
    }
}

impl Clock {
    /// Traces the runs that are launched or taken up from now on. Call `poll_finished` after each input.
    pub fn trace_runs(&mut self, sampler: Option<Sampler>) {
        self.context.sampler = sampler;
    }

    pub fn trace_of(&self, id: RunId) -> Option<TraceId> {
        self.runs.get(&id)?.timing.trace
    }

    pub fn poll_finished(&mut self) -> Option<Finished> {
        self.context.finished.pop_front()
    }
}

/// Every window at first, then every second one, then every fourth, and so on.
fn is_sampled(window: u64) -> bool {
    window.is_multiple_of(
        (window.div_ceil(TRACED_WINDOWS))
            .next_power_of_two()
            .div_ceil(2),
    )
}

impl Run {
    /// For the window of the parties that are awaited. Returns what its grants carry, if it is sampled.
    pub(super) fn time_window(&mut self, now: Duration, rounds: [Round; 2]) -> Option<SpanParent> {
        let timing = &mut self.timing;
        timing.windows += 1;
        timing.window = Some((now, None));
        let number = timing.windows;
        let trace = (timing.trace).filter(|_| is_sampled(number) || timing.recovery.is_some())?;
        let parties = self.ledger.parties.iter();
        let acting = parties.filter(|it| self.awaited.contains(&it.label()));
        let span = trace.span(self.epoch, number);
        let window = TracedWindow {
            span,
            number,
            epoch: self.epoch,
            rounds,
            parties: acting.map(|it| (it.label().0, it.node)).collect(),
        };
        timing.window = Some((now, Some(window)));
        let share = TRACED_HOPS_OF_WINDOW / self.awaited.len().max(1);
        Some(SpanParent {
            trace_high: (trace.0 >> 64) as u64,
            trace_low: trace.0 as u64,
            span,
            hops: share.clamp(1, TRACED_HOPS_OF_PARTY) as u32,
        })
    }

    pub(super) fn time_recovery(&mut self, now: Duration, cause: Cause) {
        self.timing.recovery.get_or_insert((now, cause));
    }

    pub(super) fn finish_window(&mut self, context: &mut Context, committed: bool) {
        let Some((granted, traced)) = self.timing.window.take() else {
            return;
        };
        if let Some(window) = traced {
            self.note_finished(context, granted, Activity::Window(window), committed);
        }
        if committed {
            let took = context.now.saturating_sub(granted);
            context.counts.window_time.observe(took);
            self.finish_recovery(context, true);
        }
    }

    /// A run has recovered once it has committed a window, or is in place with nothing to do yet.
    pub(super) fn finish_recovery(&mut self, context: &mut Context, recovered: bool) {
        let Some((began, cause)) = self.timing.recovery.take() else {
            return;
        };
        self.note_finished(context, began, Activity::Recovery(cause), recovered);
        if recovered {
            let took = context.now.saturating_sub(began);
            context.counts.recovery_time.observe(took);
        }
    }

    fn note_finished(
        &self,
        context: &mut Context,
        began: Duration,
        activity: Activity,
        succeeded: bool,
    ) {
        if let Some(trace) = self.timing.trace {
            context.finished.push_back(Finished {
                run: self.id,
                trace,
                began,
                activity,
                succeeded,
            });
        }
    }
}
