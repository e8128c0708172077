//! The simulator's moves a second, and what an agent itself costs at each hop between daemons.
//!
//!     cargo bench -p rdv-analysis --bench simulator

use std::{hint::black_box, time::Instant};

use rdv_agent_runtime::{Agent, View};
use rdv_plan::{Choice, Plan, Planner, Settings};
use rdv_topology::{LoadOptions, load};

/// One agent walks for ten million rounds before the other appears.
fn walker(topology: &str, choice: Choice) -> Plan {
    let graph = load(topology, &LoadOptions::default()).unwrap().graph;
    let mut settings = Settings::default();
    (settings.choice, settings.parachute) = (choice, true);
    let agents = ["1023@0", "1@4+10000000"].map(|agent| agent.parse().unwrap());
    Planner::new(graph.into()).plan(&settings, &agents).unwrap()
}

fn script(step: &str) -> Choice {
    let (name, source) = ("bench.rhai".into(), format!("fn step(view) {{ {step} }}"));
    Choice::Script { name, source }
}

fn simulate(plan: &Plan) -> u64 {
    rdv_analysis::simulate(plan).moves.iter().sum()
}

fn hop(plan: &Plan) -> u64 {
    const HOPS: u64 = 100_000;
    let mut state = plan.agent(&plan.starts()[0]).encode();
    for _ in 0..HOPS {
        let mut agent = Agent::decode(plan.program(), &state).unwrap();
        let (degree, entry) = (2, None);
        black_box(agent.step(View { degree, entry }).unwrap());
        state = agent.encode();
    }
    HOPS
}

/// Takes the rows in turn, so that a busy machine slows them alike.
fn compare(unit: &str, work: fn(&Plan) -> u64, rows: &[(&str, Plan)]) {
    let mut rates = vec![Vec::new(); rows.len()];
    for _ in 0..7 {
        for ((_, plan), rates) in rows.iter().zip(&mut rates) {
            let start = Instant::now();
            rates.push(work(plan) as f64 / start.elapsed().as_secs_f64() / 1e6);
        }
    }
    println!("million {unit} a second: median (least to most)");
    for ((name, _), rates) in rows.iter().zip(&mut rates) {
        rates.sort_by(f64::total_cmp);
        let (least, median, most) = (rates[0], rates[3], rates[6]);
        println!("  {name:30} {median:6.2} ({least:.2} to {most:.2})");
    }
}

fn main() {
    let rings = ["ring:64", "ring:100000"].map(|ring| (ring, walker(ring, Choice::default())));
    compare("simulated moves", simulate, &rings);

    let counting = "this.n = (this.n ?? 0) + 1;";
    let agents = [
        ("built-in", Choice::default()),
        (
            "script, explore()",
            script(&format!("{counting} explore()")),
        ),
        ("script, leave(0)", script(&format!("{counting} leave(0)"))),
    ];
    let agents = agents.map(|(name, choice)| (name, walker("ring:8", choice)));
    compare("times decode, step and encode", hop, &agents);
}
