//! What must hold of each schedule in a report.

use rdv_agent_runtime::Round;
use rdv_analysis::reference;
use rdv_model::{Events, Rounds, Schedule};
use rdv_plan::{End, Plan, Powers};

use super::{
    cases::Case,
    game::{Game, Standing},
    plain::Measure,
};

/// What a schedule is meant to show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    Fail,
    /// It reaches the goal with just so much,
    Worst(Measure, u64),
    /// or with more than this.
    Exceed(Measure, u64),
    /// It repeats all rounds from this one on, with this entry of `often` false.
    Loop(u64, Option<usize>),
}

impl Aim {
    /// By a run that reaches the goal.
    fn is_met_by(self, values: [u64; 4]) -> bool {
        match self {
            Aim::Worst(measure, value) => values[measure as usize] == value,
            Aim::Exceed(measure, claim) => values[measure as usize] > claim,
            Aim::Fail | Aim::Loop(..) => false,
        }
    }
}

/// No run of these tests that ends takes so long.
const LONGEST_RUN: u64 = 2000;

/// Gives the rounds up to its end, or up to the end of the first lap.
pub fn assert_shows(case: &Case, plan: &Plan, aim: Aim) -> u64 {
    let schedule = plan.rules().schedule.clone().unwrap_or_default();
    let about = format!("{aim:?} from {:?} under {schedule:?}", plan.starts());
    let holes = Vec::from_iter(schedule.black_holes.iter().copied());
    let mut starts = plan.starts().to_vec();
    starts.sort_by_key(|it| it.label);
    let is_covered = case.starts().contains(&(starts.clone(), holes.clone()));
    assert!(is_covered, "no such start: {about}");

    let last_round = plan.max_rounds().unwrap_or(LONGEST_RUN);
    let outcome = reference::run(&plan.clone().with_max_rounds(last_round)).0;
    let succeeds = matches!(outcome.end, End::Met { .. }) || outcome.reached == Some(true);
    let mut rounds = outcome.round.max(outcome.last_played).0;
    let is_as_told = match (aim, schedule.repeat) {
        (Aim::Fail, None) => !succeeds && rounds < LONGEST_RUN,
        (Aim::Worst(..) | Aim::Exceed(..), None) => {
            let (rest, bits) = (
                outcome.rest_round.unwrap_or_default(),
                outcome.memory_bits(),
            );
            succeeds && aim.is_met_by([outcome.time, outcome.cost, rest.0, bits.unwrap_or(0)])
        }
        (Aim::Loop(told, _), Some((Round(first), Round(last)))) => {
            let is_given_up = !succeeds && outcome.end == End::NotMet && rounds == last_round;
            rounds = last;
            is_given_up && told == first && last_round == 2 * last - first + 1
        }
        _ => false,
    };
    assert!(is_as_told, "{about} gives {outcome:?}");

    let game = case.game_of(plan);
    let script = Vec::from_iter((1..=rounds).map(|it| events_in(&game, &schedule, Round(it))));
    assert!(last_named(&schedule) <= rounds, "too long: {about}");
    assert_eq!(follow(&game, &script, aim), Ok(()), "{about}");
    for (round, events) in script.iter().enumerate() {
        for fewer in with_one_fewer(events) {
            let mut script = script.clone();
            script[round] = fewer.clone();
            let is_needed = follow(&game, &script, aim).is_err();
            assert!(
                is_needed,
                "{fewer:?} is enough in round {}: {about}",
                round + 1
            );
        }
    }
    let may_go = game.powers.black_holes == Some(Powers::ANY);
    for index in (0..holes.len()).filter(|_| may_go) {
        let game = case.game(
            starts.clone(),
            &[&holes[..index], &holes[index + 1..]].concat(),
        );
        let is_needed = follow(&game, &script, aim).is_err();
        assert!(is_needed, "black hole {index} is not needed: {about}");
    }
    rounds
}

