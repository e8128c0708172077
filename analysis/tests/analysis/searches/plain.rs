//! All states of one start, and what follows from them by fixpoints.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use foldhash::fast::FixedState;

use super::game::{Effect, Game, Standing};

/// Its number is its place in [`MEASURES`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Time,
    Cost,
    Rest,
    Memory,
}

pub const MEASURES: [Measure; 4] = [Measure::Time, Measure::Cost, Measure::Rest, Measure::Memory];

pub const UNBOUNDED: u64 = u64::MAX;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    from: usize,
    to: usize,
    effect: Effect,
}

/// State 0 is the start.
pub struct States {
    standings: Vec<Standing>,
    edges: Vec<Edge>,
}

pub enum Searched {
    /// After so many rounds, and no fewer.
    Fails(u64),
    Whole(States),
}

/// Breadth first. `None` if it would play more rounds than are left in `budget`.
#[expect(
    clippy::mutable_key_type,
    reason = "what changes in a program is not hashed"
)]
pub fn search(game: &Game, budget: &mut u64) -> Option<Searched> {
    let (mut start, all_events) = (game.start(), game.all_events());
    let (mut standings, mut edges) = (vec![game.judge(&mut start)], Vec::new());
    let mut numbers = HashMap::<_, _, FixedState>::from_iter([(start.clone(), 0)]);
    let mut queue = VecDeque::from([(0, start, 0)]);
    if standings[0] == Standing::Fails {
        return Some(Searched::Fails(0));
    }
    while let Some((from, state, round)) = queue.pop_front() {
        if !matches!(standings[from], Standing::GoesOn(_)) {
            continue;
        }
        let mut out = BTreeSet::new();
        for events in all_events.iter().filter(|it| game.allows(&state, it)) {
            *budget = budget.checked_sub(1)?;
            let Some((next, effect)) = game.play(&state, events) else {
                return Some(Searched::Fails(round + 1));
            };
            let to = *numbers.entry(next).or_insert_with_key(|next| {
                let mut next = next.clone();
                standings.push(game.judge(&mut next));
                queue.push_back((standings.len() - 1, next, round + 1));
                standings.len() - 1
            });
            if standings[to] == Standing::Fails {
                return Some(Searched::Fails(round + 1));
            }
            out.insert(Edge { from, to, effect });
        }
        edges.extend(out);
    }
    Some(Searched::Whole(States { standings, edges }))
}

impl States {
    fn select(&self, is_chosen: impl Fn(&Standing) -> bool) -> Vec<bool> {
        self.standings.iter().map(is_chosen).collect()
    }

    /// The states from which a way `within` these leads over a wanted edge.
    fn leading_to(&self, within: &[bool], is_wanted: impl Fn(&Edge) -> bool) -> Vec<bool> {
        let (mut leads, mut has_grown) = (vec![false; within.len()], true);
        while std::mem::take(&mut has_grown) {
            for edge in self.edges.iter().rev() {
                let is_open = !leads[edge.from] && within[edge.from] && within[edge.to];
                if is_open && (leads[edge.to] || is_wanted(edge)) {
                    (leads[edge.from], has_grown) = (true, true);
                }
            }
        }
        leads
    }

    /// Whether a run can stay `within` these for ever, and get each bit of `all` again and again.
    fn can_stay(&self, mut within: Vec<bool>, all: u32, gives: impl Fn(Effect) -> u32) -> bool {
        loop {
            let before = within.clone();
            for bit in (0..u32::BITS).map(|it| 1 << it).filter(|it| all & it != 0) {
                within = self.leading_to(&within, |edge| gives(edge.effect) & bit != 0);
            }
            if within == before {
                return within.contains(&true);
            }
        }
    }

    /// Whether there is a wrong run that never ends, and pays these of the adversary's debts.
    pub fn has_trap(&self, debts: u32) -> bool {
        let entries = match &self.standings[0] {
            Standing::GoesOn(Some(often)) => Vec::from_iter((0..often.len()).map(Some)),
            _ => vec![None],
        };
        // The highest bit stands for any round at all.
        entries.into_iter().any(|entry| {
            let within = self.select(|it| it.must_not_last(entry));
            self.can_stay(within, debts | 1 << 31, |it| it.pays | 1 << 31)
        })
    }

    /// Whether a result could name the round of this edge.
    fn is_named(&self, edge: &Edge) -> bool {
        edge.effect.moves > 0 || self.standings[edge.to] == Standing::Reaches
    }

    /// There must be no trap, so that every run can still end.
    pub fn worst(&self, measure: Measure) -> u64 {
        let all = self.select(|_| true);
        let is_unbounded = match measure {
            Measure::Time => self.can_stay(self.leading_to(&all, |it| self.is_named(it)), 1, |_| 1),
            Measure::Cost => self.can_stay(all, 1, |it| u32::from(it.moves > 0)),
            Measure::Rest => self.can_stay(all, 1, |_| 1),
            Measure::Memory => {
                return self
                    .edges
                    .iter()
                    .map(|it| it.effect.bits)
                    .max()
                    .unwrap_or(0);
            }
        };
        if is_unbounded {
            return UNBOUNDED;
        }
        // What can still be added from each state, if any later round is named.
        let (mut most, mut has_grown) = (vec![None; self.standings.len()], true);
        while std::mem::take(&mut has_grown) {
            for edge in self.edges.iter().rev() {
                let counts = u64::from(edge.effect.counts);
                let added = [counts, counts * edge.effect.moves, 1][measure as usize];
                let is_named = measure == Measure::Rest || self.is_named(edge);
                let later = most[edge.to].or(is_named.then_some(0));
                let sum = later.map(|later: u64| later + added);
                if sum > most[edge.from] {
                    (most[edge.from], has_grown) = (sum, true);
                }
            }
        }
        most[0].unwrap_or(0)
    }

    /// The fewest rounds of a run that ends with more than `claim`. There must be one.
    pub fn rounds_to_exceed(&self, measure: Measure, claim: u64) -> u64 {
        // For each state that a run can be in now: the rounds that have counted, and the most so far.
        let (mut layer, mut round) = (BTreeMap::from([(0, (0, 0))]), 0);
        let has_ended = self.select(|it| !matches!(it, Standing::GoesOn(_)));
        while !layer.iter().any(|(at, it)| has_ended[*at] && it.1 > claim) {
            let mut next = BTreeMap::new();
            for edge in &self.edges {
                let Some(&(time, most)) = layer.get(&edge.from) else {
                    continue;
                };
                let counts = u64::from(edge.effect.counts);
                let most = match measure {
                    Measure::Time if self.is_named(edge) => time + counts,
                    Measure::Time => most,
                    Measure::Cost => most + counts * edge.effect.moves,
                    Measure::Rest => most + 1,
                    Measure::Memory => most.max(edge.effect.bits),
                };
                let best = next.entry(edge.to).or_default();
                *best = (time + counts, most).max(*best);
            }
            (layer, round) = (next, round + 1);
        }
        round
    }
}
