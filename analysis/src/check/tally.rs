//! The worst executions so far. Neither their order nor seeing one twice changes a tally, which is
//! why the number of threads cannot.

use std::cmp::Reverse;

use rdv_agent_runtime::Label;
use rdv_topology::NodeId;

use super::claims::Allowed;

/// Two different labels, ordered as witnesses are: small labels first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Labels {
    pub early: Label,
    pub late: Label,
}

impl Labels {
    pub fn size(self) -> (Label, Label) {
        (self.early.max(self.late), self.early.min(self.late))
    }
}

/// One choice of the adversary. The earlier agent has no delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Execution {
    pub labels: Labels,
    pub nodes: [NodeId; 2],
    pub delay: u64,
}

impl Execution {
    fn size(&self) -> impl Ord + use<> {
        let labels = self.labels;
        (labels.size(), self.delay, labels.early, self.nodes)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Worst {
    pub value: u64,
    pub execution: Execution,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally {
    allowed_time: u64,
    allowed_cost: u64,
    allowed_bits: u64,
    pub all_met: bool,
    pub time: Option<Worst>,
    pub cost: Option<Worst>,
    pub memory_bits: Option<Worst>,
    pub counterexample: Option<Execution>,
    /// The smallest execution that a longer delay makes slower without end, with the delay at which
    /// it first exceeds the allowed time.
    pub postponed: Option<Execution>,
    /// Agents that meet after this time do so only because the later one has woken.
    pub settled_by: u64,
}

impl Tally {
    pub fn new(allowed: Allowed) -> Tally {
        Tally {
            allowed_time: allowed.bound.time.unwrap_or(u64::MAX),
            allowed_cost: allowed.bound.cost.unwrap_or(u64::MAX),
            allowed_bits: allowed.memory_bits.unwrap_or(u64::MAX),
            all_met: true,
            time: None,
            cost: None,
            memory_bits: None,
            counterexample: None,
            postponed: None,
            settled_by: u64::MAX,
        }
    }

    /// `execution` is called only for a worst case or a counterexample, which are rare.
    #[inline]
    pub fn met(&mut self, time: u64, cost: u64, execution: impl Fn() -> Execution) {
        for (worst, value) in [(&mut self.time, time), (&mut self.cost, cost)] {
            if worst.as_ref().is_none_or(|worst| value >= worst.value) {
                let execution = execution();
                *worst = worse(*worst, Some(Worst { value, execution }));
            }
        }
        if time > self.allowed_time || cost > self.allowed_cost {
            self.counterexample = smaller(self.counterexample, Some(execution()));
        }
        if time > self.settled_by {
            self.postpone(execution(), time);
        }
    }

    /// The most bits that a script has held in an execution in which the agents have met.
    #[inline]
    pub fn held(&mut self, value: u64, execution: impl Fn() -> Execution) {
        if self.memory_bits.is_none_or(|worst| value >= worst.value) {
            let execution = execution();
            self.memory_bits = worse(self.memory_bits, Some(Worst { value, execution }));
        }
        if value > self.allowed_bits {
            self.counterexample = smaller(self.counterexample, Some(execution()));
        }
    }

    /// Notes an execution whose time grows by a round with each further round of delay.
    #[cold]
    pub fn postpone(&mut self, mut execution: Execution, time: u64) {
        let to_spare = self.allowed_time.saturating_add(1).saturating_sub(time);
        execution.delay = execution.delay.saturating_add(to_spare);
        self.postponed = smaller(self.postponed, Some(execution));
    }

    /// The agents halted apart, ran out of rounds, or failed.
    pub fn missed(&mut self, execution: Execution) {
        self.all_met = false;
        self.counterexample = smaller(self.counterexample, Some(execution));
    }

    pub fn merge(self, other: Tally) -> Tally {
        Tally {
            all_met: self.all_met && other.all_met,
            time: worse(self.time, other.time),
            cost: worse(self.cost, other.cost),
            memory_bits: worse(self.memory_bits, other.memory_bits),
            counterexample: smaller(self.counterexample, other.counterexample),
            postponed: smaller(self.postponed, other.postponed),
            ..self
        }
    }
}

fn worse(a: Option<Worst>, b: Option<Worst>) -> Option<Worst> {
    let both = a.into_iter().chain(b);
    both.max_by_key(|worst| (worst.value, Reverse(worst.execution.size())))
}

pub(super) fn smaller(a: Option<Execution>, b: Option<Execution>) -> Option<Execution> {
    a.into_iter().chain(b).min_by_key(Execution::size)
}
