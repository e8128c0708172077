//! All executions with one delay, in one pass through the rounds.

use super::{
    apart::{Apart, StartsByPlace},
    groups::{GroupId, Groups},
    recorded_walk::{FAILED, Stretch},
    trails::Trails,
};
use crate::check::{
    space::Space,
    tally::{Execution, Labels, Tally},
};

/// Why a sweep was not finished. What it has tallied is true all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    /// It came to a round that is not recorded.
    Unrecorded,
    /// It has used up [`Sweep::steps_left`].
    OutOfSteps,
}

pub(super) struct Sweep<'a> {
    space: &'a Space,
    trails: &'a Trails,
    groups: &'a Groups,
    late_starts: StartsByPlace<'a>,
    pub tally: Tally,
    pub steps_left: u64,
    /// If not empty: for each group, the last round in which all its members, as the earlier
    /// agent, met somebody.
    pub last_meetings: Vec<u64>,
}

/// The executions with one label from each of two groups. As long as the members of each group act
/// alike, one pair of labels stands for all.
#[derive(Clone)]
struct Bundle {
    groups: [GroupId; 2],
    /// The next round to play.
    round: u64,
    apart: Apart,
}

/// Rounds in which neither agent goes from moving to waiting, or back.
struct SteadyRounds<'a> {
    labels: Labels,
    delay: u64,
    first_round: u64,
    early: Stretch<'a>,
    late: Stretch<'a>,
    /// The round from which time and cost count, and the earlier agent in it.
    origin: (u64, Stretch<'a>),
}

/// The steps that one round takes.
pub(super) fn steps_a_round(space: &Space) -> u64 {
    let nodes = space.places.len() as u64;
    if space.rotates {
        1
    } else {
        nodes * (1 + nodes.div_ceil(64))
    }
}

impl<'a> Sweep<'a> {
    pub fn new(space: &'a Space, trails: &'a Trails, groups: &'a Groups) -> Sweep<'a> {
        Sweep {
            space,
            trails,
            groups,
            late_starts: StartsByPlace::new(if space.rotates { 0 } else { space.places.len() }),
            tally: Tally::new(space.allowed),
            steps_left: u64::MAX,
            last_meetings: Vec::new(),
        }
    }

    /// Tallies the executions in which a member of `early` wakes `delay` rounds before the other.
    pub fn run(&mut self, early: GroupId, delay: u64) -> Result<(), Stop> {
        let (space, places) = (self.space, self.space.places.len());
        let rows = space.distinct_starts().len();
        let mut bundles = vec![Bundle {
            groups: [early, self.groups.root()],
            round: self.origin(delay),
            apart: Apart::new(rows, places, space.may_share_start(delay)),
        }];
        while let Some(mut bundle) = bundles.pop() {
            let groups = bundle.groups.map(|group| &self.groups.all[group]);
            let Some(labels) = groups[0].smallest_pair_with(groups[1]) else {
                continue;
            };
            let alike = [
                groups[0].alike_until,
                groups[1].alike_until.saturating_add(delay),
            ];
            let until = alike[0].min(alike[1]);
            if bundle.round <= until && self.settle(&mut bundle, labels, delay, until)? {
                continue;
            }
            // The smaller part goes first, which keeps the stack short.
            let side = usize::from(alike[1] < alike[0]);
            let [smaller, larger] = groups[side].parts.expect("a single label stays alike");
            bundle.groups[side] = larger;
            bundles.push(bundle.clone());
            bundle.groups[side] = smaller;
            bundles.push(bundle);
        }
        Ok(())
    }

    fn origin(&self, delay: u64) -> u64 {
        rdv_model::origin(self.space.plan.parachute(), [0, delay].into_iter()).0
    }

    /// Follows a bundle up to round `until`, and tells whether all its executions have ended.
    fn settle(
        &mut self,
        bundle: &mut Bundle,
        labels: Labels,
        delay: u64,
        until: u64,
    ) -> Result<bool, Stop> {
        if bundle.round == self.origin(delay) && delay > self.space.max_delay_after(labels.early) {
            return Ok(true);
        }
        let last = until.min(self.space.last_round());
        while bundle.round <= last {
            let steady = self.steady_rounds(labels, delay, bundle.round);
            let steady = steady.ok_or(Stop::Unrecorded)?;
            let rounds = (steady.early.rounds.min(steady.late.rounds)).min(last - bundle.round + 1);
            // While both wait, nothing can happen that has not happened in the first round.
            let anybody_moves = steady.early.moving || steady.late.moving;
            let eventful = if anybody_moves { rounds } else { 1 };
            let played = self.play(&steady, eventful as usize, &mut bundle.apart) as u64;
            let steps = played * steps_a_round(self.space);
            self.steps_left = self.steps_left.checked_sub(steps).ok_or(Stop::OutOfSteps)?;
            if bundle.apart.is_empty() {
                if let Some(latest) = self.last_meetings.get_mut(bundle.groups[0]) {
                    *latest = (bundle.round + played - 1).max(*latest);
                }
                return Ok(true);
            }
            bundle.round += rounds;
        }
        let is_over = last == self.space.last_round();
        if is_over {
            self.give_up(&mut bundle.apart, labels, delay, |_, _| true);
        }
        Ok(is_over)
    }

    fn steady_rounds(&self, labels: Labels, delay: u64, round: u64) -> Option<SteadyRounds<'a>> {
        let late = match round.checked_sub(delay) {
            Some(own_round) => self.trails.stretch(labels.late, own_round)?,
            None => self.trails.stretch(labels.late, 0)?.held(delay - round + 1),
        };
        let origin = self.origin(delay);
        Some(SteadyRounds {
            labels,
            delay,
            first_round: round,
            early: self.trails.stretch(labels.early, round)?,
            late,
            origin: (origin, self.trails.stretch(labels.early, origin)?),
        })
    }

