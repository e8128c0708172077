//! The graph of all states that some schedule reaches, found breadth first.

use std::{hash::BuildHasher, ops::Range};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use indexmap::IndexSet;
use rdv_model::Events;
use rdv_plan::Start;

use super::{
    Abort, CutCause,
    game::{Game, Judged, Played, Sink},
    position::Position,
};

/// What a state takes besides its bytes and its edges: in the tables here, and in the passes over them.
const STATE_BYTES: usize = 36;

/// A state, by the order in which it was found, or a [`Sink`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target(pub u32);

const SINKS: [Sink; 3] = [Sink::Fails, Sink::Ends, Sink::Rests];

impl Target {
    pub const FAILS: Target = Target(u32::MAX);

    fn of(sink: Sink) -> Target {
        Target(u32::MAX - sink as u32)
    }

    #[inline]
    pub fn sink(self) -> Option<Sink> {
        SINKS.get((u32::MAX - self.0) as usize).copied()
    }
}

/// What fairness and the measures need to know of a round.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Step {
    /// It has the missing links only under `outages`.
    pub events: Events,
    pub moves: u32,
    pub counts: bool,
    pub bits: u32,
}

impl Step {
    pub fn set(&mut self, game: &Game, played: &Played) {
        let Events {
            crashed,
            held,
            stalled,
            missing,
        } = played.events;
        (self.events.crashed, self.events.held, self.events.stalled) = (*crashed, *held, *stalled);
        self.events.missing.clear();
        self.events
            .missing
            .extend(missing.iter().filter(|_| game.powers.outages));
        (self.moves, self.counts, self.bits) = (played.moves, played.counts, played.bits);
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub to: Target,
    pub step: u32,
}

#[derive(Default)]
pub struct States {
    /// The first start that led to each target.
    pub roots: Vec<(Vec<Start>, Target)>,
    pub steps: IndexSet<Step, FixedState>,
    /// The rounds up to which every schedule has been followed.
    pub depth: u64,
    /// The encoded states, end to end, and where each ends.
    encoded: Vec<u8>,
    ends: Vec<u32>,
    numbers: HashTable<u32>,
    edges: Vec<Edge>,
    /// For each state whose edges are all known, where they end.
    edge_ends: Vec<u32>,
    /// For each state, which of the `answers` the judge's `often` gives. Empty if there is none.
    often: Vec<u32>,
    answers: IndexSet<Vec<bool>, FixedState>,
    key: Vec<u8>,
}

/// How far a search may go. It is told the states and the bytes so far, and may cut it.
pub struct Budget<'a> {
    pub rounds: u64,
    pub spend: &'a mut dyn FnMut(usize, usize) -> Result<(), CutCause>,
}

fn span(ends: &[u32], index: u32) -> Range<usize> {
    let start = index
        .checked_sub(1)
        .map_or(0, |before| ends[before as usize]);
    start as usize..ends[index as usize] as usize
}

impl States {
    pub fn count(&self) -> u32 {
        self.ends.len() as u32
    }

    /// None for a state that was found after a cut.
    #[inline]
    pub fn edges(&self, state: u32) -> &[Edge] {
        match (state as usize) < self.edge_ends.len() {
            true => &self.edges[span(&self.edge_ends, state)],
            false => &[],
        }
    }

    pub fn step(&self, edge: Edge) -> &Step {
        &self.steps[edge.step as usize]
    }

    /// `None` if the judge has no `often`.
    pub fn often(&self, state: u32) -> Option<&[bool]> {
        Some(&self.answers[*self.often.get(state as usize)? as usize])
    }

    /// The most entries that `often` has, if the judge has it.
    pub fn often_entries(&self) -> Option<usize> {
        self.answers.iter().map(Vec::len).max()
    }

    fn bytes(&self, game: &Game) -> usize {
        let starts = self.roots.len() * (64 + size_of_val(game.plan.starts()));
        let kinds = self.steps.len() * 128
            + self.answers.first().map_or(0, |it| it.len() + 64) * self.answers.len();
        self.encoded.len()
            + self.ends.len() * STATE_BYTES
            + size_of_val(&*self.edges)
            + starts
            + kinds
            + game.minds.bytes
    }