fn last_named(schedule: &Schedule) -> u64 {
    let fates = schedule.fates.values();
    let all = (schedule.blocks.values()).chain(fates.flat_map(|it| [&it.holds, &it.stalls]));
    let lasts = all.flat_map(Rounds::spans).map(|(_, last)| last);
    (lasts.chain(schedule.crashes.values()).max()).map_or(0, |it| it.0)
}

fn events_in(game: &Game, schedule: &Schedule, round: Round) -> Events {
    let blocks = schedule.blocks.iter().filter(|(_, it)| it.has(round));
    let mut events = Events {
        missing: blocks.map(|(link, _)| *link).collect(),
        ..Events::default()
    };
    for (index, start) in game.plan.starts().iter().enumerate() {
        let fate = schedule.fates.get(&start.label);
        events.crashed |= u32::from(schedule.crashes.get(&start.label) == Some(&round)) << index;
        events.held |= u32::from(fate.is_some_and(|it| it.holds.has(round))) << index;
        events.stalled |= u32::from(fate.is_some_and(|it| it.stalls.has(round))) << index;
    }
    events
}

fn with_one_fewer(events: &Events) -> Vec<Events> {
    let mut all = Vec::new();
    for bit in (0..u32::BITS).map(|index| 1 << index) {
        let [mut crashes, mut holds, mut stalls] = [(); 3].map(|()| events.clone());
        crashes.crashed &= !bit;
        holds.held &= !bit;
        stalls.stalled &= !bit;
        all.extend(
            [crashes, holds, stalls]
                .into_iter()
                .filter(|it| it != events),
        );
    }
    for link in &events.missing {
        let mut fewer = events.clone();
        fewer.missing.retain(|it| it != link);
        all.push(fewer);
    }
    all
}

/// Plays the events of each round, and says why they do not meet the aim.
fn follow(game: &Game, script: &[Events], aim: Aim) -> Result<(), &'static str> {
    let require = |holds: bool, fault| holds.then_some(()).ok_or(fault);
    let mut state = game.start();
    let (mut standing, mut laps) = (game.judge(&mut state), Vec::new());
    let (mut index, mut time, mut last_move, mut cost, mut paid) = (0, 0, 0, 0, 0);
    let mut bits = 0;
    while matches!(standing, Standing::GoesOn(_)) {
        if let Aim::Loop(first, entry) = aim
            && let first = first as usize - 1
            && index >= first
        {
            require(standing.must_not_last(entry), "`often` is true in the lap")?;
            if index == first || index == script.len() {
                // The first laps may still visit new nodes.
                let mut world = state.world.clone();
                world.visits = Default::default();
                require(laps.iter().all(|(it, _)| *it == world), "it is no loop")?;
                if laps.iter().any(|(_, it)| *it == state) {
                    return require(paid == game.debts(), "the loop is unfair");
                }
                laps.push((world, state.clone()));
                index = first;
            }
            paid *= u32::from(index > first);
        }
        let events = script.get(index).ok_or("it does not end")?;
        let is_allowed = game.may_block(&events.missing) && game.allows(&state, events);
        require(is_allowed, "the powers do not allow it")?;
        let Some((next, effect)) = game.play(&state, events) else {
            return require(aim == Aim::Fail, "a step fails");
        };
        (state, index, paid) = (next, index + 1, paid | effect.pays);
        bits = effect.bits.max(bits);
        time += u64::from(effect.counts);
        cost += u64::from(effect.counts) * effect.moves;
        last_move = if effect.moves > 0 { time } else { last_move };
        standing = game.judge(&mut state);
    }
    let is_met = match (aim, standing) {
        (aim, Standing::Fails) => aim == Aim::Fail,
        (aim, Standing::Rests) => aim.is_met_by([last_move, cost, index as u64, bits]),
        (aim, _) => aim.is_met_by([time, cost, 0, bits]),
    };
    require(is_met, "it ends otherwise")
}
