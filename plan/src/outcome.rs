//! What happened in a run, whoever carried it out.

use std::io::{self, Write};

use rdv_agent_runtime::{
    Agent, Label, Port, Round,
    host::{Question, json_of},
};
use rdv_model::{Crossing, Loss, Meeting, Tally};
use rdv_proto::operator;
use rdv_topology::{Graph, NodeId};

use crate::{Boards, Plan};

/// One agent crossing one link. A party's move is one of these for each member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    /// When.
    pub round: Round,
    /// Who.
    pub label: Label,
    /// The node left,
    pub from: NodeId,
    /// and the port taken there.
    pub port: Port,
    /// The node reached,
    pub to: NodeId,
    /// and the port of arrival.
    pub entry: Port,
}

impl Move {
    #[doc(hidden)]
    #[inline]
    pub fn of(
        label: Label,
        Crossing {
            round,
            from,
            port,
            to,
            entry,
        }: Crossing,
    ) -> Move {
        Move {
            round,
            label,
            from,
            port,
            to,
            entry,
        }
    }

    /// Writes the move as a line of `--trace`.
    pub fn write_json_line(&self, graph: &Graph, out: &mut impl Write) -> io::Result<()> {
        let Move { round, label, .. } = self;
        write!(out, r#"{{"round": {round}, "label": {label}, "from": "#)?;
        serde_json::to_writer(&mut *out, graph.name(self.from))?;
        write!(out, r#", "port": {}, "to": "#, self.port)?;
        serde_json::to_writer(&mut *out, graph.name(self.to))?;
        writeln!(out, r#", "entry": {}}}"#, self.entry)
    }
}

/// A line that a script printed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Print {
    /// When.
    pub round: Round,
    /// Whose script.
    pub label: Label,
    /// What.
    pub text: String,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    /// All agents are in one party.
    Met {
        /// Where.
        node: NodeId,
    },
    /// All parties halted apart, or the rounds ran out. A run with another goal than `meet` ends so
    /// unless it fails, and [`Outcome::reached`] says how it went.
    NotMet,
    /// An agent could not take its step, or the judge gave no answer.
    Failed {
        /// The smallest label of those that failed in that round; 0 for the judge.
        label: Label,
        /// The file, the line and the cause.
        cause: String,
    },
}

/// The result of a run. Two are equal if the same happened, even where one agent was a script and
/// another a built-in algorithm: `agents` is not compared.
#[derive(Clone, Debug, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub end: End,
    /// The round of the last meeting or of the failure. If the agents did not meet: the last
    /// round with a move if all had halted, else the limit on rounds.
    pub round: Round,
    /// Rounds since [`Plan::origin`].
    pub time: u64,
    /// Moves since [`Plan::origin`].
    pub cost: u64,
    /// All moves of each agent, also as a member of a party, in the order of [`Plan::starts`].
    pub moves: Vec<u64>,
    /// Every meeting, the last one too, by round and then node.
    pub meetings: Vec<Meeting>,
    /// What scripts printed, by round and then label.
    pub prints: Vec<Print>,
    /// Whether a goal other than `meet` was reached; `None` with that goal, and after a failure.
    pub reached: Option<bool>,
    /// How each agent ended, in the order of [`Plan::starts`].
    pub agents: Vec<AgentEnd>,
    /// As the last steps left them.
    pub boards: Boards,
    /// How many files the steps read, or failed to.
    pub readings: u64,
    /// The round in which the last agent came to rest, or was lost while the others rested. `None` if
    /// the run ended otherwise.
    pub rest_round: Option<Round>,
    /// The most bits that one board held, at the start or after any step.
    pub board_bits: u64,
    /// The function of the judge that said no.
    #[doc(hidden)]
    pub refused_by: Option<Question>,
    /// The last round in which anything happened.
    #[doc(hidden)]
    pub last_played: Round,
    /// How many agents the simulator left listening with no limit.
    #[doc(hidden)]
    pub listeners: usize,
}

impl PartialEq for Outcome {
    fn eq(&self, other: &Outcome) -> bool {
        let Outcome {
            end,
            round,
            time,
            cost,
            moves,
            meetings,
            prints,
            reached,
            agents: _,
            boards,
            readings,
            rest_round,
            board_bits,
            refused_by,
            last_played: _,
            listeners: _,
        } = self;
        (end, round, time, cost, moves)
            == (
                &other.end,
                &other.round,
                &other.time,
                &other.cost,
                &other.moves,
            )
            && (meetings, prints, reached) == (&other.meetings, &other.prints, &other.reached)
            && (boards, readings, refused_by) == (&other.boards, &other.readings, &other.refused_by)
            && (rest_round, board_bits) == (&other.rest_round, &other.board_bits)
    }
}

/// An agent at the end of a run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AgentEnd {
    /// `None` if it is still absent, or lost.
    pub node: Option<NodeId>,
    /// The most bytes that a script's packed `this` has had; 0 for any other agent.
    pub memory_bytes: u64,
    /// The most bits that its `this` has had after a step; `None` for an agent that has no `this`.
    pub memory_bits: Option<u64>,
    /// A script's packed `this`.
    #[doc(hidden)]
    pub memory: Option<Vec<u8>>,
    /// How it was lost.
    #[doc(hidden)]
    pub loss: Option<Loss>,
}

