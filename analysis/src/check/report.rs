//! What the adversary found.

use rdv_plan::{AgentSpec, Bound, Outcome, Plan};

/// The result of a check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// One of the executions, for what all have in common: algorithm, exploration, proven bound,
    /// warnings, and the horizon ([`Plan::max_rounds`]) with its default filled in.
    pub plan: Plan,
    /// Ordered pairs of labels × ordered pairs of starts × delays, or the size of the sample.
    pub executions: u64,
    /// The longest delay of the range.
    pub max_delay: u64,
    /// A delay beyond which executions only repeat, if one is known. It may lie beyond the range.
    pub sufficient_delay: Option<u64>,
    /// How far the result reaches.
    pub coverage: Coverage,
    /// The time and cost that no execution was to exceed: the lesser of proof and claim.
    pub allowed: Bound,
    /// Whether the agents met in every execution.
    pub all_met: bool,
    /// The slowest execution in which they met, if there is one.
    pub worst_time: Option<Witness>,
    /// Whether longer delays make the time as long as one likes, because an agent halts without
    /// having found the other. [`Report::worst_time`] is then only the worst within the range.
    pub time_unbounded: bool,
    /// The most expensive execution in which they met, if there is one.
    pub worst_cost: Option<Witness>,
    /// The smallest execution in which they do not meet, fail, or exceed [`Report::allowed`].
    pub counterexample: Option<Counterexample>,
}

impl Report {
    /// Whether there is no counterexample.
    pub fn holds(&self) -> bool {
        self.counterexample.is_none()
    }
}

/// For which executions a [`Report`] speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// All of the model's: a longer delay only repeats an execution that was covered, perhaps later.
    Complete,
    /// All with a delay up to [`Report::max_delay`]. A longer one may do worse.
    UpToMaxDelay,
    /// Only those drawn.
    Sample,
}

/// An execution, and its time or cost.
///
/// Of several that are equally bad, it is the smallest: by the larger label, then the smaller
/// label, the delay, the earlier agent's label, and the start nodes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// In rounds or in moves.
    pub value: u64,
    /// Ready for [`simulate`](crate::simulate).
    pub plan: Plan,
}

impl Witness {
    /// The two agents as `rdv run` takes them, the earlier first.
    pub fn agents(&self) -> Vec<AgentSpec> {
        agents(&self.plan)
    }
}

/// An execution that refutes the algorithm or the claim.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// Ready for [`simulate`](crate::simulate),
    pub plan: Plan,
    /// which gives this.
    pub outcome: Outcome,
}

impl Counterexample {
    /// The two agents as `rdv run` takes them, the earlier first.
    pub fn agents(&self) -> Vec<AgentSpec> {
        agents(&self.plan)
    }
}

fn agents(plan: &Plan) -> Vec<AgentSpec> {
    let starts = plan.starts().iter();
    starts.map(|start| start.spec(plan.graph())).collect()
}
