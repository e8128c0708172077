//! A stored launch and checkpoint as the model's types, and back. What the releases stored
//! differently is evened out here.

use std::sync::Arc;

use bytes::Bytes;
use rdv_agent_runtime::{Label, Port, Round, host::Board};
use rdv_model::{
    Actor, Boards, Goal, Loss, Meeting, Member, ParseError, Rules, Schedule, Stay, Tally, Visits,
    World,
};
use rdv_plan::{PlanError, adversary, request, schedule};
use rdv_proto::{
    cluster::Party,
    operator::{Failure, Outcome, Print},
    store::{self, CarriedAgent, Checkpoint, Launch, PlacedParty},
};
use rdv_topology::{Graph, NodeId};

/// An agent as the clock has it.
#[derive(Clone, Default)]
pub struct PackedAgent {
    /// Empty if it was not stored, as for a built-in agent that another leads.
    pub state: Bytes,
    /// Whether it has a memory to show.
    pub is_scripted: bool,
    /// What its daemon said that it will do next. Not stored: a placement brings it again.
    pub forecast: Bytes,
}

impl Actor for PackedAgent {
    /// Its daemon has told it.
    fn move_failed(&mut self, _: Port) {}
}

/// A run as of its last commit.
pub struct Progress {
    /// It lacks joiners that are not seated yet. The first release kept nobody of a run that had ended.
    pub world: World<PackedAgent>,
    pub tally: Tally,
    pub prints: Vec<Print>,
    pub readings: u64,
    pub outcome: Outcome,
    pub failure: Option<Failure>,
    pub reached: Option<bool>,
    pub refused_by: Option<String>,
    pub rest_round: Option<Round>,
    /// `None` if a clock that does not count them has played a part of a run with boards.
    pub board_bits: Option<u64>,
    /// What the adversary did, once the run has ended.
    pub schedule: String,
    /// A daemon of the first release, which does not measure memory, may have stepped an agent.
    pub met_old_daemon: bool,
}

pub fn rules_of(graph: Arc<Graph>, launch: &Launch) -> Result<Rules, PlanError> {
    // A launch in the paper's model has no such part.
    let interaction = launch.interaction.as_ref();
    let settings = launch.settings.as_ref();
    let is_drawn = settings.is_some_and(|it| !it.adversary.is_empty());
    let text = match is_drawn {
        true => interaction.map(|it| &it.drawn_schedule),
        false => settings.map(|it| &it.schedule),
    };
    let labels = Vec::from_iter(launch.agents.iter().map(|it| Label(it.label)));
    let given = schedule::parse(text.map_or("", |it| it), &graph, &labels)?;
    let drawn = |it: Option<Schedule>| Schedule {
        spares_last: true,
        ..it.unwrap_or_default()
    };
    let judge = settings.and_then(request::judge);
    Ok(Rules {
        schedule: if is_drawn { Some(drawn(given)) } else { given }.map(Arc::new),
        judge: judge.as_ref().map(adversary::judge).transpose()?,
        nodes: interaction.map_or(graph.node_count() as u64, |it| it.nodes),
        graph,
        goal: goal_of(launch)?,
        parachute: launch.parachute,
        max_rounds: launch.max_rounds,
        boards: interaction.is_some_and(|it| it.boards),
        files: None,
    })
}

pub(crate) fn goal_of(launch: &Launch) -> Result<Goal, ParseError> {
    launch
        .settings
        .as_ref()
        .map_or(Ok(Goal::Meet), request::goal)
}

pub fn origin(launch: &Launch) -> Round {
    rdv_model::origin(launch.parachute, launch.agents.iter().map(|it| it.delay))
}

pub(crate) fn is_scripted(launch: &Launch, label: u64) -> bool {
    (launch.settings.as_ref()).is_some_and(|it| request::is_scripted(it, label))
}

/// Agent number `given` of a launch, before it wakes.
pub fn launched_member(launch: &Launch, given: usize) -> Member<PackedAgent> {
    let it = &launch.agents[given];
    let agent = PackedAgent {
        state: it.state.clone().into(),
        is_scripted: is_scripted(launch, it.label),
        forecast: Bytes::new(),
    };
    Member::new(
        launch.parachute,
        given,
        (Label(it.label), NodeId(it.node), it.delay),
        agent,
    )
}

pub fn pack_boards(boards: &Boards) -> Vec<store::Board> {
    let board = |node: NodeId| store::Board {
        node: node.0,
        packed: boards.get(node).packed().to_vec(),
    };
    boards.nodes().map(board).collect()
}

