//! From a path through the states to a schedule that a user can run, with no event that is not needed.

use std::collections::{BTreeMap, HashMap};

use rdv_agent_runtime::Round;
use rdv_model::{Events, Fate, Rounds, Span};
use rdv_plan::{Plan, Start};

use super::{
    Abort,
    components::{Denied, Measure},
    game::{Game, Played},
    paths::Path,
    position::Position,
    states::{States, Step, Target},
};
use crate::limits::{LAPS_OF_A_TRIAL, TRIMMING_ROUNDS};

/// What a run must do to stay a witness.
#[derive(Clone, Copy)]
pub enum Aim {
    Fail,
    /// End with more than this.
    Pass(Measure, i64),
    /// Have more than this before it ends, with at least so much to come.
    Outlast(Measure, i64, i64),
    /// Hold more than these bits in a memory, and then reach the goal, or else not have ended.
    Hold {
        bits: i64,
        ends: bool,
    },
    /// Never end, with this entry of `often` false.
    Loop(Option<usize>),
}

impl Aim {
    /// Whether the run is given up where its path stops.
    pub fn is_unfinished(self) -> bool {
        matches!(self, Aim::Outlast(..) | Aim::Hold { ends: false, .. })
    }
}

/// The events of each round, and how many come before those that are repeated.
#[derive(Clone)]
struct Script {
    rounds: Vec<Events>,
    before_lap: Option<usize>,
}

impl Script {
    fn size(&self) -> u32 {
        self.rounds.iter().map(count).sum()
    }
}

/// A round on the real nodes.
struct Taken {
    events: Events,
    step: Step,
    to: Target,
    next: Option<Position>,
}

pub struct Witness<'a, 'b> {
    pub game: &'a mut Game<'b>,
    pub states: &'a mut States,
}

impl Witness<'_, '_> {
    /// The run of `path`. One that never ends has the schedule's `repeat`, and is given up one lap after that.
    pub fn plan(&mut self, path: &Path, aim: Aim) -> Result<Plan, Abort> {
        let starts = self.states.roots[path.root].0.clone();
        let mut start = self.game.start(starts.clone());
        self.states.target(self.game, Some(&mut start), false)?;
        let (script, effort) = (self.unfold(path, &start)?, &mut 0);
        let mut best = self.trim(script, (&start, aim), u32::MAX, effort)?;
        // With fewer events a loop may close later, and each lap before that has a copy of them.
        while best.before_lap.is_some()
            && let next = self.trim(best.clone(), (&start, aim), best.size(), effort)?
            && next.size() < best.size()
        {
            best = next;
        }
        let plan = self.plan_of(starts, &best);
        Ok(match aim.is_unfinished() {
            true => plan.with_max_rounds(path.edges.len() as u64),
            false => plan,
        })
    }

    /// What is played of `script` when all events are left out that the aim does not need. No
    /// trial is taken that plays `too_many` events.
    fn trim(
        &mut self,
        mut script: Script,
        (start, aim): (&Position, Aim),
        too_many: u32,
        effort: &mut usize,
    ) -> Result<Script, Abort> {
        let (mut best, mut has_changed) = (script.clone(), true);
        while std::mem::take(&mut has_changed) {
            // The latest first, since an early event often sets the stage for later ones.
            for round in (0..script.rounds.len()).rev() {
                let mut event = 0;
                while let Some(fewer) =
                    without(&script.rounds[round], event).filter(|_| *effort < TRIMMING_ROUNDS)
                {
                    let all = std::mem::replace(&mut script.rounds[round], fewer);
                    *effort += script.rounds.len();
                    match self.follow(&script, start, aim)? {
                        Some(played) if played.size() < too_many => {
                            (best, has_changed) = (played, true);
                        }
                        _ => (script.rounds[round], event) = (all, event + 1),
                    }
                }
            }
        }
        Ok(best)
    }

