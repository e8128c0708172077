//! Covers every execution without simulating any.
//!
//! Until two agents meet, each walks as it would alone. So each lone walk is worked out once
//! ([`trails`]), and one pass through the rounds ([`sweep`]) settles all pairs of starts together
//! ([`apart`]), for all pairs of labels together until they act differently ([`groups`]). Threads
//! share out the delays.

mod apart;
mod groups;
mod recorded_walk;
mod sweep;
mod trails;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rayon::{iter::Either, prelude::*};
use rdv_agent_runtime::Label;

use self::{
    groups::Groups,
    sweep::{Stop, Sweep, steps_a_round},
    trails::Trails,
};
use super::{
    CheckError, Coverage, OnProgress, Report, Witness, delays, space::Space, tally::Tally,
};
use crate::limits::{MAX_NODES, MAX_RING_NODES, MAX_STEPS, TRIAL_STEPS};

/// The explorations that a sweep plays for each label, about. Measured on Fast.
const BLOCKS_A_LABEL: f64 = 8.0;

/// Setting a sweep up for one label takes as long as playing this many rounds, about.
const ROUNDS_TO_SET_UP: f64 = 256.0;

/// The delays that are shared out at a time.
const BATCH: usize = 4096;

pub(crate) struct Checker<'a> {
    space: &'a Space,
    executions: u64,
    /// `None` while a longer recording is made, so that two are never in memory at once.
    recording: Option<(Trails, Groups)>,
}

/// Refuses what can be refused without any work, and counts the executions.
pub(crate) fn admit(space: &Space) -> Result<u64, CheckError> {
    let most_nodes = if space.rotates {
        MAX_RING_NODES
    } else {
        MAX_NODES
    };
    let too_large = CheckError::TooLarge(space.rough_executions());
    if space.places.len() > most_nodes || !Trails::may_fit(space) {
        return Err(too_large);
    }
    // On a tour the estimate is good. Other walks can meet long before an exploration ends.
    let is_predictable = space.explorer.is_some() && space.plan.tour().is_some();
    if is_predictable && looks_hopeless(space, last_distinct_delay(space)) {
        return Err(CheckError::Hopeless(space.rough_executions()));
    }
    space.executions().ok_or(too_large)
}

fn looks_hopeless(space: &Space, last_delay: u64) -> bool {
    let steps = (last_delay as f64 + 1.0) * steps_a_delay(space, 0);
    steps > MAX_STEPS as f64 && !space.search.force
}

/// About the steps of one sweep, if agents are known to make up to `moves`.
pub(crate) fn steps_a_delay(space: &Space, moves: u64) -> f64 {
    let block = delays::one_exploration(&space.plan);
    let rounds = (BLOCKS_A_LABEL * block.min(space.last_round()) as f64).max(moves as f64);
    rounds.max(ROUNDS_TO_SET_UP) * steps_a_round_of_all_labels(space) as f64
}

pub(crate) fn steps_a_round_of_all_labels(space: &Space) -> u64 {
    space.plan.labels().saturating_mul(steps_a_round(space))
}

/// The delays of the range that come after this one need no sweep.
fn last_distinct_delay(space: &Space) -> u64 {
    let last = space.max_delay().min(space.last_round() + 1);
    let repeats_after = space.sufficient_delay().filter(|_| !space.leaves_asleep());
    last.min(repeats_after.unwrap_or(u64::MAX))
}

