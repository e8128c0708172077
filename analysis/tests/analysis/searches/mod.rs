//! The search of all schedules against a plain one that shares none of its code or reductions.
//!
//! The plain search takes each start by itself, and plays every allowed set of events in every state.
//! `RDV_SEARCHES=N` tries N cases, and `RDV_SEED=N` only that one.

mod automata;
mod cases;
mod game;
mod plain;
mod witnesses;

use std::{
    collections::BTreeMap,
    panic::{AssertUnwindSafe, catch_unwind},
};

use rand::{Rng, seq::IndexedRandom};
use rdv_analysis::{Counterexample, Report, check};
use rdv_plan::{Bound, Choice, End, Goal};

use self::{
    cases::{Case, judge_has},
    plain::{MEASURES, Measure, Searched, UNBOUNDED},
    witnesses::{Aim, assert_shows},
};
use crate::cases::{Random, seeded};

const SEEDS: u64 = 1200;

/// The rounds that the plain search may play for one case. A larger case is left out.
fn budget(case: &Case) -> u64 {
    match case.settings.choice {
        Choice::Script { .. } => 2_500,
        _ => 10_000,
    }
}

/// What the plain search finds over all starts, where none may have a counterexample.
struct Expected {
    /// Of each measure that the case has.
    worst: [u64; 4],
    /// Only fairness makes it hold.
    has_unfair_loop: bool,
}

/// `None` if the case is too large. The `states` of the real search often tell that beforehand.
fn search_all_starts(case: &Case, states: u64) -> Option<Expected> {
    let (mut budget, mut has_unfair_loop) = (budget(case), false);
    let mut worst = [0; 4];
    (3 * states * case.events() <= budget).then_some(())?;
    for (starts, holes) in case.starts() {
        let game = case.game(starts.clone(), &holes);
        match plain::search(&game, &mut budget)? {
            Searched::Whole(states) if !states.has_trap(game.debts()) => {
                has_unfair_loop = has_unfair_loop || states.has_trap(0);
                for measure in MEASURES.into_iter().filter(|it| has(case, *it)) {
                    worst[measure as usize] = states.worst(measure).max(worst[measure as usize]);
                }
            }
            _ => panic!("a counterexample is missed from {starts:?}, with black holes {holes:?}"),
        }
    }
    Some(Expected {
        worst,
        has_unfair_loop,
    })
}

fn has(case: &Case, measure: Measure) -> bool {
    let settings = &case.settings;
    match measure {
        Measure::Memory => matches!(settings.choice, Choice::Script { .. }),
        _ if judge_has(settings, "often") => false,
        Measure::Rest => {
            !matches!(settings.goal, Goal::Meet | Goal::Explore) && !judge_has(settings, "done")
        }
        _ => true,
    }
}

fn checked(case: &Case, [time, cost, rest, memory]: [Option<u64>; 4]) -> Report {
    let mut search = case.search;
    search.claim = Bound { time, cost };
    (search.claim_rest_round, search.claim_memory_bits) = (rest, memory);
    check(&case.planner, &case.settings, &search).unwrap()
}

/// From the start of the counterexample. `None` if that is too large.
fn search_from(case: &Case, found: &Counterexample) -> Option<Searched> {
    plain::search(&case.game_of(&found.plan), &mut budget(case))
}

/// Gives the kinds of result that were compared.
fn compare(case: &Case, random: &mut Random) -> Vec<&'static str> {
    let report = checked(case, [None; 4]);
    if let Some(found) = &report.counterexample {
        return vec!["refuted", compare_counterexample(case, found)];
    }
    if let Some(cut) = &report.cut {
        assert!(case.reads_round, "{cut:?}");
        return vec!["too large"];
    }
    let Some(Expected {
        worst,
        has_unfair_loop,
    }) = search_all_starts(case, report.states.unwrap())
    else {
        return vec!["too large"];
    };
    let mut kinds = vec!["holds"];
    kinds.extend(has_unfair_loop.then_some("only unfair loops"));
    let witnesses = [
        report.worst_time,
        report.worst_cost,
        report.worst_rest_round,
        report.worst_memory_bits,
    ];
    let are_unbounded = [
        report.time_unbounded,
        report.cost_unbounded,
        report.rest_unbounded,
        false,
    ];
    let mut measures = Vec::new();
    for (measure, witness) in MEASURES.into_iter().zip(witnesses) {
        let worst = Some(worst[measure as usize]).filter(|_| has(case, measure));
        assert_eq!(
            are_unbounded[measure as usize],
            worst == Some(UNBOUNDED),
            "{measure:?}"
        );
        let bounded = worst.filter(|it| *it != UNBOUNDED);
        assert_eq!(witness.as_ref().map(|it| it.value), bounded, "{measure:?}");
        // With `often`, the witness of a memory is a run that has not ended.
        if has(case, Measure::Time) {
            witness.inspect(|it| _ = assert_shows(case, &it.plan, Aim::Worst(measure, it.value)));
            measures.extend(worst.map(|_| measure));
        }
    }
    let Some(&measure) = measures.choose(random) else {
        return kinds;
    };
    kinds.push(match are_unbounded {
        [false, false, false, _] => "bounded",
        [false, false, true, _] => "unbounded rest",
        [true, false, ..] => "unbounded time",
        [_, true, ..] => "unbounded cost",
    });

    let claim = match worst[measure as usize] {
        UNBOUNDED => random.random_range(0..12),
        worst => worst.saturating_sub(random.random_range(0..3)),
    };
    let found = checked(case, MEASURES.map(|it| (it == measure).then_some(claim))).counterexample;
    assert_eq!(
        found.is_some(),
        worst[measure as usize] > claim,
        "{measure:?} up to {claim}"
    );
    kinds.push(found.as_ref().map_or("claim holds", |_| "claim refuted"));
    if let Some(found) = found {
        let rounds = assert_shows(case, &found.plan, Aim::Exceed(measure, claim));
        let Some(Searched::Whole(states)) = search_from(case, &found) else {
            unreachable!("it was searched before");
        };
        // A memory gets past the claim soonest in a run that need not end soonest.
        let fewest = states.rounds_to_exceed(measure, claim);
        assert!(
            rounds == fewest || measure == Measure::Memory,
            "{measure:?} up to {claim}"
        );
        kinds.push(["time", "cost", "rest", "memory"][measure as usize]);
    }
    kinds
}

