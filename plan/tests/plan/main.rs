//! Requests, and the plans or refusals that they give.

mod choices;
mod refusals;
mod words;

use rdv_plan::{Choice, Plan, PlanError, Planner, Settings};
use rdv_topology::{Graph, LoadOptions, load};

fn graph(topology: &str) -> Graph {
    load(topology, &LoadOptions::default()).unwrap().graph
}

/// Plans agents and flags written as on the command line.
fn plan_on(graph: Graph, line: &str) -> Result<Plan, PlanError> {
    let (mut settings, mut agents) = (Settings::default(), Vec::new());
    let mut words = line.split_whitespace();
    while let Some(word) = words.next() {
        let mut value = || words.next().unwrap();
        match word {
            "--algorithm" => settings.choice = Choice::Builtin(value().parse().unwrap()),
            "--script" => {
                let (name, source) = ("a.rhai".to_owned(), value().replace('_', " "));
                settings.choice = Choice::Script { name, source };
            }
            "--max-cost" => settings.choice = Choice::MaxCost(value().parse().unwrap()),
            "--explore" => settings.explore = value().parse().unwrap(),
            "--labels" => settings.labels = Some(value().parse().unwrap()),
            "--max-rounds" => settings.max_rounds = Some(value().parse().unwrap()),
            "--simultaneous" => settings.simultaneous = true,
            "--parachute" => settings.parachute = true,
            "--open" => settings.open = true,
            agent => agents.push(agent.parse().unwrap()),
        }
    }
    Planner::new(graph.into()).plan(&settings, &agents)
}

fn try_plan(line: &str) -> Result<Plan, PlanError> {
    let (topology, rest) = line.split_once(' ').unwrap();
    plan_on(graph(topology), rest)
}

fn plan(line: &str) -> Plan {
    try_plan(line).unwrap()
}
