//! What the adversary found.

use rdv_agent_runtime::host::Touched;
use rdv_plan::{AgentSpec, Bound, Outcome, Plan};

use super::{CheckError, claims::Allowed, replay, search};
use crate::simulate;

/// The result of a check.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// One of the executions, for what all on its graph have in common: algorithm, exploration,
    /// proven bound, and the horizon ([`Plan::max_rounds`]) with its default filled in. Of several
    /// graphs, it is on that of the counterexample, or else of the slowest execution.
    pub plan: Plan,
    /// The graphs that were covered or drawn, however their ports were numbered.
    pub graphs: u64,
    /// The choices of graph, ports, labels, starts and delays, or the size of the sample.
    pub executions: u64,
    /// The longest delay of the range. If some graph's range falls short, the shortest such range.
    pub max_delay: u64,
    /// A delay beyond which executions only repeat, if one is known. It may lie beyond the range.
    pub sufficient_delay: Option<u64>,
    /// How far the result reaches.
    pub coverage: Coverage,
    /// The time and cost that no execution was to exceed: the lesser of proof and claim.
    pub allowed: Bound,
    /// The round of rest that was claimed,
    pub allowed_rest_round: Option<u64>,
    /// and the bits of memory.
    pub allowed_memory_bits: Option<u64>,
    /// Whether the agents met, or reached their other goal, in every execution.
    pub all_met: bool,
    /// The executions that neither reach the goal nor are counterexamples: those of a sample that were
    /// given up under a judge with `often`, and those whose search was cut.
    pub undecided: u64,
    /// The slowest execution in which they met, if there is one.
    pub worst_time: Option<Witness>,
    /// Whether longer delays make the time as long as one likes, because an agent halts without
    /// having found the other. [`Report::worst_time`] is then only the worst within the range.
    pub time_unbounded: bool,
    /// Whether the adversary of a search can make the cost as large as it likes. There is then no
    /// [`Report::worst_cost`], and with `time_unbounded` a search has no [`Report::worst_time`].
    pub cost_unbounded: bool,
    /// The same for [`Report::worst_rest_round`].
    pub rest_unbounded: bool,
    /// How many states were searched, if the check was a search of all schedules.
    pub states: Option<u64>,
    /// Set if such a search has not covered every round. There are then no worst cases.
    pub cut: Option<Cut>,
    /// The most expensive execution in which they met, if there is one.
    pub worst_cost: Option<Witness>,
    /// The one of those in which the agents came to rest latest, if that is how they end.
    pub worst_rest_round: Option<Witness>,
    /// The one of those in which an agent's `this` held the most bits. In a search under a judge with
    /// `often`, it is the beginning of a run.
    pub worst_memory_bits: Option<Witness>,
    /// The one in which a script's packed memory grew largest, in bytes. It is known only
    /// where executions are simulated; see [`Search::memory`](crate::Search::memory).
    pub worst_memory: Option<Witness>,
    /// Over the executions of a sample in which they met, unless it is of two lone agents with no
    /// coins on one graph.
    pub mean_time: Option<Mean>,
    /// The mean cost of the same executions.
    pub mean_cost: Option<Mean>,
    /// What the user should be told.
    pub warnings: Vec<String>,
    /// The smallest execution in which they do not meet or reach their goal, fail, or exceed what is allowed.
    pub counterexample: Option<Counterexample>,
    /// Whether an agent has chosen a port by its number or a judge could see the ports, and each
    /// graph's own numbering was the only one tried. See [`Search::all_ports`](crate::Search::all_ports).
    pub one_numbering: bool,
    /// The executions that reach the goal `halt` although no agent halts, since all listen for ever.
    pub all_listening: u64,
    /// Whether any agent is left listening in an execution that reaches that goal.
    #[doc(hidden)]
    pub ends_listening: bool,
    /// What the steps of all executions have touched.
    pub(super) touched: Touched,
}

impl Report {
    /// Whether there is no counterexample.
    pub fn holds(&self) -> bool {
        self.counterexample.is_none()
    }

    /// Whether any agent has drawn a random number, so that other seeds may give other results.
    pub fn depends_on_coins(&self) -> bool {
        self.touched.has(Touched::COINS)
    }

