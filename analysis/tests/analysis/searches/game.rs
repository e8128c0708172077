//! The powers as the manual states them, and one round under them.

use itertools::{Itertools, iproduct};
use rdv_agent_runtime::{Agent, Port, Round};
use rdv_model::{Ending, Events, Tally, World, link_of};
use rdv_plan::{Plan, Powers};
use rdv_topology::NodeId;

type Link = (NodeId, Port);

/// The end of a round, which is always called round 0.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub world: World,
    /// The real round, until the longest delay is over.
    round: u64,
    /// Each agent's holds and stalls in a row, where those are limited.
    rows: Vec<[u64; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Standing {
    /// With what `often` says, if the judge has it.
    GoesOn(Option<Vec<bool>>),
    Fails,
    /// The goal is reached in this round,
    Reaches,
    /// or in the last one with a move.
    Rests,
}

/// What a round adds to a run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Effect {
    pub moves: u64,
    /// Whether it counts for time and cost.
    pub counts: bool,
    /// Which of the [`Game::debts`] it pays.
    pub pays: u32,
    /// The most that a memory holds afterwards.
    pub bits: u64,
}

/// One start, with its black holes.
pub struct Game {
    pub plan: Plan,
    pub powers: Powers,
    pub reads_round: bool,
}

fn has(set: u32, index: usize) -> bool {
    set >> index & 1 == 1
}

impl Game {
    fn agents(&self) -> usize {
        self.plan.starts().len()
    }

    /// Each link, with its far node.
    fn links(&self) -> impl Iterator<Item = (Link, NodeId)> {
        let graph = self.plan.graph();
        let ports = |node| (0..graph.degree(node)).map(move |port| (node, Port(port)));
        (graph.node_ids().flat_map(ports))
            .filter(|&(node, port)| link_of(graph, node, port) == (node, port))
            .map(|link| (link, graph.follow(link.0, link.1.0).to))
    }

    /// A bit for each way to cut the nodes in two.
    fn cuts(&self) -> u32 {
        (1 << ((1 << (self.plan.nodes().len() - 1)) - 1)) - 1
    }

    /// Links connect the graph exactly if they cross every cut.
    fn cuts_crossed(&self, missing: &[Link]) -> u32 {
        let left = self.links().filter(|(link, _)| !missing.contains(link));
        let crossed = left.flat_map(|((near, _), far)| {
            let sides = 1..=self.cuts().count_ones();
            sides.filter(move |side| has(*side, near.index()) != has(*side, far.index()))
        });
        crossed.fold(0, |all, side| all | 1 << (side - 1))
    }

    /// What the adversary owes again and again: to each agent a round in which it is neither held
    /// nor stalled, and under `outages` to each cut a link.
    pub fn debts(&self) -> u32 {
        (self.cuts() * u32::from(self.powers.outages)) << self.agents() | ((1 << self.agents()) - 1)
    }

    pub fn may_block(&self, missing: &[Link]) -> bool {
        self.powers.outages
            || missing.is_empty()
            || missing.len() as u64 <= self.powers.links.unwrap_or(0)
                && self.cuts_crossed(missing) == self.cuts()
    }

    /// All that the powers name, whether or not an agent would notice.
    pub fn all_events(&self) -> Vec<Events> {
        let powers = self.powers;
        let sets = |is_power: bool| 0..if is_power { 1 << self.agents() } else { 1 };
        let links = Vec::from_iter(self.links().map(|(link, _)| link));
        let all = iproduct!(
            links.into_iter().powerset().filter(|it| self.may_block(it)),
            sets(powers.crashes.is_some()),
            sets(powers.holds.is_some() || powers.one_at_a_time),
            sets(powers.stalls.is_some())
        );
        Vec::from_iter(all.map(|(missing, crashed, held, stalled)| Events {
            crashed,
            held,
            stalled,
            missing,
        }))
    }

    /// Whether the crashes, holds and stalls are allowed now.
    pub fn allows(&self, state: &State, events: &Events) -> bool {
        let (mut crashes, mut survivors, mut acting) = (0, 0, 0);
        let [holds, stalls] = self.limits();
        for (index, member) in state.world.members.iter().enumerate() {
            let (crashes_now, is_held) = (has(events.crashed, index), has(events.held, index));
            if crashes_now && member.loss.is_some()
                || is_held && state.rows[index][0] >= holds
                || !is_held && has(events.stalled, index) && state.rows[index][1] >= stalls
            {
                return false;
            }
            let survives = member.loss.is_none() && !crashes_now;
            let is_busy = state.round >= member.delay && member.stay.due != Round::NEVER;
            crashes += u64::from(crashes_now || member.loss.is_some_and(|it| it.crashed));
            survivors += u64::from(survives);
            acting += u64::from(survives && is_busy && !is_held);
        }
        crashes <= self.powers.crashes.unwrap_or(0)
            && survivors > 0
            && (acting <= 1 || !self.powers.one_at_a_time)
    }

