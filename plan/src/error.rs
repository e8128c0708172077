//! Why a request is refused. Each message is one sentence with the cause and the fix.

use rdv_agent_runtime::{Algorithm, AlgorithmError, Failure, limits::MAX_LABEL};
use rdv_topology::{FindError, TourError};
use thiserror::Error;

use crate::{
    Explore, Goal, ParseError,
    limits::{
        MAX_AGENTS, MAX_PAYLOAD_BYTES, MAX_REQUEST_ID_BYTES, MAX_REQUEST_PAYLOAD_BYTES,
        MAX_SCHEDULE_BYTES, MAX_SCHEDULE_EVENTS, MAX_SIMULATED_AGENTS,
    },
};

/// Why there can be no such run.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum PlanError {
    /// There is nobody to meet.
    #[error(
        "a run needs at least two agents, as in 5@0 12@3, unless it has another --goal than meet, or `rdv launch --open` lets more join later"
    )]
    TooFewAgents,
    /// This many agents are over the limit.
    #[error(
        "a run takes at most {MAX_AGENTS} agents on a cluster and {MAX_SIMULATED_AGENTS} in the simulator, not {0}"
    )]
    TooManyAgents(usize),
    /// A label is 0 or too large for any label space.
    #[error("labels run from 1 to {MAX_LABEL}, so there is no label {0}")]
    LabelOutOfRange(u64),
    /// Two agents have this label.
    #[error("two agents have the label {0}; labels must differ, as nothing else breaks symmetry")]
    EqualLabels(u64),
    /// A label (first) is above the label space (second).
    #[error("label {0} is above --labels {1}; use a smaller label, or raise --labels")]
    LabelAboveSpace(u64, u64),
    /// A start node is unknown or ambiguous.
    #[error(transparent)]
    Node(#[from] FindError),
    /// No path joins these two start nodes.
    #[error(
        "nodes {0:?} and {1:?} are in different components of the graph, so their agents can \
         never meet; start all agents in one component"
    )]
    DifferentComponents(String, String),
    /// This start node is the only node of its component.
    #[error("node {0:?} has no link to another node; a run needs at least two connected nodes")]
    LoneNode(String),
    /// These two delays differ in a simultaneous start.
    #[error("--simultaneous needs equal delays, not {0} and {1}; drop the flag or the delays")]
    UnequalDelays(u64, u64),
    /// An open run has no label space.
    #[error("--open needs --labels L, because the largest label is fixed before anyone joins")]
    OpenWithoutLabels,
    /// An open run was asked to start simultaneously.
    #[error("--open cannot be --simultaneous, because joiners start later; drop one of the two")]
    OpenAndSimultaneous,
    /// The built-in algorithm does not fit the settings.
    #[error(transparent)]
    Algorithm(#[from] AlgorithmError),
    /// The script does not compile, or has no `step`.
    #[error(transparent)]
    Script(Failure),
    /// The run could go past the last round.
    #[error(
        "the largest delay plus the time bound of {0} overflows a 64-bit round number; use \
         smaller labels or delays, a faster algorithm or a shorter exploration"
    )]
    Overflow(String),
    /// No algorithm is proven to stay within the budget.
    #[error(
        "no algorithm is proven to stay within --max-cost {budget}; the least budget that fits \
         is {least}, for {algorithm}"
    )]
    BudgetTooSmall {
        /// What was asked for.
        budget: u64,
        /// The least proven cost of any algorithm,
        least: u64,
        /// and that algorithm.
        algorithm: Algorithm,
    },
    /// A budget was given where no cost is proven.
    #[error("--max-cost needs a proven cost, and there is none {0}; choose with --algorithm")]
    NoProvenCost(&'static str),
    /// The graph has no such tour.
    #[error("cannot use --explore {0}: {1}; --explore auto fits every graph")]
    Tour(Explore, TourError),
    /// The M of `uxs:M` (first) is below the number of nodes (second).
    #[error("uxs:{0} is for up to {0} nodes, but the graph has {1}; use uxs:{1} or more")]
    SizeTooSmall(u64, u64),
    /// The sequence for one size (first) misses a node; that for another (second) does not.
    #[error("the sequence of uxs:{0} does not cover this graph from every start; use uxs:{1}")]
    NotCovered(u64, u64),
    /// Checking the sequence would take too long.
    #[error(
        "the graph is too large to check that the sequence of --explore uxs covers it; use \
         --explore auto, or doubling, which needs no check"
    )]
    TooLargeToCover,
    /// Doubling was asked for with absent agents.
    #[error(
        "--explore doubling is refused with --parachute and --open, as a late agent may be any \
         number of phases behind; use --explore uxs:M"
    )]
    DoublingWithParachute,
    /// Doubling was asked for with a user's algorithm.
    #[error(
        "--explore doubling needs a built-in algorithm, whose schedule it can restart in each \
         phase; use --explore uxs:M"
    )]
    DoublingWithOwnAgent,
    /// A word of the settings cannot be read.
    #[error(transparent)]
    Parse(#[from] ParseError),
    /// The request's id is over the limit.
    #[error("a request id may have at most {MAX_REQUEST_ID_BYTES} bytes")]
    RequestIdTooLong,
    /// This agent's payload is over the limit.
    #[error("the payload of agent {0} is larger than the {limit} MiB that an agent can carry", limit = MAX_PAYLOAD_BYTES >> 20)]
    PayloadTooLarge(u64),
    /// All payloads together are.
    #[error("the payloads of one launch may total at most {} MiB", MAX_REQUEST_PAYLOAD_BYTES >> 20)]
    PayloadsTooLarge,
    /// There is no agent at all.
    #[error("a run needs an agent, as in 5@0")]
    NoAgent,
    /// An open run was given another goal than `meet`.
    #[error(
        "--open needs the goal meet, since a run with --goal {0} could end before anyone joins"
    )]
    OpenWithGoal(Goal),
    /// Agents carry payloads, and will never be a party that hands them over.
    #[error("payloads are handed over at the meeting, so --carry needs the goal meet, not {0}")]
    PayloadWithGoal(Goal),
    /// The board of this node (first) cannot be filled, for this reason (second).
    #[error(
        "cannot fill the board of node {0:?}: {1}; write one such as --board '{0}={{\"token\": 1}}'"
    )]
    Board(String, String),
    /// This label has a program of its own, but no agent.
    #[error("--program names agent {0}, which is not among the agents")]
    ProgramWithoutAgent(u64),
    /// This label has two programs of its own.
    #[error("--program names agent {0} twice; give each agent one")]
    TwoPrograms(u64),
    /// This event of a schedule (first) is wrong, for this reason (second).
    #[error("cannot schedule {0:?}: {1}")]
    Schedule(String, String),
    /// A schedule is over a limit.
    #[error(
        "a schedule may have {MAX_SCHEDULE_EVENTS} events and {} MiB; join rounds into ranges, or use --repeat",
        MAX_SCHEDULE_BYTES >> 20
    )]
    ScheduleTooLarge,
    /// The adversary's powers are wrong, for this reason.
    #[error("cannot use this --adversary: {0}")]
    Powers(String),
    /// An open run was given a schedule.
    #[error(
        "--open takes no schedule and no --adversary, as its agents are not known yet; drop one of the two"
    )]
    OpenWithSchedule,
    /// This needs agents that never merge.
    #[error("{0} needs a goal other than meet; give one such as --goal halt")]
    NeedsGoal(&'static str),
    /// This agent (first) starts on this node (second), which is a black hole.
    #[error("agent {0} starts on the black hole {1:?}; move one of the two")]
    StartOnBlackHole(u64, String),
    /// The judge is no script.
    #[error("a judge must be a script in Rhai or Python; give its file")]
    NoJudge,
    /// A built-in algorithm was asked to do without its label.
    #[error(
        "--anonymous needs a script, since the built-in algorithms read their labels; give --algorithm FILE"
    )]
    AnonymousBuiltin,
}