impl AgentEnd {
    #[doc(hidden)]
    pub fn of(agent: &Agent, node: Option<NodeId>, loss: Option<Loss>) -> AgentEnd {
        AgentEnd {
            loss,
            node,
            memory_bytes: agent.memory().map_or(0, |(_, largest)| largest),
            memory_bits: agent.memory_bits(),
            memory: agent.memory().map(|(packed, _)| packed.to_vec()),
        }
    }

    /// The round in which it crashed, or arrived in a black hole.
    pub fn lost(&self) -> Option<Round> {
        self.loss.map(|loss| loss.round)
    }

    /// A script's `this`, as a JSON object.
    pub fn memory(&self) -> Option<serde_json::Value> {
        self.memory.as_deref().map(json_of)
    }
}

impl Outcome {
    /// The outcome of `plan`, with its time worked out from `round`.
    pub fn new(
        plan: &Plan,
        end: End,
        round: Round,
        cost: u64,
        moves: Vec<u64>,
        meetings: Vec<Meeting>,
        prints: Vec<Print>,
    ) -> Outcome {
        let (origin, last_move) = (plan.origin(), Round(0));
        let tally = Tally {
            origin,
            cost,
            moves,
            last_move,
            last_played: round,
            meetings,
        };
        Outcome {
            prints,
            ..Outcome::of_tally(tally, end, round)
        }
    }

    /// The function of the judge that said no: `always`, `done`, `at_rest` or `often`.
    pub fn refused_by(&self) -> Option<String> {
        self.refused_by.map(|question| question.to_string())
    }

    /// The largest [`AgentEnd::memory_bits`].
    pub fn memory_bits(&self) -> Option<u64> {
        self.agents.iter().filter_map(|it| it.memory_bits).max()
    }

    /// Only what is counted.
    #[doc(hidden)]
    pub fn of_tally(tally: Tally, end: End, round: Round) -> Outcome {
        Outcome {
            end,
            round,
            time: round.0.saturating_sub(tally.origin.0),
            cost: tally.cost,
            moves: tally.moves,
            meetings: tally.meetings,
            prints: Vec::new(),
            reached: None,
            agents: Vec::new(),
            boards: Boards::default(),
            readings: 0,
            rest_round: None,
            board_bits: 0,
            refused_by: None,
            last_played: tally.last_played,
            listeners: 0,
        }
    }
}

impl From<Move> for operator::Move {
    fn from(step: Move) -> Self {
        Self {
            round: step.round.0,
            label: step.label.0,
            from_node: step.from.0,
            port: step.port.0,
            to_node: step.to.0,
            entry: step.entry.0,
        }
    }
}

impl From<operator::Move> for Move {
    fn from(step: operator::Move) -> Self {
        Self {
            round: Round(step.round),
            label: Label(step.label),
            from: NodeId(step.from_node),
            port: Port(step.port),
            to: NodeId(step.to_node),
            entry: Port(step.entry),
        }
    }
}