    pub(super) fn all_allowed(&self) -> Allowed {
        Allowed {
            bound: self.allowed,
            rest_round: self.allowed_rest_round,
            memory_bits: self.allowed_memory_bits,
        }
    }

    /// Says how far the result reaches, by what the agents have depended on, and confirms it.
    pub(super) fn conclude(mut self, all_ports: bool) -> Result<Report, CheckError> {
        if self.coverage == Coverage::Complete && self.depends_on_coins() {
            self.coverage = Coverage::OneSeed;
        }
        let sees_ports = self.touched.has(Touched::PORTS) || self.plan.rules().judge.is_some();
        self.one_numbering = !all_ports && sees_ports;
        if let Some(found) = self
            .counterexample
            .as_mut()
            .filter(|_| self.states.is_none())
        {
            if found.repeats.is_some() {
                found.outcome = simulate(&found.plan);
            } else if found.plan.max_rounds() == Some(found.outcome.round.0) {
                found.repeats = search::loop_of(&found.plan);
            }
        }
        replay::confirm(&self).map(|()| self)
    }
}

/// Where a search of all schedules has stopped short.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cut {
    /// Why.
    pub cause: CutCause,
    /// Up to this round, every schedule from every start was followed.
    pub rounds: u64,
    /// What kept taking new values, so that states did not recur, such as `this.steps`.
    pub growing: Option<String>,
}

/// What has cut a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum CutCause {
    /// [`Gauge::stop`](crate::Gauge::stop).
    Interrupt,
    /// [`Search::max_memory`](crate::Search::max_memory).
    Memory,
    /// [`Settings::max_rounds`](rdv_plan::Settings::max_rounds), or its default.
    Rounds,
}

/// The rounds that a run repeats for ever: the state after round `last` is that before round `first`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loop {
    /// The first of them,
    pub first: u64,
    /// and the last.
    pub last: u64,
    /// The entry of the judge's `often` that is false in all of them, if the judge has that.
    pub stays_false: Option<usize>,
    /// The run, with a schedule that repeats them, up to one lap after `last`.
    pub plan: Plan,
}

impl Loop {
    pub(super) fn of(plan: &Plan, stays_false: Option<usize>) -> Option<Loop> {
        let (first, last) = plan.rules().schedule.as_ref()?.repeat?;
        Some(Loop {
            first: first.0,
            last: last.0,
            stays_false,
            plan: plan.clone(),
        })
    }
}

/// The mean of a sample, and the interval that holds the true mean with 95% confidence.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mean {
    /// The sample's mean.
    pub value: f64,
    /// Where the interval begins,
    pub low: f64,
    /// and where it ends.
    pub high: f64,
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
    /// All of the model's, but the agents may draw random numbers, and only one seed was tried.
    OneSeed,
    /// All with a delay up to [`Report::max_delay`], but some are [undecided](Report::undecided)
    /// after round [`Plan::max_rounds`], or the search was [cut](Report::cut).
    UpToMaxRounds,
}

/// An execution, and what is measured of it.
///
/// Of several that are equally bad, it is the smallest: by the graph's nodes and links, then the
/// labels from the largest down, the delays, the earlier agents' labels, and the start nodes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// In rounds, moves, bits or bytes.
    pub value: u64,
    /// Ready for [`simulate`](crate::simulate).
    pub plan: Plan,
    /// The number of its graph in the family.
    pub graph: usize,
}

impl Witness {
    pub(crate) fn new(value: u64, plan: Plan) -> Witness {
        let graph = 0;
        Witness { value, plan, graph }
    }

    /// The agents as `rdv run` takes them, the earliest first.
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
    /// Set if the run is known never to end.
    pub repeats: Option<Loop>,
    /// The number of its graph in the family.
    pub graph: usize,
}

impl Counterexample {
    pub(super) fn new(plan: Plan, outcome: Outcome) -> Counterexample {
        let graph = 0;
        Counterexample {
            plan,
            outcome,
            repeats: None,
            graph,
        }
    }

    /// The agents as `rdv run` takes them, the earliest first.
    pub fn agents(&self) -> Vec<AgentSpec> {
        agents(&self.plan)
    }
}

pub(super) fn agents(plan: &Plan) -> Vec<AgentSpec> {
    let starts = plan.starts().iter();
    starts.map(|start| start.spec(plan.graph())).collect()
}