    /// The allowed round after `from` that `rank` likes best.
    fn take(
        &mut self,
        from: &Position,
        rank: impl Fn(&Events, &Step, Target) -> Option<u32>,
    ) -> Result<Option<Taken>, Abort> {
        let (mut best, states) = (None::<(u32, Taken)>, &mut *self.states);
        self.game
            .successors(from, &mut |game, mut played: Played| {
                let mut step = Step::default();
                step.set(game, &played);
                if let Some(to) = states.target(game, played.next.as_deref_mut(), false)?
                    && let Some(rank) = rank(played.events, &step, to)
                    && best.as_ref().is_none_or(|(best, _)| rank > *best)
                {
                    best = Some((
                        rank,
                        Taken {
                            events: played.events.clone(),
                            step,
                            to,
                            next: played.next.cloned(),
                        },
                    ));
                }
                Ok(())
            })?;
        Ok(best.map(|(_, taken)| taken))
    }

    fn exact_bytes(&self, position: &Position) -> Vec<u8> {
        let mut bytes = Vec::new();
        position.encode(self.game.layout, None, &mut bytes);
        bytes
    }

    /// States are known only up to a symmetry, so one lap of a path may leave the agents on other
    /// nodes. It is then taken until they are back.
    fn unfold(&mut self, path: &Path, start: &Position) -> Result<Script, Abort> {
        let (mut rounds, mut at, mut lap_starts, mut index) =
            (Vec::new(), start.clone(), HashMap::new(), 0);
        while let Some(&edge) = path.edges.get(index) {
            if Some(index) == path.before_lap
                && let before_lap @ Some(_) = lap_starts.insert(self.exact_bytes(&at), rounds.len())
            {
                return Ok(Script { rounds, before_lap });
            }
            let wanted = self.states.step(edge).clone();
            let taken = self.take(&at, |_, step, to| {
                (to == edge.to && *step == wanted).then_some(0)
            })?;
            let taken = taken.ok_or(Abort::Changed)?;
            rounds.push(taken.events);
            at = taken.next.unwrap_or(at);
            index = path
                .before_lap
                .filter(|_| index + 1 == path.edges.len())
                .unwrap_or(index + 1);
        }
        Ok(Script {
            rounds,
            before_lap: None,
        })
    }

    /// Plays as much of `script` as matters and is allowed. Gives what was played, if that meets the aim.
    fn follow(
        &mut self,
        script: &Script,
        start: &Position,
        aim: Aim,
    ) -> Result<Option<Script>, Abort> {
        let (mut taken, mut seen, mut at, mut index) =
            (Vec::<Taken>::new(), HashMap::new(), start.clone(), 0);
        let before_lap = loop {
            if index == script.rounds.len() && aim.is_unfinished() {
                break None;
            }
            let Some(wanted) = script
                .rounds
                .get(index)
                .filter(|_| taken.len() <= LAPS_OF_A_TRIAL * script.rounds.len())
            else {
                return Ok(None);
            };
            if script.before_lap.is_some_and(|before| index >= before)
                && let before_lap @ Some(_) =
                    seen.insert((index, self.exact_bytes(&at)), taken.len())
            {
                break before_lap;
            }
            let Some(mut round) = self.take(&at, |events, _, _| {
                is_within(events, wanted).then(|| count(events))
            })?
            else {
                return Ok(None);
            };
            let has_ended = round.to.sink().is_some();
            at = round.next.take().unwrap_or(at);
            taken.push(round);
            if has_ended {
                break None;
            }
            index = script
                .before_lap
                .filter(|_| index + 1 == script.rounds.len())
                .unwrap_or(index + 1);
        };
        let last = taken.last().map_or(Target::FAILS, |it| it.to);
        let is_met = match (aim, before_lap) {
            (Aim::Fail, None) => last == Target::FAILS,
            (Aim::Pass(measure, bound), None) => {
                let after = last.sink().map_or(0, |sink| measure.after(sink));
                last != Target::FAILS
                    && taken
                        .iter()
                        .rev()
                        .fold(after, |rest, it| measure.through(&it.step, rest))
                        .max(0)
                        > bound
            }
            (Aim::Outlast(measure, bound, after), None) => {
                let so_far = taken
                    .iter()
                    .rev()
                    .fold(after, |rest, it| measure.through(&it.step, rest));
                last.sink().is_none() && so_far > bound
            }
            (Aim::Hold { bits, ends }, None) => {
                let has_held = taken.iter().any(|it| i64::from(it.step.bits) > bits);
                has_held && last != Target::FAILS && last.sink().is_some() == ends
            }
            (Aim::Loop(entry), Some(before)) => {
                let (lap, mut denied) = (&taken[before..], Denied::default());
                lap.iter().for_each(|it| denied.add(&it.step));
                let is_false = |it: &Taken| {
                    entry
                        .zip(self.states.often(it.to.0))
                        .is_none_or(|(entry, all)| all.get(entry) == Some(&false))
                };
                denied.is_fair(self.game.plan, self.game.powers) && lap.iter().all(is_false)
            }
            _ => false,
        };
        Ok(is_met.then(|| Script {
            rounds: taken.into_iter().map(|it| it.events).collect(),
            before_lap,
        }))
    }

