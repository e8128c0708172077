//! The adversary's choices in one round, and where each leads. The round itself is the model's.
//!
//! Only choices that differ are offered: a link that nobody tries or senses stays, and nobody is
//! stalled who does not move. Doing less never uses up a power, so no run is lost by that.

use std::{convert::Infallible, iter::successors, mem};

use rdv_agent_runtime::{Action, Port, Round};
use rdv_model::{Answer, Ending, Events, MAX_BOARDS_BYTES, Member, Tally, World, link_of};
use rdv_plan::{Goal, Plan, Powers, Start};
use rdv_topology::NodeId;

use super::{
    Abort,
    links::{Link, LinkSets, chosen},
    minds::{Decided, Mind, Minds},
    position::{Kept, Layout, NOW, Position},
    symmetry::Symmetry,
};

/// How a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    /// It fails, or ends without its goal.
    Fails,
    /// It reaches its goal in this round.
    Ends,
    /// It comes to rest as it should, and the result names the last round with a move.
    Rests,
}

/// What the end of a round comes to.
pub enum Judged {
    Over(Sink),
    /// With what the judge's `often` says, if there is one.
    GoesOn(Option<Vec<bool>>),
}

/// One round that has been played.
pub struct Played<'a> {
    pub events: &'a Events,
    pub moves: u32,
    /// Whether it adds to time and cost.
    pub counts: bool,
    /// The most that a memory holds after a step of this round.
    pub bits: u32,
    /// `None` if a step has failed.
    pub next: Option<&'a mut Position>,
}

pub type Visit<'a> = dyn FnMut(&Game, Played) -> Result<(), Abort> + 'a;

/// The rules of one search, and all that its steps have answered.
pub struct Game<'a> {
    /// Its schedule has only the black holes, and it has no last round.
    pub plan: &'a Plan,
    pub powers: Powers,
    pub layout: Layout,
    pub minds: Minds,
    symmetry: &'a Symmetry,
    kept: Kept,
    link_sets: LinkSets,
    /// Kept between rounds, so that none allocates.
    scratch: Option<Box<Scratch>>,
}

struct Scratch {
    events: Events,
    begun: Position,
    next: Position,
    /// For each member.
    turns: Vec<Option<Decided>>,
    boards: Vec<u32>,
    bits: u32,
    sensed: Vec<Link>,
    tried: Vec<Link>,
    sets: [Vec<u64>; 2],
    tally: Tally,
}

/// The empty one first.
fn subsets(of: u32) -> impl Iterator<Item = u32> {
    successors(Some(0), move |&set: &u32| {
        (set != of).then(|| set.wrapping_sub(of) & of)
    })
}

fn members_where(world: &World<Mind>, is_chosen: impl Fn(usize, &Member<Mind>) -> bool) -> u32 {
    let members = world.members.iter().enumerate();
    members.fold(0, |set, (index, it)| {
        set | u32::from(is_chosen(index, it)) << index
    })
}

