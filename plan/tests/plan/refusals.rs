//! Bad requests get one sentence with the cause.

use rdv_plan::{AgentSpec, PlanError, Planner, Settings};
use rdv_topology::Graph;

use crate::{graph, plan, plan_on, try_plan};

const REFUSALS: &str = "\
ring:8 5@0 => at least two agents
ring:8 --open --labels 4 => at least two agents
ring:8 5@0 5@1 => two agents have the label 5
ring:8 5@0 9@1 --labels 8 => label 9 is above --labels 8
ring:8 1@0 --open --labels 1 => --labels must be from 2
ring:8 1@0 2@1 --labels 9223372036854775808 => --labels must be from 2
ring:8 1@0 2@80 => there is no node \"80\"
ring:8 1@0 2@1+3 --simultaneous => equal delays, not 0 and 3
ring:8 1@0 --open => --open needs --labels
ring:8 1@0 --open --labels 4 --simultaneous => cannot be --simultaneous
ring:8 1@0 2@1 --algorithm lean --parachute => lean can miss an agent
ring:8 1@0 --algorithm lean:2 --open --labels 4 => lean:2 can miss an agent
ring:8 1@0 2@1 --explore doubling --parachute => doubling is refused with --parachute
ring:8 1@0 2@1 --explore doubling --script fn_step(v){} => needs a built-in algorithm
ring:8 1@0 2@1 --script fn_step(v){ => a.rhai:1: syntax error
ring:8 1@0 9223372036854775807@1 --algorithm cheap => overflows
ring:8 1@0 9223372036854775807@1 --algorithm relabel:1 => overflows
ring:8 1@0 9223372036854775807@1 --algorithm lean:1 => overflows
ring:8 1@0 2@1 3@2 --labels 2000000000000000000 --algorithm cheap => overflows
ring:8 1@0 2@1+18446744073709551615 => overflows
ring:8 1@0 2@1+18446744073709551600 --parachute => overflows
ring:8 1@0 2@1+18446744073709551614 --script fn_step(v){} => overflows
ring:8 1@0 2@1 --explore uxs:99999999 => overflows
ring:8 1@0 99999999999999999@1 --algorithm cheap --explore doubling => overflows
ring:8 1@0 2@1 --explore uxs:7 => the graph has 8; use uxs:8
ring:20000 1@0 2@1 --explore uxs => too large to check
path:4 1@0 2@1 --explore ring => not an oriented ring
path:4 1@0 2@1 --explore eulerian => odd degree
star:4 1@0 2@1 --explore hamiltonian => Hamiltonian cycle
ring:8 1@0 16@1 --max-cost 20 => the least budget that fits is 21, for cheap
ring:8 1@0 2@1 3@2 --max-cost 99 => none for three agents or more
ring:8 1@0 2@1 --max-cost 99 --explore doubling => none with --explore doubling";

#[test]
fn each_bad_request_is_refused_in_one_line_that_names_its_cause() {
    for case in REFUSALS.lines() {
        let (line, expected) = case.split_once(" => ").unwrap();
        let error = try_plan(line).expect_err(line).to_string();
        assert!(error.contains(expected), "{line}: {error}");
        assert_eq!(error.lines().count(), 1, "{error}");
    }
}

#[test]
fn the_last_round_that_a_run_can_need_must_exist() {
    // Cheap with L = 2 and E = 7 takes up to 35 rounds, and 2^64 − 1 is no round.
    let delayed = |delay| try_plan(&format!("ring:8 1@0 2@1+{delay} --algorithm cheap"));
    assert!(delayed(u64::MAX - 36).is_ok());
    assert!(delayed(u64::MAX - 35).is_err());
}

#[test]
fn labels_and_numbers_of_agents_out_of_range_are_refused() {
    let planner = Planner::new(graph("ring:8").into());
    let plan = |labels: std::ops::Range<u64>| {
        let agents = labels.map(|label| AgentSpec {
            label,
            node: "0".to_owned(),
            delay: 0,
        });
        (planner.plan(&Settings::default(), &agents.collect::<Vec<_>>())).err()
    };
    assert_eq!(plan(0..2), Some(PlanError::LabelOutOfRange(0)));
    assert_eq!(plan(1..10_001), None);
    assert_eq!(plan(1..10_002), Some(PlanError::TooManyAgents(10_001)));
}

#[test]
fn a_run_keeps_to_the_component_of_its_agents() {
    let parts = || Graph::from_links(7, &[(0, 2), (1, 3), (3, 4), (4, 5), (6, 6)]).unwrap();
    let inside = plan_on(parts(), "1@1 2@5 --explore dfs").unwrap();
    assert_eq!(inside.exploration_rounds(), Some(5));
    assert!(inside.warnings()[0].contains("4 of its 7 nodes"));
    assert!(plan("ring:8 1@0 2@1").warnings().is_empty());

    let error = |line| plan_on(parts(), line).unwrap_err();
    let apart = |a: &str, b: &str| PlanError::DifferentComponents(a.into(), b.into());
    assert_eq!(error("1@0 2@1"), apart("0", "1"));
    assert_eq!(error("1@6 2@1"), apart("6", "1"));
    assert_eq!(error("1@6 2@6"), PlanError::LoneNode("6".into()));
    let one_node = plan_on(Graph::from_links(1, &[]).unwrap(), "1@0 2@0");
    assert_eq!(one_node.unwrap_err(), PlanError::LoneNode("0".into()));
}

#[test]
fn a_sequence_that_misses_a_node_is_refused_with_a_size_that_works() {
    let mut links = vec![(0, 0); 500];
    links.push((0, 1));
    let loops = || Graph::from_links(2, &links).unwrap();
    let with = |size| plan_on(loops(), &format!("1@0 2@1 --explore uxs:{size}"));
    let Err(PlanError::NotCovered(2, enough)) = with(2) else {
        panic!("32 steps found one port in 1001");
    };
    assert!(with(enough - 1).is_err());
    assert!(with(enough).is_ok());
}