    /// Of holds and of stalls in a row.
    fn limits(&self) -> [u64; 2] {
        let holds = (self.powers.holds).or(self.powers.one_at_a_time.then_some(Powers::ANY));
        [holds, self.powers.stalls].map(|limit| limit.unwrap_or(0))
    }

    pub fn start(&self) -> State {
        let mut world = self.plan.begin().0;
        for member in world.members.iter_mut().filter(|_| !self.reads_round) {
            member.agent.hide_round();
        }
        let rows = vec![[0; 2]; self.agents()];
        State {
            world,
            round: 0,
            rows,
        }
    }

    /// `None` if a step fails.
    pub fn play(&self, state: &State, events: &Events) -> Option<(State, Effect)> {
        let (mut next, mut felt, rules) = (state.clone(), events.clone(), self.plan.rules());
        for (index, member) in next.world.members.iter_mut().enumerate() {
            let (is_held, [holds, stalls]) = (has(events.held, index), state.rows[index]);
            let [hold, stall] = self.limits().map(|it| u64::from(it != Powers::ANY));
            next.rows[index] = match (is_held, has(events.stalled, index)) {
                (true, _) => [holds + hold, stalls],
                (false, true) => [0, stalls + stall],
                (false, false) => [0, 0],
            };
            felt.held &= !(u32::from(state.round < member.delay) << index);
            // The model would count these rounds at the next turn, from an absolute time.
            let listens = member.stay.listening.is_some() && !is_held;
            member.agent.pass_rounds(listens.into());
        }
        let (choice, tally) = (
            rules.choice(Round(1)).with(&felt),
            &mut Tally::new(Round(0), self.agents()),
        );
        if next.world.step(rules, choice, tally, &mut ()) != Ok(None) {
            return None;
        }
        next.world.round = Round(0);
        for member in &mut next.world.members {
            let stay = &mut member.stay;
            stay.due.0 -= u64::from(stay.due != Round::NEVER);
            (stay.since, stay.listening) = (Round(0), stay.listening.and(Some(Round(1))));
            member.loss.iter_mut().for_each(|it| it.round = Round(0));
            next.round = next.round.max(member.delay.min(state.round + 1));
            if let Some(node) = member.position() {
                next.world.visits.add(node);
            }
        }
        let cuts = (self.powers.outages).then(|| self.cuts_crossed(&events.missing));
        let free = !(events.held | events.stalled) & ((1 << self.agents()) - 1);
        let bits = next.world.members.iter().map(|it| it.agent.present_bits());
        let effect = Effect {
            bits: bits.max().unwrap(),
            moves: tally.cost,
            counts: state.round >= self.plan.origin().0,
            pays: cuts.unwrap_or(0) << self.agents() | free,
        };
        Some((next, effect))
    }

    pub fn judge(&self, state: &mut State) -> Standing {
        let (world, rules) = (&mut state.world, self.plan.rules());
        let (often, ending) = match world.hearing(rules, Agent::packed_memory) {
            None => (None, world.ending(rules)),
            Some(hearing) => match hearing.hold() {
                Ok(ruling) => (ruling.often.clone(), world.accept(ruling)),
                Err(_) => return Standing::Fails,
            },
        };
        match ending {
            None => Standing::GoesOn(often),
            Some(Ending::Met(_) | Ending::Done | Ending::Explored) => Standing::Reaches,
            Some(Ending::AtRest {
                is_placed: true,
                refused_by: None,
            }) => Standing::Rests,
            Some(_) => Standing::Fails,
        }
    }
}

impl Standing {
    /// Whether a run that stays among such states for ever is wrong, for this entry of `often`.
    pub fn must_not_last(&self, entry: Option<usize>) -> bool {
        match (self, entry) {
            (Standing::GoesOn(None), None) => true,
            (Standing::GoesOn(Some(often)), Some(entry)) => often.get(entry) == Some(&false),
            _ => false,
        }
    }
}
