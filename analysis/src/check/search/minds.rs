//! Agents and boards as numbers, and the turns of a node, each of which is computed once.

use foldhash::fast::FixedState;
use indexmap::{IndexMap, IndexSet};
use rdv_agent_runtime::{
    Action, Agent, Label, Port, Round,
    host::{Board, Turn},
};
use rdv_model::{Actor, Boards, Choice, Events, Member, Rules, Stay, World, link_of};
use rdv_topology::NodeId;

use super::position::{NOW, Position};

/// What a table takes for an entry besides its contents, with its room to grow.
const ENTRY_BYTES: usize = 48;

/// An agent in a [`Position`], with what the adversary must remember of it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mind {
    /// Its number among the [`Minds`],
    pub id: u32,
    /// and between the turns and the moves, the one that it gets if its move fails.
    pub id_if_stopped: u32,
    /// The rounds that it has listened so far, if it counts rounds.
    pub listened: u32,
    /// Its holds and its stalls in a row, where those are limited.
    pub holds: u32,
    pub stalls: u32,
    /// Its delay is not over, so a hold does nothing.
    pub is_asleep: bool,
}

impl Actor for Mind {
    fn move_failed(&mut self, _: Port) {
        self.id = self.id_if_stopped;
    }
}

/// What an agent does in its turn, and the numbers that it has afterwards.
#[derive(Clone, Copy)]
pub struct Decided {
    pub turn: Turn,
    pub id: u32,
    pub id_if_stopped: u32,
}

/// The turns of all who are due on one node.
pub struct NodeRound {
    /// By label.
    pub turns: Box<[Decided]>,
    pub board: u32,
    /// The most that one of their memories holds afterwards.
    pub bits: u32,
    /// Where it was first played.
    node: NodeId,
}

/// A step has failed.
pub struct StepFailed {
    /// The cause may be only that it has read its round.
    pub had_hidden_round: bool,
}

pub struct Minds {
    pub agents: IndexSet<Agent, FixedState>,
    /// The first is the empty one.
    pub boards: IndexSet<Board, FixedState>,
    /// A step is a pure function of all that it can see, which is the key. No node's name is in it.
    rounds: IndexMap<Box<[u32]>, NodeRound, FixedState>,
    key: Vec<u32>,
    pub bytes: usize,
}

impl Minds {
    pub fn new() -> Minds {
        Minds {
            agents: IndexSet::default(),
            boards: IndexSet::from_iter([Board::default()]),
            rounds: IndexMap::default(),
            key: Vec::new(),
            bytes: 0,
        }
    }

    pub fn agent(&self, id: u32) -> &Agent {
        &self.agents[id as usize]
    }

    pub fn number_of(&mut self, mut agent: Agent) -> u32 {
        agent.forget_prints();
        let bytes = size_of::<Agent>() + agent.memory().map_or(0, |(packed, _)| packed.len());
        let (id, is_new) = self.agents.insert_full(agent);
        self.bytes += usize::from(is_new) * (bytes + 2 * ENTRY_BYTES);
        id as u32
    }

    pub fn number_of_board(&mut self, board: Board) -> u32 {
        let bytes = board.packed().len();
        let (id, is_new) = self.boards.insert_full(board);
        self.bytes += usize::from(is_new) * (bytes + 2 * ENTRY_BYTES);
        id as u32
    }

    /// The turns on `node` in the round of `choice`, which has begun.
    pub fn round_on(
        &mut self,
        node: NodeId,
        position: &Position,
        rules: &Rules,
        choice: Choice,
        senses: bool,
    ) -> Result<&NodeRound, StepFailed> {
        let here = || {
            position
                .world
                .parties()
                .filter(|it| it.position() == Some(node))
        };
        self.key.clear();
        self.key.extend([
            rules.graph.degree(node),
            position.board(node),
            here().count() as u32,
        ]);
        for Member { stay, agent, .. } in here() {
            let (is_due, entry) = (stay.due == NOW, stay.entry.map_or(0, |port| port.0 + 1));
            let state = entry << 2 | u32::from(is_due) << 1 | u32::from(stay.has_halted());
            self.key
                .extend([agent.id, state, if is_due { agent.listened } else { 0 }]);
        }
        if senses {
            self.key
                .extend(choice.missing_ports(node).iter().map(|port| port.0));
        }
        let index = match self.rounds.get_index_of(&*self.key) {
            Some(index) => index,
            None => {
                let (turns, board) = self.ask(&self.key, node, rules, |label| label)?;
                let bits = turns.iter().map(|(_, agent, _)| agent.present_bits()).max();
                let turns = turns.into_iter().map(|(turn, agent, stopped)| {
                    let (id, id_if_stopped) = (self.number_of(agent), self.number_of(stopped));
                    Decided {
                        turn,
                        id,
                        id_if_stopped,
                    }
                });
                let turns = turns.collect();
                let round = NodeRound {
                    turns,
                    board: self.number_of_board(board),
                    bits: bits.unwrap_or(0) as u32,
                    node,
                };
                self.bytes +=
                    size_of_val(&*self.key) + size_of_val(&*round.turns) + 3 * ENTRY_BYTES;
                self.rounds.insert_full(self.key.as_slice().into(), round).0
            }
        };
        Ok(&self.rounds[index])
    }