    fn plan_of(&self, starts: Vec<Start>, script: &Script) -> Plan {
        let mut labels = Vec::from_iter(starts.iter().map(|it| it.label));
        labels.sort_unstable();
        let last = script.rounds.len() as u64;
        let mut schedule = self
            .game
            .plan
            .rules()
            .schedule
            .as_deref()
            .cloned()
            .unwrap_or_default();
        schedule.repeat = script
            .before_lap
            .map(|before| (Round(before as u64 + 1), Round(last)));
        let (repeat, numbered) = (schedule.repeat, || (1..).map(Round).zip(&script.rounds));
        let rounds = |spans: Vec<Span>| Rounds::new(spans, repeat).expect("they end with the lap");
        let mut blocks = BTreeMap::<_, Vec<_>>::new();
        for (round, events) in numbered() {
            events
                .missing
                .iter()
                .for_each(|link| blocks.entry(*link).or_default().push((round, round)));
        }
        schedule.blocks = blocks
            .into_iter()
            .map(|(link, spans)| (link, rounds(spans)))
            .collect();
        for (index, label) in labels.into_iter().enumerate() {
            let among = |set: fn(&Events) -> u32| {
                Vec::from_iter(
                    numbered()
                        .filter(|it| set(it.1) >> index & 1 == 1)
                        .map(|it| (it.0, it.0)),
                )
            };
            schedule.crashes.extend(
                among(|it| it.crashed)
                    .first()
                    .map(|(round, _)| (label, *round)),
            );
            let fate = Fate {
                stalls: rounds(among(|it| it.stalled)),
                holds: rounds(among(|it| it.held)),
            };
            schedule.fates.insert(label, fate);
        }
        let max_rounds = script.before_lap.map(|before| 2 * last - before as u64);
        self.game
            .plan
            .with_starts(starts)
            .with_schedule(schedule, max_rounds)
    }
}

fn count(events: &Events) -> u32 {
    events.crashed.count_ones()
        + events.held.count_ones()
        + events.stalled.count_ones()
        + events.missing.len() as u32
}

fn is_within(events: &Events, all: &Events) -> bool {
    (events.crashed & !all.crashed | events.held & !all.held | events.stalled & !all.stalled) == 0
        && events.missing.iter().all(|link| all.missing.contains(link))
}

/// All events but number `skipped`, if there are so many.
fn without(events: &Events, mut skipped: u32) -> Option<Events> {
    let mut fewer = events.clone();
    for (set, place) in [events.crashed, events.held, events.stalled]
        .into_iter()
        .zip(0..)
    {
        if let Some(bit) = (0..u32::BITS)
            .filter(|bit| set >> bit & 1 == 1)
            .nth(skipped as usize)
        {
            *[&mut fewer.crashed, &mut fewer.held, &mut fewer.stalled][place] &= !(1 << bit);
            return Some(fewer);
        }
        skipped -= set.count_ones();
    }
    fewer.missing.get(skipped as usize)?;
    fewer.missing.remove(skipped as usize);
    Some(fewer)
}