impl<'a> Game<'a> {
    pub fn new(plan: &'a Plan, powers: Powers, symmetry: &'a Symmetry, kept: Kept) -> Game<'a> {
        let layout = Layout {
            nodes: plan.graph().node_count(),
            has_visits: kept.visits || plan.goal() == Goal::Explore,
            is_judged: plan.rules().judge.is_some(),
            has_late_origin: plan.parachute(),
            has_parties: plan.goal() == Goal::Meet && plan.starts().len() > 2,
        };
        Game {
            plan,
            powers,
            layout,
            minds: Minds::new(),
            symmetry,
            kept,
            link_sets: LinkSets::default(),
            scratch: None,
        }
    }

    /// The end of round 0.
    pub fn start(&mut self, starts: Vec<Start>) -> Position {
        let plan = self.plan.with_starts(starts);
        let (world, tally) = plan.begin();
        let rank = |delay| plan.starts().iter().filter(|it| it.delay < delay).count() as u64;
        let members = Vec::from_iter(world.members.into_iter().map(|mut it| {
            if !self.kept.rounds {
                it.agent.hide_round();
            }
            let mind = Mind {
                id: self.minds.number_of(it.agent),
                is_asleep: it.delay > 0,
                ..Mind::default()
            };
            // Only the order of the delays decides who leads.
            let member = Member::new(false, 0, (it.label, it.node, rank(it.delay)), mind);
            Member {
                leader: it.leader,
                stay: it.stay,
                ..member
            }
        }));
        let nodes = plan.graph().node_ids().filter(|_| plan.rules().boards);
        Position {
            boards: nodes
                .map(|node| self.minds.number_of_board(world.boards.get(node)))
                .collect(),
            world: World {
                visits: world.visits,
                ..World::new(members.into_iter(), Default::default())
            },
            until_origin: tally.origin.0,
        }
    }

    /// The same bytes for all positions that differ only in the names of the nodes.
    #[inline]
    pub fn encode(&self, position: &Position, out: &mut Vec<u8>) {
        position.encode(self.layout, self.symmetry.canonical(position.anchor()), out);
    }

    /// Whether the run goes on from `position`, which then knows the length of `often`.
    pub fn judge(&self, position: &mut Position) -> Result<Judged, Abort> {
        let (rules, world, mut often) = (self.plan.rules(), &mut position.world, None);
        let ending = if self.layout.is_judged {
            let board =
                |(node, id): (NodeId, &u32)| (node, self.minds.boards[*id as usize].clone());
            world.boards = rules
                .graph
                .node_ids()
                .zip(&position.boards)
                .map(board)
                .collect();
            let hearing = world.hearing(rules, |mind| self.minds.agent(mind.id).packed_memory());
            world.boards = Default::default();
            let with_visits = Abort::Restart(Kept {
                visits: true,
                ..self.kept
            });
            match hearing.expect("it has a judge").hold() {
                Ok(ruling) if ruling.has_read_visits && !self.layout.has_visits => {
                    return Err(with_visits);
                }
                Ok(ruling) => {
                    often.clone_from(&ruling.often);
                    world.accept(ruling)
                }
                // What it was shown of the visits may have made it fail.
                Err(_) if !self.layout.has_visits => return Err(with_visits),
                Err(_) => return Ok(Judged::Over(Sink::Fails)),
            }
        } else {
            world.ending(rules)
        };
        Ok(match ending {
            None | Some(Ending::OutOfRounds) => Judged::GoesOn(often),
            Some(Ending::Met(_) | Ending::Explored | Ending::Done) => Judged::Over(Sink::Ends),
            Some(Ending::AtRest {
                is_placed: true,
                refused_by: None,
            }) => Judged::Over(Sink::Rests),
            Some(Ending::AtRest { .. } | Ending::Broken | Ending::NoSurvivor) => {
                Judged::Over(Sink::Fails)
            }
        })
    }

    /// Shows `visit` every round that the powers allow after `from`.
    pub fn successors(&mut self, from: &Position, visit: &mut Visit) -> Result<(), Abort> {
        let mut scratch = self.scratch.take().unwrap_or_else(|| {
            Box::new(Scratch {
                events: Events::default(),
                begun: from.clone(),
                next: from.clone(),
                turns: Vec::new(),
                boards: Vec::new(),
                bits: 0,
                sensed: Vec::new(),
                tried: Vec::new(),
                sets: Default::default(),
                tally: Tally::new(Round(0), 1),
            })
        });
        let Powers {
            crashes,
            holds,
            one_at_a_time,
            ..
        } = self.powers;
        let world = &from.world;
        let survivors = members_where(world, |_, it| it.loss.is_none());
        let crashed = members_where(world, |_, it| it.loss.is_some_and(|loss| loss.crashed));
        let crashes_left = crashes.unwrap_or(0) - u64::from(crashed.count_ones());
        let active = members_where(world, |_, it| {
            !it.agent.is_asleep && it.stay.due != Round::NEVER
        });
        let most_holds = if one_at_a_time {
            Powers::ANY
        } else {
            holds.unwrap_or(0)
        };
        // A listener that is at rest feels a hold only in the round that it counts.
        let holdable = members_where(world, |index, it| {
            u64::from(it.agent.holds) < most_holds
                && (active >> index & 1 == 1 || self.counts_listening(it))
        });
        for crashed in subsets(if crashes_left > 0 { survivors } else { 0 }) {
            if u64::from(crashed.count_ones()) > crashes_left || crashed == survivors {
                continue;
            }
            for held in subsets(holdable & !crashed) {
                if !one_at_a_time || (active & !crashed & !held).count_ones() <= 1 {
                    (scratch.events.crashed, scratch.events.held) = (crashed, held);
                    self.try_sensed_links(from, &mut scratch, visit)?;
                }
            }
        }
        self.scratch = Some(scratch);
        Ok(())
    }

    fn counts_listening(&self, member: &Member<Mind>) -> bool {
        member.stay.listening.is_some() && self.minds.agent(member.agent.id).counters().0.is_some()
    }

    fn takes_links(&self) -> bool {
        self.powers.outages || self.powers.links > Some(0)
    }

    /// The links that a step can sense are chosen before the turns.
    fn try_sensed_links(
        &mut self,
        from: &Position,
        scratch: &mut Scratch,
        visit: &mut Visit,
    ) -> Result<(), Abort> {
        let (rules, senses) = (
            self.plan.rules(),
            self.plan.program().interaction().sense && self.takes_links(),
        );
        scratch.begun.copy(from);
        scratch
            .begun
            .world
            .begin_round(rules.choice(NOW).with(&scratch.events), &mut ());
        scratch.sensed.clear();
        let can_sense = |it: &&Member<Mind>| {
            senses && is_due(it) && self.minds.agent(it.agent.id).asks_user_next()
        };
        for node in scratch
            .begun
            .world
            .members
            .iter()
            .filter(can_sense)
            .map(|it| it.node)
        {
            scratch.sensed.extend(
                (0..rules.graph.degree(node)).map(|port| link_of(&rules.graph, node, Port(port))),
            );
        }
        scratch.sensed.sort_unstable();
        scratch.sensed.dedup();
        let mut sets = mem::take(&mut scratch.sets[0]);
        self.link_sets
            .list(self.plan, self.powers, &[], &scratch.sensed, &mut sets)?;
        for &set in &sets {
            scratch.events.stalled = 0;
            scratch.events.missing.clear();
            scratch.events.missing.extend(chosen(&scratch.sensed, set));
            if self.decide(scratch, senses)? {
                self.try_failing_moves(scratch, visit)?;
            } else {
                visit(
                    self,
                    Played {
                        events: &scratch.events,
                        moves: 0,
                        counts: true,
                        bits: 0,
                        next: None,
                    },
                )?;
            }
        }
        scratch.sets[0] = sets;
        Ok(())
    }

    /// Finds each agent's turn, and the boards after them. False if a step fails.
    fn decide(&mut self, scratch: &mut Scratch, senses: bool) -> Result<bool, Abort> {
        let Scratch {
            begun,
            turns,
            boards,
            bits,
            events,
            ..
        } = scratch;
        let (rules, members) = (self.plan.rules(), &begun.world.members);
        turns.clear();
        turns.resize(members.len(), None);
        boards.clone_from(&begun.boards);
        *bits = 0;
        for (index, member) in members.iter().enumerate() {
            if !is_due(member) || turns[index].is_some() {
                continue;
            }
            let round = match self.minds.round_on(
                member.node,
                begun,
                rules,
                rules.choice(NOW).with(events),
                senses,
            ) {
                Ok(round) => round,
                Err(failed) if failed.had_hidden_round => {
                    return Err(Abort::Restart(Kept {
                        rounds: true,
                        ..self.kept
                    }));
                }
                Err(_) => return Ok(false),
            };
            let here = turns
                .iter_mut()
                .zip(members)
                .filter(|(_, it)| is_due(it) && it.node == member.node);
            here.zip(&round.turns)
                .for_each(|((turn, _), decided)| *turn = Some(*decided));
            *bits = round.bits.max(*bits);
            if let Some(board) = boards.get_mut(member.node.index()) {
                *board = round.board;
            }
        }
        let bytes = boards
            .iter()
            .map(|id| self.minds.boards[*id as usize].packed().len());
        Ok(bytes.sum::<usize>() <= MAX_BOARDS_BYTES)
    }

    fn try_failing_moves(&mut self, scratch: &mut Scratch, visit: &mut Visit) -> Result<(), Abort> {
        let graph = self.plan.graph();
        let link_tried = |scratch: &Scratch, index: usize| match scratch.turns[index]?.turn.action {
            Action::Move(port) => Some(link_of(
                graph,
                scratch.begun.world.members[index].node,
                port,
            )),
            Action::Wait(_) | Action::Halt => None,
        };
        scratch.tried.clear();
        for index in (0..scratch.turns.len()).filter(|_| self.takes_links()) {
            let link = link_tried(scratch, index)
                .filter(|it| !scratch.sensed.contains(it) && !scratch.tried.contains(it));
            scratch.tried.extend(link);
        }
        let (mut sets, sensed_missing) = (
            mem::take(&mut scratch.sets[1]),
            scratch.events.missing.len(),
        );
        self.link_sets.list(
            self.plan,
            self.powers,
            &scratch.events.missing,
            &scratch.tried,
            &mut sets,
        )?;
        for &set in &sets {
            scratch.events.missing.truncate(sensed_missing);
            scratch.events.missing.extend(chosen(&scratch.tried, set));
            let stallable = members_where(&scratch.begun.world, |index, it| {
                u64::from(it.agent.stalls) < self.powers.stalls.unwrap_or(0)
                    && link_tried(scratch, index)
                        .is_some_and(|link| !scratch.events.missing.contains(&link))
            });
            for stalled in subsets(stallable) {
                scratch.events.stalled = stalled;
                self.play(scratch, visit)?;
            }
        }
        scratch.sets[1] = sets;
        Ok(())
    }

    /// Gives the turns that were found to the model, which makes the moves.
    fn play(&self, scratch: &mut Scratch, visit: &mut Visit) -> Result<(), Abort> {
        let Scratch {
            events,
            begun,
            next,
            turns,
            boards,
            bits,
            tally,
            ..
        } = scratch;
        let (rules, mut turns) = (self.plan.rules(), turns.iter().flatten());
        let choice = rules.choice(NOW).with(events);
        next.copy(begun);
        next.boards.clone_from(boards);
        let Ok(_) = next.world.take_turns::<Infallible>(choice, |party, _| {
            let Decided {
                turn,
                id,
                id_if_stopped,
            } = *turns.next().expect("it is due");
            party.agent = Mind {
                id,
                id_if_stopped,
                listened: 0,
                ..party.agent
            };
            Ok(Answer {
                turn: Ok(turn),
                board: None,
            })
        });
        tally.cost = 0;
        tally.meetings.clear();
        next.world.make_moves(rules, choice, tally, &mut ());
        let is_limited = |limit| u32::from(limit != Some(Powers::ANY) && limit > Some(0));
        for (index, member) in next.world.members.iter_mut().enumerate() {
            let (is_held, is_stalled) = (
                events.held >> index & 1 == 1,
                events.stalled >> index & 1 == 1,
            );
            let has_listened = !is_held && self.counts_listening(member);
            let mind = &mut member.agent;
            mind.listened += u32::from(has_listened);
            mind.holds = if is_held {
                mind.holds + is_limited(self.powers.holds)
            } else {
                0
            };
            mind.stalls = match is_stalled {
                true => mind.stalls + is_limited(self.powers.stalls),
                false if is_held => mind.stalls,
                false => 0,
            };
        }
        let counts = next.until_origin == 0;
        next.rebase();
        visit(
            self,
            Played {
                events,
                moves: tally.cost as u32,
                counts,
                bits: *bits,
                next: Some(next),
            },
        )
    }
}

fn is_due(member: &Member<Mind>) -> bool {
    member.stay.due == NOW && !member.stay.absent
}