    fn spend(&self, game: &Game, budget: &mut Budget) -> Result<(), Abort> {
        // Places in these tables have 32 bits, and so has a cost, to which a state adds a move of each agent.
        if self.encoded.len().max(self.edges.len()) > (u32::MAX - (1 << 24)) as usize
            || self.ends.len() * game.plan.starts().len() >= i32::MAX as usize
        {
            return Err(Abort::Cut(CutCause::Memory));
        }
        (budget.spend)(self.ends.len(), self.bytes(game)).map_err(Abort::Cut)
    }

    /// Where a round has led. `None` for a state that is not known, unless it `may_add` that.
    pub fn target(
        &mut self,
        game: &Game,
        position: Option<&mut Position>,
        may_add: bool,
    ) -> Result<Option<Target>, Abort> {
        let Some(position) = position else {
            return Ok(Some(Target::FAILS));
        };
        // A judge is slow, so it is not asked about a state that is known to go on.
        if game.layout.is_judged
            && let Ok(known) = self.find(game, position)
        {
            return Ok(Some(known));
        }
        let often = match game.judge(position)? {
            Judged::Over(sink) => return Ok(Some(Target::of(sink))),
            Judged::GoesOn(often) => often,
        };
        let hash = match self.find(game, position) {
            Err(hash) if may_add => hash,
            found => return Ok(found.ok()),
        };
        let (number, encoded, ends) = (self.count(), &mut self.encoded, &mut self.ends);
        encoded.extend_from_slice(&self.key);
        ends.push(encoded.len() as u32);
        let rehash = |it: &u32| FixedState::default().hash_one(&encoded[span(ends, *it)]);
        self.numbers.insert_unique(hash, number, rehash);
        self.often
            .extend(often.map(|it| self.answers.insert_full(it).0 as u32));
        Ok(Some(Target(number)))
    }

    /// The state, or else the hash of its `key`.
    #[inline]
    fn find(&mut self, game: &Game, position: &Position) -> Result<Target, u64> {
        game.encode(position, &mut self.key);
        let hash = FixedState::default().hash_one(&*self.key);
        let found = self
            .numbers
            .find(hash, |it| self.encoded[span(&self.ends, *it)] == *self.key);
        found.map(|number| Target(*number)).ok_or(hash)
    }

    /// Stops at the first run that fails, which has the fewest rounds.
    pub fn explore(
        &mut self,
        game: &mut Game,
        starts: impl Iterator<Item = Vec<Start>>,
        budget: &mut Budget,
    ) -> Result<(), Abort> {
        let (mut position, mut ended) = (None, Vec::new());
        for starts in starts {
            let (known, start) = (self.count(), position.insert(game.start(starts.clone())));
            let target = self
                .target(game, Some(start), true)?
                .expect("it may be added");
            let is_new_sink = target.sink().is_some() && !ended.contains(&target);
            ended.extend(is_new_sink.then_some(target));
            self.roots
                .extend((is_new_sink || self.count() > known).then_some((starts, target)));
            if target == Target::FAILS {
                return Ok(());
            }
            self.spend(game, budget)?;
        }
        let Some(mut position) = position else {
            return Ok(());
        };
        let (mut step, mut layer_end) = (Step::default(), self.count());
        while let state = self.edge_ends.len() as u32
            && state < self.count()
        {
            if state == layer_end {
                (self.depth, layer_end) = (self.depth + 1, self.count());
            }
            if self.depth >= budget.rounds {
                return Err(Abort::Cut(CutCause::Rounds));
            }
            position.decode(game.layout, &self.encoded[span(&self.ends, state)]);
            game.successors(&position, &mut |game, played| {
                step.set(game, &played);
                let to = self
                    .target(game, played.next, true)?
                    .expect("it may be added");
                let step = self
                    .steps
                    .get_index_of(&step)
                    .unwrap_or_else(|| self.steps.insert_full(step.clone()).0);
                self.edges.push(Edge {
                    to,
                    step: step as u32,
                });
                self.spend(game, budget)
            })?;
            self.edge_ends.push(self.edges.len() as u32);
            if self
                .edges(state)
                .iter()
                .any(|edge| edge.to == Target::FAILS)
            {
                break;
            }
        }
        Ok(())
    }

    /// The last of the states whose edges are known, with the one that fails, if it has one.
    pub fn failing_edge(&self) -> Option<(u32, Edge)> {
        let state = (self.edge_ends.len() as u32).checked_sub(1)?;
        Some((
            state,
            *self
                .edges(state)
                .iter()
                .find(|edge| edge.to == Target::FAILS)?,
        ))
    }
}