    /// Plays up to `rounds` rounds, and tells after how many nobody was apart.
    fn play(&mut self, steady: &SteadyRounds<'a>, rounds: usize, apart: &mut Apart) -> usize {
        let (space, fails) = (self.space, steady.early.fails || steady.late.fails);
        for round in 0..rounds {
            let (early, late) = (steady.early.places(round), steady.late.places(round));
            // A failure ends a run before the meetings of its round.
            if fails && (early.contains(&FAILED) || late.contains(&FAILED)) {
                let failed =
                    |a: usize, b: usize| space.rotates || early[a] == FAILED || late[b] == FAILED;
                self.give_up(apart, steady.labels, steady.delay, failed);
                if apart.is_empty() {
                    return round + 1;
                }
            }
            let tally = &mut self.tally;
            let mut met = |a: usize, b: usize| {
                let (origin, at_origin) = &steady.origin;
                let time = steady.first_round + round as u64 - origin;
                let cost = steady.early.moves(round, a) - at_origin.moves(0, a)
                    + steady.late.moves(round, b);
                let execution = || execution(space, steady.labels, steady.delay, [a, b]);
                tally.met(time, cost, execution);
                if let Some(bits) = steady.early.bits(a) {
                    tally.held(steady.late.bits(b).unwrap_or(0).max(bits), execution);
                }
            };
            if !space.rotates {
                self.late_starts.move_to(late);
                apart.meet(early, &self.late_starts, met);
            } else if let Some(ahead) = apart.meet_on_ring(early[0], late[0]) {
                met(0, ahead);
            }
            if apart.is_empty() {
                return round + 1;
            }
        }
        rounds
    }

    #[cold]
    fn give_up(
        &mut self,
        apart: &mut Apart,
        labels: Labels,
        delay: u64,
        on: impl Fn(usize, usize) -> bool,
    ) {
        let missed = |a, b| execution(self.space, labels, delay, [a, b]);
        apart.remove_where(on, |a, b| self.tally.missed(missed(a, b)));
    }
}

fn execution(space: &Space, labels: Labels, delay: u64, starts: [usize; 2]) -> Execution {
    let nodes = starts.map(|start| space.places[start]);
    Execution {
        labels,
        nodes,
        delay,
    }
}
