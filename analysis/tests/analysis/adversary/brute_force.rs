//! The checker against trying every execution, round by round.

use rand::Rng;
use rdv_agent_runtime::Label;
use rdv_analysis::{Coverage, Report, Search, reference, simulate};
use rdv_plan::{Algorithm, Bound, Choice, End, Explore, Outcome, Plan, Planner, Settings, Start};

use super::{Findings, Request, agents::erratic, findings, request, words};
use crate::cases::{EXPLORATIONS, Random, planner, random_graph, seeded};

/// The rounds that brute force may take for one random case, about.
const BUDGET: u64 = 1_500_000;

/// Every execution with a delay up to `max_delay`, the smallest first.
pub fn executions(plan: &Plan, max_delay: u64) -> impl Iterator<Item = Plan> {
    let pairs =
        (1..=plan.labels()).flat_map(|larger| (1..larger).map(move |smaller| (smaller, larger)));
    let delayed = pairs.flat_map(move |(a, b)| {
        (0..=max_delay).flat_map(move |delay| [(a, b, delay), (b, a, delay)])
    });
    delayed.flat_map(move |(early, late, delay)| {
        let starts = plan
            .nodes()
            .iter()
            .flat_map(|&a| plan.nodes().iter().map(move |&b| (a, b)));
        let starts = starts.filter(move |(a, b)| a != b || (plan.parachute() && delay > 0));
        starts.map(move |(a, b)| {
            let start = |label, node, delay| Start {
                label: Label(label),
                node,
                delay,
            };
            plan.with_starts(vec![start(early, a, 0), start(late, b, delay)])
        })
    })
}

pub fn brute_force(
    plan: &Plan,
    max_delay: u64,
    allowed: Bound,
    run: fn(&Plan) -> Outcome,
) -> Findings {
    let mut found = Findings {
        all_met: true,
        time: None,
        cost: None,
        counterexample: None,
    };
    for plan in executions(plan, max_delay) {
        let agents = || {
            words(
                plan.starts()
                    .iter()
                    .map(|start| start.spec(plan.graph()))
                    .collect(),
            )
        };
        let Outcome {
            end, time, cost, ..
        } = run(&plan);
        let met = matches!(end, End::Met { .. });
        found.all_met &= met;
        for (worst, value) in [(&mut found.time, time), (&mut found.cost, cost)] {
            if met && worst.as_ref().is_none_or(|(known, _)| value > *known) {
                *worst = Some((value, agents()));
            }
        }
        if !met || time > allowed.time.unwrap_or(time) || cost > allowed.cost.unwrap_or(cost) {
            found.counterexample.get_or_insert_with(agents);
        }
    }
    found
}

/// Beyond the checker's range wherever it says that no longer delay matters.
pub fn delays_to_try(report: &Report) -> u64 {
    match report.coverage {
        _ if report.plan.simultaneous() => 0,
        Coverage::Complete => report.max_delay + report.max_delay / 2 + 3,
        _ => report.max_delay,
    }
}

fn assert_exact(request: &Request, report: &Report, run: fn(&Plan) -> Outcome) {
    let expected = brute_force(&report.plan, delays_to_try(report), report.allowed, run);
    let Request {
        planner,
        settings,
        search,
    } = request;
    assert_eq!(
        findings(report),
        expected,
        "{settings:?} {search:?} {:?}",
        planner.graph()
    );

    let mut settings = settings.clone();
    settings.max_rounds = report.plan.max_rounds();
    let replay = |agents: Vec<_>| run(&planner.plan(&settings, &agents).unwrap());
    if let (Some(time), Some(cost)) = (&report.worst_time, &report.worst_cost) {
        assert_eq!(replay(time.agents()).time, time.value);
        assert_eq!(replay(cost.agents()).cost, cost.value);
    }
    if let Some(counterexample) = &report.counterexample {
        assert_eq!(replay(counterexample.agents()), counterexample.outcome);
    }
}

pub fn round_by_round(plan: &Plan) -> Outcome {
    reference::run(plan).0
}

fn is_affordable(report: &Report) -> bool {
    let (labels, nodes) = (report.plan.labels(), report.plan.nodes().len() as u64);
    let delays = delays_to_try(report) + 1;
    let slowest = report.worst_time.as_ref().map_or(0, |worst| worst.value);
    let rounds = slowest / 2
        + if report.plan.parachute() {
            delays / 2
        } else {
            1
        };
    let is_smallest = labels == 2 && nodes == 2;
    is_smallest || labels * (labels - 1) * nodes * nodes * delays * rounds <= BUDGET
}

pub fn random_request(
    random: &mut Random,
    most_nodes: u32,
    most_labels: u64,
    model: &str,
) -> Request {
    let planner = match random.random_ratio(1, 6) {
        true => planner(&format!(
            "ring:{}",
            random.random_range(3..=most_nodes.max(3))
        )),
        false => Planner::new(random_graph(random, most_nodes).into()),
    };
    let mut settings = Settings::default();
    settings.labels = Some(random.random_range(2..=most_labels));
    (settings.simultaneous, settings.parachute) = (model == "simultaneous", model == "parachute");
    Request {
        planner,
        settings,
        search: Search::default(),
    }
}

