//! Why there is no verdict.

use rdv_plan::PlanError;
use thiserror::Error;

use crate::limits::{MAX_LINK_SETS, MAX_REFUTED_CLAIM, MAX_SEARCHED_AGENTS, MAX_TRAIL_BYTES};

/// Why a check is refused. An algorithm that fails is no error, but a
/// [`Counterexample`](crate::Counterexample).
#[derive(Clone, Debug, PartialEq, Error)]
#[non_exhaustive]
pub enum CheckError {
    /// No run can have these settings.
    #[error(transparent)]
    Plan(#[from] PlanError),
    /// The label space is not given.
    #[error("the adversary picks its labels from 1 to L, so give --labels L, as in --labels 16")]
    NoLabels,
    /// No two nodes are connected.
    #[error("a check needs two connected nodes, and this graph has none")]
    NoLinks,
    /// Delays were asked for with a simultaneous start.
    #[error("--simultaneous allows no delay; drop either it or --max-delay")]
    DelayWithSimultaneous,
    /// A sample of nothing would hold for every algorithm.
    #[error("--sample needs at least one execution, as in --sample 100000")]
    EmptySample,
    /// Covering about this many executions would take hours.
    #[error(
        "covering all {0:.1e} executions is hopeless: it would take hours or more; draw some at \
         random with --sample 100000, lower --labels or --max-delay, or insist with --force"
    )]
    Hopeless(f64),
    /// Covering about this many executions would take too much memory.
    #[error(
        "covering all {0:.1e} executions is hopeless: there are too many labels or nodes to hold; \
         draw some at random with --sample 100000, or use fewer --labels or a smaller graph"
    )]
    TooLarge(f64),
    /// Some execution is open after this many rounds, and no more can be recorded.
    #[error(
        "some agents are still apart after {0} rounds, and longer walks do not fit in {megabytes} \
         MB; see who with --max-rounds {0}, or use --sample 1000 or fewer --labels",
        megabytes = MAX_TRAIL_BYTES >> 20
    )]
    WalksTooLong(u64),
    /// About this many executions, over all graphs and agents, would take hours.
    #[error(
        "covering all {} executions is hopeless: it would take hours or more; draw some at random \
         with --sample 10000, or use smaller graphs, fewer --agents or --labels, or --simultaneous{}",
        rough(*.0),
        if *.0 < u64::MAX as f64 { "; --force insists" } else { "" }
    )]
    TooMany(f64),
    /// There are fewer labels than these agents.
    #[error("{0} agents need {0} different labels; give --labels {0} or more")]
    TooFewLabels(usize),
    /// There are fewer connected nodes than these agents, which must start apart.
    #[error(
        "{0} agents cannot start on different nodes, since fewer are connected; use a larger \
         graph, fewer --agents, or --starts together or any"
    )]
    TooFewNodes(usize),
    /// There are fewer agents than these labels with a program of their own.
    #[error("every label with a --program takes part, so give --agents {0} or more")]
    TooManyPrograms(usize),
    /// The trade-off and the lower bounds were asked about agents that interact.
    #[error(
        "only `check` takes goals, judges, an adversary, boards, programs, all ports, other starts or more agents"
    )]
    NotAPair,
    /// A schedule was given, which fits one execution only.
    #[error(
        "a schedule belongs to one run, and a check picks its own labels and starts; simulate that \
         run, or have `check` draw schedules with --adversary POWERS --sample 1000"
    )]
    GivenSchedule,
    /// All schedules were asked for with these many agents.
    #[error(
        "a search of all schedules takes at most {MAX_SEARCHED_AGENTS} agents, not {0}; draw some at random with --sample 1000"
    )]
    TooManyToSearch(usize),
    /// The agents can try or sense so many links in one round that the adversary's choices cannot be listed.
    #[error(
        "in one round the adversary could choose among more than {MAX_LINK_SETS} sets of links, or 64 links; use a smaller \
         links=K or graph, drop --sense, or draw schedules with --sample 1000"
    )]
    TooManyLinkSets,
    /// A round of rest was claimed of runs that end otherwise.
    #[error(
        "these runs end as soon as their goal is reached, and not at rest, so --claim-rest would bound \
         nothing; use --claim-time, or --goal halt, gather or disperse and no judge with `done`"
    )]
    NoRest,
    /// A memory was claimed of agents whose memory is not measured.
    #[error(
        "a built-in algorithm or an agent in Rust has no memory that rdv measures, so --claim-memory \
         would bound nothing; give a script with --algorithm FILE"
    )]
    NoMemory,
    /// A time, a cost or a round of rest was claimed of runs that need not end.
    #[error(
        "a judge with `often` is for runs that never end, so they have no time, no cost and no rest; drop the claim"
    )]
    ClaimWithOften,
    /// A claim is false, but the run that shows it is too long to find.
    #[error(
        "the claim is false, but the run that shows it is too long to find; claim less, and at most {MAX_REFUTED_CLAIM} \
         of what has no bound, or raise --max-memory"
    )]
    ClaimTooLarge,
    /// This claim has no value, for this cause.
    #[error("the claim {0:?} is no bound: {1}")]
    Claim(String, String),
    /// An agent outside the sandbox acts in two ways in one situation, as this shows.
    #[error(
        "an agent is not deterministic, so there is no verdict: {0}\n  a step may depend only on its \
         view and its memory; use no global variable and no time, and take random numbers from rdv's `random`"
    )]
    NotDeterministic(String),
    /// On the graph with this number, written out as a topology, there is this error.
    #[error("on graph {0}, which is {1}: {2}")]
    OnGraph(usize, String, Box<CheckError>),
}

fn rough(count: f64) -> String {
    match count.is_finite() {
        true => format!("{count:.1e}"),
        false => "of the more than 1e308".into(),
    }
}
