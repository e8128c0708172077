//! What a plan makes of a request.

use rdv_plan::{Algorithm, Bound, Plan};

use crate::{plan, try_plan};

#[test]
fn a_plan_names_what_its_defaults_came_to() {
    for (line, expected) in [
        ("ring:8 5@0 12@1", "fast ring Some(7) 12"),
        ("ring:8 1@0 --open --labels 9", "fast ring Some(7) 9"),
        ("ring:8 1@0 16@1 --algorithm lean", "lean:4 ring Some(7) 16"),
        ("ring:8 1@0 17@1 --algorithm lean", "lean:5 ring Some(7) 17"),
        ("star:5 1@0 2@1", "fast auto Some(7) 2"),
        ("ring:5 1@0 2@1 --explore uxs", "fast uxs:5 Some(500) 2"),
        ("ring:5 1@0 2@1 --explore doubling", "fast doubling None 2"),
        (
            "ring:5 1@0 2@1 --script fn_step(v){}",
            "a.rhai ring Some(4) 2",
        ),
    ] {
        let plan = plan(line);
        let (algorithm, exploration) = (plan.algorithm(), plan.exploration());
        let (rounds, labels) = (plan.exploration_rounds(), plan.labels());
        assert_eq!(
            format!("{algorithm} {exploration} {rounds:?} {labels}"),
            expected
        );
    }
}

#[test]
fn a_bound_is_given_where_one_is_proven() {
    for (flags, time, cost) in [
        ("--algorithm cheap", 33, 3),
        ("--algorithm cheap --simultaneous", 15, 1),
        ("--algorithm cheap --parachute", 34, 3),
        ("--algorithm fast", 21, 42),
        ("--algorithm fast --simultaneous", 10, 20),
        ("--algorithm fast --parachute", 46, 92),
        ("--algorithm relabel:2", 33, 22),
        ("--algorithm relabel:2 --simultaneous", 7, 4),
        ("--algorithm relabel:2 --parachute", 33, 22),
        ("--algorithm lean", 9, 18),
        ("--algorithm lean:2 --simultaneous", 5, 4),
    ] {
        let (time, cost) = (Some(7 * time), Some(7 * cost));
        let bound = plan(&format!("ring:8 1@0 16@1 {flags}")).bound();
        assert_eq!(bound, Bound { time, cost }, "{flags}");
    }
    for unproven in ["3@2", "--explore doubling", "--script fn_step(v){}"] {
        let bound = plan(&format!("ring:8 1@0 2@1 {unproven}")).bound();
        assert_eq!(bound, Bound::default(), "{unproven}");
    }
}

#[test]
fn max_cost_picks_the_fastest_of_all_algorithms_that_fit() {
    let weighted = (1..12).flat_map(|w| [Algorithm::Relabel(w), Algorithm::Lean(Some(w))]);
    let all: Vec<_> = weighted
        .chain([Algorithm::Cheap, Algorithm::Fast])
        .collect();
    for model in ["", "--simultaneous", "--parachute"] {
        for labels in [2, 5, 16, 1000, i64::MAX] {
            let line = format!("ring:3 1@0 2@1 --labels {labels} {model}");
            let with = |flag: String| try_plan(&format!("{line} {flag}")).ok().map(|p| p.bound());
            let bounds = all
                .iter()
                .filter_map(|name| with(format!("--algorithm {name}")));
            let bounds: Vec<Bound> = bounds.collect();
            for budget in [0, 2, 5, 6, 12, 19, 20, 28, 44] {
                let fitting = bounds.iter().filter(|bound| bound.cost <= Some(budget));
                let best = fitting.min_by_key(|bound| (bound.time, bound.cost));
                let chosen = with(format!("--max-cost {budget}"));
                assert_eq!(chosen, best.copied(), "{line} {budget}");
            }
        }
    }
    assert_eq!(plan("ring:8 1@0 16@1 --max-cost 70").algorithm(), "lean:2");
}

#[test]
fn a_joiner_changes_neither_the_program_nor_the_earlier_agents() {
    let luggage = |plan: &Plan| {
        let first = plan.agent(&plan.starts()[0]);
        (plan.program().encode(), first.encode())
    };
    for flags in [
        "",
        "--max-cost 999",
        "--explore uxs",
        "--script fn_step(v){}",
    ] {
        let line = format!("grid:3x3 --open --labels 50 {flags} 3@4");
        let (alone, joined) = (plan(&line), plan(&format!("{line} 50@0+900")));
        assert!(alone.parachute());
        assert_eq!(luggage(&alone), luggage(&joined), "{flags}");
    }
}

#[test]
fn a_run_that_may_last_for_ever_or_nearly_says_so() {
    let endless = |rest: &str| plan(&format!("ring:8 1@0 {rest}")).may_never_end();
    assert!(endless("2@1 --script fn_step(v){}"));
    assert!(endless("--open --labels 4"));
    assert!(!endless("2@1 --script fn_step(v){} --max-rounds 9"));
    assert!(!endless("2@1 3@2 --parachute"));

    let late = |flags| plan(&format!("ring:8 1@0 2@1+1000000000000 --parachute {flags}"));
    assert!(late("").warnings()[0].contains("walks for all the 1000000000000 rounds"));
    assert!(late("--algorithm cheap").warnings().is_empty());
    assert!(late("--max-rounds 99").warnings().is_empty());
}

#[test]
fn a_schedules_blocks_are_its_explorations_and_the_waits_between() {
    let plan = plan("ring:8 3@0 4@1 --algorithm cheap");
    let blocks = plan.blocks(plan.starts()[0].label).unwrap();
    let blocks = blocks.map(|block| (block.explores, block.rounds));
    assert!(blocks.eq([(true, 7), (false, 42), (true, 7)]));
}