impl Progress {
    pub fn unpack(launch: &Launch, checkpoint: &Checkpoint) -> Progress {
        let stored = checkpoint.tally.clone().unwrap_or_default();
        let boards = match &launch.interaction {
            // Nobody is seated yet.
            Some(it) if stored.moves.is_empty() => &it.filled_boards,
            _ => &checkpoint.boards,
        };
        let board = |it: &store::Board| (NodeId(it.node), Board::from_packed(&it.packed));
        let boards = Boards::from_iter(boards.iter().map(board));
        let may_have_written =
            !stored.moves.is_empty() && launch.interaction.iter().any(|it| it.boards);
        let unwritten = || (!may_have_written).then(|| boards.largest_bits());
        let board_bits = stored.board_bits.or_else(unwritten);
        let member = |given| {
            let mut member = launched_member(launch, given);
            let label = member.label.0;
            let placed = checkpoint
                .parties
                .iter()
                .find(|it| it.members.contains(&label))?;
            let party = placed.party.as_ref()?;
            (member.leader, member.node) = (Label(party.label), NodeId(placed.node));
            let carried = || stored.carried.iter().find(|it| it.label == label);
            let (stay, state) = match member.leads() {
                true => (Stay::from(party), Some(&party.state)),
                false => (Stay::CARRIED, carried().map(|it| &it.state)),
            };
            (member.stay, member.agent.state) = (stay, state.cloned().unwrap_or_default().into());
            member.loss = placed.loss.map(|it| Loss {
                round: Round(it.round),
                crashed: it.crashed,
                had_halted: it.had_halted,
            });
            Some(member)
        };
        let members = (0..launch.agents.len()).filter_map(member);
        let meeting = |it: &store::Meeting| Meeting {
            round: Round(it.round),
            node: NodeId(it.node),
            labels: it.labels.iter().copied().map(Label).collect(),
        };
        let mut visits = Visits::default();
        visits.set_bits(&checkpoint.visited);
        Progress {
            world: World {
                round: Round(stored.round),
                visits,
                often_length: checkpoint.often_length,
                ..World::new(members, boards)
            },
            outcome: match stored.outcome() {
                Outcome::Unspecified => Outcome::Running,
                outcome => outcome,
            },
            tally: Tally {
                origin: origin(launch),
                cost: stored.cost,
                moves: stored.moves,
                last_move: Round(checkpoint.last_move_round),
                last_played: Round(checkpoint.last_played_round),
                meetings: stored.meetings.iter().map(meeting).collect(),
            },
            prints: stored.prints,
            readings: stored.reading_count,
            failure: stored.failure,
            reached: stored.reached,
            refused_by: stored.refused_by,
            rest_round: stored.rest_round.map(Round),
            board_bits,
            schedule: stored.schedule,
            met_old_daemon: stored.met_old_daemon,
        }
    }

    pub fn pack(&self, launch: &Launch) -> Checkpoint {
        let Progress { world, tally, .. } = self;
        let placed = |leader: &Member<PackedAgent>| PlacedParty {
            node: leader.node.0,
            members: world.party_of(leader.label).map(|it| it.label.0).collect(),
            party: Some(self.party(launch, leader)),
            loss: leader.loss.map(|it| store::Loss {
                round: it.round.0,
                crashed: it.crashed,
                had_halted: it.had_halted,
            }),
        };
        let carried = (world.members.iter())
            .filter(|it| !it.leads() && it.agent.is_scripted && !it.agent.state.is_empty())
            .map(|it| CarriedAgent {
                label: it.label.0,
                state: it.agent.state.to_vec(),
            });
        let meeting = |it: &Meeting| store::Meeting {
            round: it.round.0,
            node: it.node.0,
            labels: it.labels.iter().map(|label| label.0).collect(),
        };
        Checkpoint {
            tally: Some(store::Tally {
                outcome: self.outcome.into(),
                round: world.round.0,
                cost: tally.cost,
                moves: tally.moves.clone(),
                meetings: tally.meetings.iter().map(meeting).collect(),
                prints: self.prints.clone(),
                failure: self.failure.clone(),
                ended_unix_micros: 0,
                reached: self.reached,
                refused_by: self.refused_by.clone(),
                rest_round: self.rest_round.map(|round| round.0),
                board_bits: self.board_bits,
                schedule: self.schedule.clone(),
                reading_count: self.readings,
                carried: carried.collect(),
                met_old_daemon: self.met_old_daemon,
            }),
            parties: world
                .members
                .iter()
                .filter(|it| it.leads())
                .map(placed)
                .collect(),
            last_played_round: tally.last_played.0,
            often_length: world.often_length,
            last_move_round: tally.last_move.0,
            boards: pack_boards(&world.boards),
            visited: world.visits.bits().to_vec(),
        }
    }

    /// A party as it is stored and placed, but for its run and epoch.
    pub fn party(&self, launch: &Launch, leader: &Member<PackedAgent>) -> Party {
        let members = self.world.party_of(leader.label);
        let payloads = members
            .clone()
            .flat_map(|it| &launch.agents[it.given].payload);
        leader.stay.written_into(Party {
            label: leader.label.0,
            members: members.count() as u32,
            state: leader.agent.state.to_vec(),
            program: launch.program.clone(),
            payloads: payloads.map(|it| it.hash.clone()).collect(),
            ..Default::default()
        })
    }
}