impl<'a> Checker<'a> {
    pub fn new(space: &'a Space) -> Result<Checker<'a>, CheckError> {
        let mut checker = Checker {
            space,
            executions: admit(space)?,
            recording: None,
        };
        checker.record(8 * space.places.len() as u64);
        Ok(checker)
    }

    fn record(&mut self, until: u64) {
        self.recording = None;
        let trails = Trails::record(self.space, until.min(self.space.last_round()));
        let groups = Groups::new(&trails, self.space.plan.labels());
        self.recording = Some((trails, groups));
    }

    fn recording(&self) -> &(Trails, Groups) {
        self.recording.as_ref().expect("a checker has a recording")
    }

    /// An agent may never halt, so walks are recorded only as far as some execution needs them.
    fn record_more(&mut self) -> Result<(), CheckError> {
        let known = self.recording().0.known();
        self.record(known.saturating_mul(4));
        match self.recording().0.known() > known {
            true => Ok(()),
            false => Err(CheckError::WalksTooLong(known)),
        }
    }

    /// Gives `work` a fresh sweep until the recording is long enough for it.
    fn sweep<T>(
        &mut self,
        work: impl Fn(&mut Sweep, &Groups) -> Result<T, Stop>,
    ) -> Result<T, CheckError> {
        loop {
            let (trails, groups) = self.recording();
            match work(&mut Sweep::new(self.space, trails, groups), groups) {
                Ok(result) => return Ok(result),
                Err(Stop::Unrecorded) => self.record_more()?,
                Err(Stop::OutOfSteps) => {
                    return Err(CheckError::Hopeless(self.space.rough_executions()));
                }
            }
        }
    }

    fn try_delay(&mut self, delay: u64, steps: u64) -> Result<Tally, CheckError> {
        self.sweep(|sweep, groups| {
            sweep.steps_left = steps;
            sweep.run(groups.root(), delay).map(|()| sweep.tally)
        })
    }

    pub fn check(&mut self, on_progress: OnProgress) -> Result<Report, CheckError> {
        let space = self.space;
        let mut last_delay = last_distinct_delay(space);
        let sufficient = space.sufficient_delay();
        let sufficient = sufficient.filter(|&delay| delay <= space.max_delay());
        // A range that the user has set leaves out the slower executions beyond it.
        let is_cut_short = space.leaves_asleep() && space.search.max_delay.is_some();
        let mut complete = sufficient.is_some() && !is_cut_short;
        if let Some(delay) = self.delay_that_finds_all_asleep(last_delay)? {
            (last_delay, complete) = (delay, true);
        }
        if looks_hopeless(space, last_delay) {
            // Short delays take longest, and on some graphs only the even or the odd ones.
            let steps = TRIAL_STEPS.min(MAX_STEPS / last_delay.saturating_add(1));
            for delay in 0..=last_delay.min(1) {
                self.try_delay(delay, steps)?;
            }
        }
        let mut tally = self.cover(last_delay, on_progress)?;
        if let Some(delay) = sufficient.filter(|_| space.leaves_asleep()) {
            tally.postponed = self.sweep(|sweep, groups| {
                sweep.tally.settled_by = delay;
                (sweep.run(groups.root(), delay)).map(|()| sweep.tally.postponed)
            })?;
        }
        let coverage = match complete {
            true => Coverage::Complete,
            false => Coverage::UpToMaxDelay,
        };
        space.report(tally, self.executions, coverage)
    }

    /// If the earlier agent always finds the later one before that wakes, more delay changes nothing.
    fn delay_that_finds_all_asleep(&mut self, last_delay: u64) -> Result<Option<u64>, CheckError> {
        if self.space.plan.parachute() || last_delay == 0 {
            return Ok(None);
        }
        let steps = match looks_hopeless(self.space, last_delay) {
            true => TRIAL_STEPS,
            false => u64::MAX,
        };
        let tally = self.try_delay(last_delay, steps)?;
        let slowest = tally.time.map(|worst| worst.value);
        Ok(slowest.filter(|&time| tally.all_met && time <= last_delay))
    }

    fn cover(&mut self, last_delay: u64, on_progress: OnProgress) -> Result<Tally, CheckError> {
        let (delays, labels) = (last_delay.saturating_add(1), self.space.plan.labels());
        // With few delays, the threads also share out the earlier agent's labels.
        let shares = (4 * rayon::current_num_threads() as u64).div_ceil(delays) as usize;
        let (mut tally, done) = (Tally::new(self.space.allowed), AtomicU64::new(0));
        let total = delays as f64 * labels as f64;
        let on_swept = |more| on_progress((done.fetch_add(more, Relaxed) + more) as f64 / total);
        for first in (0..=last_delay).step_by(BATCH) {
            let mut batch: Vec<u64> = (first..=last_delay).take(BATCH).collect();
            loop {
                batch = self.sweep_in_parallel(&batch, shares, &mut tally, &on_swept);
                if batch.is_empty() {
                    break;
                }
                let finished = delays.min(first + BATCH as u64) - batch.len() as u64;
                done.store(finished * labels, Relaxed);
                self.record_more()?;
            }
        }
        Ok(tally)
    }

    /// Returns the delays that need a longer recording.
    fn sweep_in_parallel(
        &self,
        delays: &[u64],
        shares: usize,
        tally: &mut Tally,
        on_swept: &(impl Fn(u64) + Sync),
    ) -> Vec<u64> {
        let (trails, groups) = self.recording();
        let (shares, too_short) = (groups.divide(shares), AtomicBool::new(false));
        let tasks = (delays.par_iter())
            .flat_map(|&delay| shares.par_iter().map(move |&share| (delay, share)));
        let (parts, mut unfinished): (Vec<_>, Vec<_>) = tasks.partition_map(|(delay, share)| {
            let mut sweep = Sweep::new(self.space, trails, groups);
            sweep.tally = *tally;
            if too_short.load(Relaxed) || sweep.run(share, delay).is_err() {
                too_short.store(true, Relaxed);
                return Either::Right(delay);
            }
            on_swept(groups.all[share].members as u64);
            Either::Left(sweep.tally)
        });
        *tally = parts.into_iter().fold(*tally, Tally::merge);
        unfinished.dedup();
        unfinished
    }

    /// For each label in turn, the last round in which it meets anybody that starts with it.
    pub fn last_meetings(&mut self) -> Result<Vec<u64>, CheckError> {
        let labels = self.space.plan.labels() as usize;
        self.sweep(|sweep, groups| {
            sweep.last_meetings = vec![0; groups.all.len()];
            sweep.run(groups.root(), 0)?;
            let mut rounds = std::mem::take(&mut sweep.last_meetings);
            for (id, group) in groups.all.iter().enumerate().rev() {
                for part in group.parts.into_iter().flatten() {
                    rounds[part] = rounds[part].max(rounds[id]);
                }
            }
            rounds.truncate(labels);
            Ok(rounds)
        })
    }

    /// The slowest execution of `label` with anybody that starts with it.
    pub fn slowest_of(&mut self, label: Label) -> Result<Option<Witness>, CheckError> {
        let group = label.0 as usize - 1;
        let slowest = self.sweep(|sweep, _| sweep.run(group, 0).map(|()| sweep.tally.time))?;
        Ok(slowest.map(|worst| self.space.witness(worst)))
    }
}