/// Ever smaller cases are drawn, until one fits the exploration and brute force can afford it.
fn affordable_case(
    random: &mut Random,
    algorithm: Algorithm,
    explore: Explore,
    model: &str,
) -> (Request, Report) {
    let is_long = matches!(explore, Explore::Uxs(_) | Explore::Doubling);
    let (nodes, labels) = match (model, is_long) {
        ("simultaneous", _) | ("dormant", false) => (7, 9),
        ("dormant", true) => (4, 6),
        (_, false) => (5, 4),
        (_, true) => (3, 3),
    };
    let mut too_dear = 0;
    let case = (0..400).find_map(|_| {
        let shrunk = |most: u32| most.saturating_sub(too_dear / 2).max(2);
        let mut request = random_request(random, shrunk(nodes), shrunk(labels).into(), model);
        (request.settings.choice, request.settings.explore) = (Choice::Builtin(algorithm), explore);
        let report = request.try_check().ok()?;
        too_dear += 1;
        is_affordable(&report).then_some((request, report))
    });
    case.unwrap_or_else(|| panic!("no case for {algorithm}, {explore}, {model}"))
}

fn assert_exact_for_all_builtins(model: &str, seed: u64) {
    let random = &mut seeded(seed);
    for algorithm in ["cheap", "fast", "relabel:1", "relabel:2", "lean:1", "lean"] {
        for explore in EXPLORATIONS {
            if model == "parachute"
                && (algorithm.starts_with("lean") || explore == Explore::Doubling)
            {
                continue;
            }
            let (request, report) =
                affordable_case(random, algorithm.parse().unwrap(), explore, model);
            assert!(report.holds());
            assert_exact(&request, &report, round_by_round);
        }
    }
}

#[test]
fn check_equals_brute_force_with_dormant_agents() {
    (0..2).for_each(|seed| assert_exact_for_all_builtins("dormant", seed));
}

#[test]
fn check_equals_brute_force_with_a_simultaneous_start() {
    (0..4).for_each(|seed| assert_exact_for_all_builtins("simultaneous", seed));
}

#[test]
fn check_equals_brute_force_with_parachutes() {
    assert_exact_for_all_builtins("parachute", 0);
}

/// Any horizon, range and claim, on built-in agents and on ones that halt, fail or never stop.
fn assert_exact_with_any_limits(seed: u64) -> Option<Report> {
    let random = &mut seeded(seed);
    let model = ["dormant", "simultaneous", "parachute"][random.random_range(0..3)];
    let mut request = random_request(random, 4, 5, model);
    let Request {
        settings, search, ..
    } = &mut request;
    settings.choice = match random.random_range(0..4) {
        0 => Choice::Builtin([Algorithm::Cheap, Algorithm::Fast][random.random_range(0..2)]),
        _ => erratic(seed),
    };
    settings.explore = EXPLORATIONS[random.random_range(0..EXPLORATIONS.len())];
    settings.max_rounds = Some(random.random_range(0..150));
    search.max_delay = Some(if settings.simultaneous {
        0
    } else {
        random.random_range(0..20)
    });
    search.claim.time = random.random_bool(0.3).then(|| random.random_range(0..30));
    search.claim.cost = random.random_bool(0.3).then(|| random.random_range(0..30));
    let report = request.try_check().ok()?;
    assert_exact(&request, &report, round_by_round);
    if report.executions < 1000 {
        assert_eq!(
            report.executions,
            executions(&report.plan, report.max_delay).count() as u64
        );
    }
    Some(report)
}

#[test]
fn check_equals_brute_force_for_own_agents_horizons_and_claims() {
    let reports: Vec<Report> = (0..500).filter_map(assert_exact_with_any_limits).collect();
    let ends = || {
        reports
            .iter()
            .filter_map(|report| Some(&report.counterexample.as_ref()?.outcome.end))
    };
    assert!(reports.iter().any(Report::holds));
    assert!(ends().any(|end| matches!(end, End::Met { .. })));
    assert!(ends().any(|end| matches!(end, End::NotMet)));
    assert!(ends().any(|end| matches!(end, End::Failed { .. })));
}

#[test]
fn check_is_exact_where_the_starts_fill_more_than_a_word() {
    for line in [
        "random:70:90 --labels 3 --algorithm lean --simultaneous",
        "star:65 --labels 2 --algorithm cheap --max-delay 1",
        "ring:65 --labels 2 --algorithm cheap --max-delay 1",
    ] {
        let request = request(line);
        assert_exact(&request, &request.check(), simulate);
    }
}

#[test]
#[ignore = "takes minutes without RDV_SLICE; `.ci/run checker` runs a slice"]
fn check_equals_brute_force_on_many_more_graphs() {
    for seed in super::slice_of(100..130) {
        for model in ["dormant", "simultaneous", "parachute"] {
            assert_exact_for_all_builtins(model, seed);
        }
    }
    let seeds = || super::slice_of(1000..20_000);
    let checked = seeds().filter_map(assert_exact_with_any_limits).count();
    assert!(checked > seeds().count() / 2);
}