/// One that stands up proves the verdict, so the other starts need no search.
fn compare_counterexample(case: &Case, found: &Counterexample) -> &'static str {
    if let Some(lap) = &found.repeats {
        assert_shows(case, &found.plan, Aim::Loop(lap.first, lap.stays_false));
        return lap
            .stays_false
            .map_or("loop", |_| "loop with `often` false");
    }
    let rounds = assert_shows(case, &found.plan, Aim::Fail);
    match search_from(case, found) {
        Some(Searched::Fails(fewest)) => assert_eq!(rounds, fewest),
        Some(Searched::Whole(_)) => panic!("the plain search finds no failure from that start"),
        None => {}
    }
    match found.outcome.end {
        End::Failed { .. } => "a step fails",
        _ if found.outcome.refused_by.is_some() => "the judge refuses",
        _ => "goal missed",
    }
}

/// What a case can have, and whether this one does.
fn features(case: &Case) -> Vec<(&'static str, bool)> {
    let settings = &case.settings;
    let powers = settings
        .adversary
        .map_or(String::new(), |it| it.to_string());
    let mut all = vec![
        ("no adversary", powers.is_empty()),
        ("several powers", powers.contains(',')),
        ("sense", settings.sense),
        ("snapshot", settings.snapshot),
        ("boards", settings.boards),
        ("delays", !settings.simultaneous),
        ("parachutes", settings.parachute),
        ("three agents", case.search.agents == Some(3)),
        (
            "spare labels",
            settings.labels > case.search.agents.map(|it| it as u64),
        ),
        ("built-in", matches!(settings.choice, Choice::Builtin(_))),
        ("Rust", matches!(settings.choice, Choice::Custom(_))),
        (
            "script",
            matches!(settings.choice, Choice::Script { .. }) && !case.reads_round,
        ),
        ("script with a round", case.reads_round),
    ];
    let all_powers = "links=1 links=2 links=any outages holds=1 holds=2 holds=any one-at-a-time \
        stalls=1 stalls=2 stalls=any crashes=1 crashes=any black-holes=1 black-holes=any";
    all.extend(all_powers.split(' ').map(|it| (it, powers.contains(it))));
    let goals = ["meet", "halt", "gather", "disperse", "explore"];
    all.extend(goals.map(|it| (it, settings.goal.to_string() == it)));
    all.extend(
        ["always", "done", "at_rest", "often", "visited"]
            .map(|it| (it, judge_has(&case.settings, it))),
    );
    all
}

const RESULTS: [&str; 16] = [
    "bounded",
    "unbounded time",
    "unbounded cost",
    "unbounded rest",
    "time",
    "cost",
    "rest",
    "memory",
    "only unfair loops",
    "claim holds",
    "claim refuted",
    "loop",
    "loop with `often` false",
    "a step fails",
    "the judge refuses",
    "goal missed",
];

#[test]
fn every_seed_gives_what_a_search_with_no_reduction_gives() {
    let number = |name| {
        std::env::var(name)
            .ok()
            .map(|it| it.parse::<u64>().unwrap())
    };
    let count = number("RDV_SEARCHES").unwrap_or(SEEDS);
    let seeds = number("RDV_SEED").map_or(0..count, |seed| seed..seed + 1);
    let mut counts = BTreeMap::from(RESULTS.map(|it| (it.to_owned(), 0)));
    for seed in seeds.clone() {
        let random = &mut seeded(seed);
        let case = Case::draw(random);
        let Ok(kinds) = catch_unwind(AssertUnwindSafe(|| compare(&case, random))) else {
            let links = Vec::from_iter(case.planner.graph().links());
            panic!(
                "seed {seed} failed: {links:?}\n{:?}\n{:?}",
                case.search, case.settings
            );
        };
        for kind in &kinds {
            *counts.entry(kind.to_string()).or_default() += 1;
        }
        for ((name, has), verdict) in itertools::iproduct!(features(&case), ["holds", "refuted"]) {
            *counts.entry(format!("{name}: {verdict}")).or_default() +=
                u64::from(has && kinds.contains(&verdict));
        }
    }
    println!("{counts:#?}");
    if seeds.count() as u64 >= SEEDS {
        assert!(
            counts.values().all(|it| *it > 0),
            "a kind of case never occurred"
        );
    }
}
