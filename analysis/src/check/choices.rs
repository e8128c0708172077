//! The labels, starts and delays that the adversary can give to any number of agents.

use std::collections::BTreeSet;

use rand::{Rng, distr::Uniform, seq::index};
use rand_chacha::ChaCha8Rng;
use rdv_agent_runtime::Label;
use rdv_plan::Start;
use rdv_topology::NodeId;

use super::Starts;

/// An execution is a set of labels, a start for each, and delays of which the least is 0.
#[derive(Clone)]
pub(super) struct Choices {
    pub agents: usize,
    pub labels: u64,
    /// The labels that always take part, in order.
    pub required: Vec<u64>,
    pub starts: Starts,
    pub parachute: bool,
    pub max_delay: u64,
}

impl Choices {
    /// About how many executions there are on so many nodes, and no fewer.
    pub fn rough_count(&self, nodes: usize) -> f64 {
        let (free, drawn) = self.free_labels();
        let sets = (0..drawn).map(|taken| (free - taken) as f64 / (taken + 1) as f64);
        let starts = (0..self.agents).map(|agent| self.most_starts(agent, nodes) as f64);
        let delays = (0..self.agents).map(|first| {
            let ranges = (0..self.agents).map(|agent| self.delays(agent, first).1 as f64);
            ranges.product::<f64>()
        });
        sets.chain(starts).product::<f64>() * delays.sum::<f64>()
    }

    /// Each set of labels has an equal stretch of the numbers, the smallest labels first.
    pub fn label_sets(&self) -> Option<u64> {
        let (free, drawn) = self.free_labels();
        binomial(free, drawn)
    }

    /// The end of the numbers that [`Choices::nth`] takes, unless that overflows.
    pub fn numbers(&self, nodes: usize) -> Option<u64> {
        let (free, drawn) = self.free_labels();
        let mut starts = (0..self.agents).map(|agent| self.most_starts(agent, nodes) as u64);
        let undelayed = starts.try_fold(binomial(free, drawn)?, u64::checked_mul)?;
        undelayed.checked_mul(self.all_delays()?)
    }

    /// The execution with this number. With parachutes, some numbers have none.
    pub fn nth(&self, mut number: u64, nodes: &[NodeId]) -> Option<Vec<Start>> {
        let mut digit = |base: u64| {
            let digit = number % base;
            number /= base;
            digit
        };
        let delays = self.nth_delays(digit(self.all_delays()?))?;
        let starts = self.place(&delays, nodes, |agent, free| {
            let pick = digit(self.most_starts(agent, nodes.len()) as u64) as usize;
            (pick < free).then_some(pick)
        })?;
        let (mut below, drawn) = self.free_labels();
        let labels = (1..=drawn).rev().map(|left| {
            below = largest(below, |it| {
                binomial(it, left).is_some_and(|sets| sets <= number)
            });
            number -= binomial(below, left).unwrap_or(0);
            below
        });
        Some(self.assemble(labels, starts, delays))
    }

    /// Draws the labels, who wakes first, the others' delays and the starts, each uniformly.
    pub fn draw(&self, random: &mut ChaCha8Rng, nodes: &[NodeId]) -> Vec<Start> {
        let (free, drawn) = self.free_labels();
        let labels = different_below(random, free, drawn as usize);
        let mut delays =
            Vec::from_iter((0..self.agents).map(|_| random.random_range(0..=self.max_delay)));
        delays[random.random_range(0..self.agents)] = 0;
        let starts = self.place(&delays, nodes, |_, free| Some(random.random_range(0..free)));
        self.assemble(labels, starts.expect("every pick is free"), delays)
    }

    /// How many labels are not required, and how many of them take part.
    fn free_labels(&self) -> (u64, u64) {
        let required = self.required.len() as u64;
        (self.labels - required, self.agents as u64 - required)
    }

    /// The least delay of `agent` and how many it can have, if `first` is the first with none.
    fn delays(&self, agent: usize, first: usize) -> (u64, u64) {
        match agent {
            _ if agent < first => (1, self.max_delay),
            _ if agent == first => (0, 1),
            _ => (0, self.max_delay.saturating_add(1)),
        }
    }

    fn delays_with_first(&self, first: usize) -> Option<u64> {
        let mut counts = (0..self.agents).map(|agent| self.delays(agent, first).1);
        counts.try_fold(1, u64::checked_mul)
    }

    fn all_delays(&self) -> Option<u64> {
        (0..self.agents).try_fold(0, |sum: u64, first| {
            sum.checked_add(self.delays_with_first(first)?)
        })
    }

