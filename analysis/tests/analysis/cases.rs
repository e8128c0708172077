//! Runs to test with: written as on the command line, or drawn at random.

use rand::{Rng, SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;
use rdv_plan::{AgentSpec, Algorithm, Choice, Explore, Plan, PlanError, Planner, Settings};
use rdv_topology::{Graph, LoadOptions, load};

pub type Random = ChaCha8Rng;

pub fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub fn planner(topology: &str) -> Planner {
    let loaded = load(topology, &LoadOptions::default()).unwrap();
    Planner::new(loaded.graph.into())
}

/// Plans the arguments of `rdv simulate`, with `choice` unless they name an algorithm.
pub fn try_plan_with(choice: Choice, line: &str) -> Result<Plan, PlanError> {
    let mut words = line.split_whitespace();
    let planner = planner(words.next().unwrap());
    let (mut settings, mut agents) = (Settings::default(), Vec::new());
    settings.choice = choice;
    while let Some(word) = words.next() {
        let mut value = || words.next().unwrap();
        match word {
            "--algorithm" => settings.choice = Choice::Builtin(value().parse().unwrap()),
            "--max-cost" => settings.choice = Choice::MaxCost(value().parse().unwrap()),
            "--explore" => settings.explore = value().parse().unwrap(),
            "--labels" => settings.labels = Some(value().parse().unwrap()),
            "--max-rounds" => settings.max_rounds = Some(value().parse().unwrap()),
            "--simultaneous" => settings.simultaneous = true,
            "--parachute" => settings.parachute = true,
            agent => agents.push(agent.parse().unwrap()),
        }
    }
    planner.plan(&settings, &agents)
}

pub fn plan(line: &str) -> Plan {
    try_plan_with(Choice::default(), line).unwrap()
}

/// A connected graph with shuffled ports, and as a rule loops and parallel links.
pub fn random_graph(random: &mut Random, most_nodes: u32) -> Graph {
    let nodes = random.random_range(2..=most_nodes);
    let mut links: Vec<_> = (1..nodes).map(|i| (random.random_range(0..i), i)).collect();
    for _ in 0..random.random_range(0..=nodes) {
        links.push((random.random_range(0..nodes), random.random_range(0..nodes)));
    }
    if random.random_bool(0.2) {
        // Twice every link makes all degrees even, for Euler tours.
        links.extend(links.clone());
    }
    let graph = Graph::from_links(nodes as usize, &links).unwrap();
    graph.shuffle_ports(random.random())
}

pub const EXPLORATIONS: [Explore; 7] = [
    Explore::Auto,
    Explore::Hamiltonian,
    Explore::Eulerian,
    Explore::Dfs,
    Explore::UnmarkedMap,
    Explore::Uxs(None),
    Explore::Doubling,
];

/// Any built-in algorithm, on any exploration, in any model. Some of them are refused.
pub fn random_settings(random: &mut Random) -> Settings {
    let weight = random.random_range(1..=4);
    let algorithms = [
        Algorithm::Cheap,
        Algorithm::Fast,
        Algorithm::Relabel(weight),
        Algorithm::Lean(Some(weight)),
        Algorithm::Lean(None),
    ];
    let mut settings = Settings::default();
    settings.choice = Choice::Builtin(algorithms[random.random_range(0..algorithms.len())]);
    settings.explore = EXPLORATIONS[random.random_range(0..EXPLORATIONS.len())];
    settings.labels = Some(random.random_range(6..=20));
    settings.simultaneous = random.random_bool(0.2);
    settings.parachute = random.random_bool(0.35);
    settings
}

pub fn random_agents(
    random: &mut Random,
    graph: &Graph,
    settings: &Settings,
    count: usize,
) -> Vec<AgentSpec> {
    let labels = index::sample(random, settings.labels.unwrap() as usize, count);
    let latest = [0, 3, 20, 300][random.random_range(0..4)];
    let agent = |label| AgentSpec {
        label: label as u64 + 1,
        node: random.random_range(0..graph.node_count()).to_string(),
        delay: match settings.simultaneous {
            true => latest,
            false => random.random_range(0..=latest),
        },
    };
    labels.into_iter().map(agent).collect()
}

/// A run of a built-in algorithm with from 2 to `most_agents` agents, at most 6.
pub fn random_plan(seed: u64, most_agents: usize) -> Plan {
    let random = &mut seeded(seed);
    loop {
        let planner = Planner::new(random_graph(random, 7).into());
        let settings = random_settings(random);
        let count = random.random_range(2..=most_agents);
        let agents = random_agents(random, planner.graph(), &settings, count);
        if let Ok(plan) = planner.plan(&settings, &agents) {
            return plan;
        }
    }
}