    /// Whether every round here would have gone the same way with the labels that `rename` gives, in
    /// the same order. A search with those would then find the same states.
    pub fn hold_for(&self, rules: &Rules, rename: impl Fn(Label) -> Label) -> bool {
        let is_same = |id, mut agent: Agent| {
            agent.forget_prints();
            agent == self.agent(id).relabelled(agent.label())
        };
        self.rounds.iter().all(|(key, round)| {
            self.ask(key, round.node, rules, &rename)
                .is_ok_and(|(turns, board)| {
                    board == self.boards[round.board as usize]
                        && turns.into_iter().zip(&round.turns).all(
                            |((turn, agent, stopped), known)| {
                                turn == known.turn
                                    && is_same(known.id, agent)
                                    && is_same(known.id_if_stopped, stopped)
                            },
                        )
                })
        })
    }

    /// Plays the model's turns in a world that has only what `key` says. Gives each turn with its agent
    /// afterwards, also if its move fails, and the board.
    #[cold]
    fn ask(
        &self,
        key: &[u32],
        node: NodeId,
        rules: &Rules,
        rename: impl Fn(Label) -> Label,
    ) -> Result<(Vec<Asked>, Board), StepFailed> {
        let (here, missing) = key[3..].split_at(3 * key[2] as usize);
        let members = here.as_chunks().0.iter().map(|&[id, state, listened]| {
            let mut agent = self.agent(id).relabelled(rename(self.agent(id).label()));
            agent.pass_rounds(listened.into());
            let due = [NOW.after(1), Round::NEVER, NOW][state as usize & 3];
            let stay = Stay {
                due,
                entry: (state >> 2).checked_sub(1).map(Port),
                ..Stay::CARRIED
            };
            Member {
                stay,
                ..Member::new(false, 0, (agent.label(), node, 0), agent)
            }
        });
        let boards = Boards::from_iter([(node, self.boards[key[1] as usize].clone())]);
        let mut world = World::new(members, boards);
        let are_due = Vec::from_iter(world.members.iter().map(|it| it.stay.due == NOW));
        let missing = missing
            .iter()
            .map(|port| link_of(&rules.graph, node, Port(*port)))
            .collect();
        let events = Events {
            missing,
            ..Events::default()
        };
        if world.ask_agents(rules, rules.choice(NOW).with(&events), &mut ()) != Ok(None) {
            let had_hidden_round = world.members.iter().any(|it| it.agent.has_hidden_round());
            return Err(StepFailed { had_hidden_round });
        }
        let acted = world
            .members
            .into_iter()
            .zip(are_due)
            .filter(|(_, was_due)| *was_due);
        let turns = acted.map(|(member, _)| {
            let (port, mut stopped) = (member.leaving.map(|it| it.port), member.agent.clone());
            port.into_iter().for_each(|port| stopped.move_failed(port));
            (turn_of(member.stay, port), member.agent, stopped)
        });
        Ok((turns.collect(), world.boards.get(node)))
    }
}

type Asked = (Turn, Agent, Agent);

/// The turn that has left an agent so.
fn turn_of(stay: Stay, leaving: Option<Port>) -> Turn {
    let action = match (leaving, stay.due) {
        (Some(port), _) => Action::Move(port),
        (None, Round::NEVER) => Action::Halt,
        (None, due) => Action::Wait(due.0 - NOW.0),
    };
    Turn {
        action,
        listens: stay.listening.is_some(),
    }
}