    fn nth_delays(&self, mut number: u64) -> Option<Vec<u64>> {
        let mut first = 0;
        while let Some(later) = number.checked_sub(self.delays_with_first(first)?) {
            (number, first) = (later, first + 1);
        }
        let delays = (0..self.agents).map(|agent| {
            let (least, count) = self.delays(agent, first);
            let delay = least + number % count;
            number /= count;
            delay
        });
        Some(delays.collect())
    }

    pub fn never_share_a_start(&self) -> bool {
        self.starts == Starts::Distinct && (!self.parachute || self.max_delay == 0)
    }

    fn most_starts(&self, agent: usize, nodes: usize) -> usize {
        match self.starts {
            Starts::Together if agent > 0 => 1,
            _ if self.never_share_a_start() => nodes - agent,
            _ => nodes,
        }
    }

    /// `pick` is told the agent and how many nodes are open to it, and names one of those.
    fn place(
        &self,
        delays: &[u64],
        nodes: &[NodeId],
        mut pick: impl FnMut(usize, usize) -> Option<usize>,
    ) -> Option<Vec<NodeId>> {
        let mut places: Vec<usize> = Vec::with_capacity(self.agents);
        for (agent, &delay) in delays.iter().enumerate() {
            // A parachute may land where an earlier agent began.
            let rivals = places.iter().zip(delays);
            let rivals = rivals.filter(|&(_, &theirs)| !self.parachute || theirs == delay);
            let place = match self.starts {
                Starts::Together if agent > 0 => places[0],
                Starts::Distinct => {
                    let mut taken = Vec::from_iter(rivals.map(|(&place, _)| place as u64));
                    taken.sort_unstable();
                    skipping(&taken, pick(agent, nodes.len() - taken.len())? as u64) as usize
                }
                _ => pick(agent, nodes.len())?,
            };
            places.push(place);
        }
        Some(places.into_iter().map(|place| nodes[place]).collect())
    }

    /// `free` counts from 0 among the labels that are not required. The earliest agent comes first.
    fn assemble(
        &self,
        free: impl IntoIterator<Item = u64>,
        nodes: Vec<NodeId>,
        delays: Vec<u64>,
    ) -> Vec<Start> {
        let labels = free
            .into_iter()
            .map(|index| skipping(&self.required, index + 1));
        let labels = labels.chain(self.required.iter().copied()).map(Label);
        let starts = labels.zip(nodes).zip(delays);
        let mut starts =
            Vec::from_iter(starts.map(|((label, node), delay)| Start { label, node, delay }));
        starts.sort_by_key(|start| (start.delay, start.label));
        starts
    }
}

/// Draws as `index::sample` does where a `usize` has 64 bits, on every platform.
fn different_below(random: &mut ChaCha8Rng, end: u64, count: usize) -> Vec<u64> {
    if let Ok(end) = u32::try_from(end) {
        let drawn = index::sample(random, end as usize, count);
        return drawn.into_iter().map(|it| it as u64).collect();
    }
    let (any, mut seen) = (Uniform::new(0, end).expect("it is large"), BTreeSet::new());
    let new = random.sample_iter(any).filter(|&it| seen.insert(it));
    new.take(count).collect()
}

/// What `number` becomes if the counting skips these, which are in order.
fn skipping(taken: &[u64], number: u64) -> u64 {
    (taken.iter()).fold(number, |number, &taken| number + u64::from(taken <= number))
}

fn binomial(all: u64, chosen: u64) -> Option<u64> {
    let Some(left_out) = all.checked_sub(chosen) else {
        return Some(0);
    };
    (0..chosen.min(left_out)).try_fold(1u64, |sets, taken| {
        let more = u128::from(sets) * u128::from(all - taken) / u128::from(taken + 1);
        more.try_into().ok()
    })
}

/// The largest number below `end` for which `holds`. It does for 0, and up to some point.
fn largest(end: u64, holds: impl Fn(u64) -> bool) -> u64 {
    let (mut low, mut high) = (0, end);
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

#[test]
#[cfg(target_pointer_width = "64")]
fn labels_are_drawn_as_the_library_draws_them() {
    use rand::SeedableRng;

    for end in [5, u32::MAX.into(), 1 << 32, i64::MAX as u64] {
        let [mut ours, mut theirs] = [7; 2].map(ChaCha8Rng::seed_from_u64);
        let drawn = index::sample(&mut theirs, end as usize, 4).into_iter();
        let drawn = Vec::from_iter(drawn.map(|it| it as u64));
        assert_eq!(different_below(&mut ours, end, 4), drawn);
        assert_eq!(ours, theirs);
    }
}
