//! Each example of agents that interact does what its head comment claims.

use std::{collections::BTreeSet, fs, sync::Arc};

use rand::{Rng, SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;
use rdv_agent_runtime::Action;
use rdv_analysis::{simulate, simulate_steps, simulate_with};
use rdv_plan::{AgentSpec, Choice, Explore, Goal, Plan, Planner, Settings};
use rdv_topology::{Graph, LoadOptions, NodeId, load};

use crate::harness::{Run, rdv, repository, result_of};

fn source(example: &str) -> String {
    fs::read_to_string(repository().join(format!("examples/{example}.rhai"))).unwrap()
}

fn settings(example: &str, goal: Goal) -> Settings {
    let mut settings = Settings::default();
    settings.choice = Choice::Script {
        name: example.into(),
        source: source(example),
    };
    (settings.goal, settings.max_rounds) = (goal, Some(100_000));
    settings
}

/// A connected graph with shuffled ports, and as a rule loops and parallel links.
struct Case {
    seed: u64,
    random: ChaCha8Rng,
    graph: Arc<Graph>,
    n: u64,
    m: u64,
}

fn cases(count: u64) -> impl Iterator<Item = Case> {
    (0..count).map(|seed| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let n = random.random_range(2..=14);
        let mut links: Vec<_> = (1..n).map(|i| (random.random_range(0..i), i)).collect();
        for _ in 0..random.random_range(0..=n) {
            links.push((random.random_range(0..n), random.random_range(0..n)));
        }
        let graph = Graph::from_links(n as usize, &links).unwrap();
        Case {
            seed,
            graph: graph.shuffle_ports(random.random()).into(),
            random,
            n: n.into(),
            m: links.len() as u64,
        }
    })
}

impl Case {
    fn any_node(&mut self) -> u64 {
        self.random.random_range(0..self.n)
    }

    /// An agent on each of `starts`, with a label drawn at random.
    fn plan(&mut self, settings: &Settings, starts: &[u64]) -> Plan {
        let labels = index::sample(&mut self.random, 40, starts.len());
        let agent = |(label, node): (usize, &u64)| format!("{}@{node}", label + 1).parse().unwrap();
        let agents: Vec<AgentSpec> = labels.into_iter().zip(starts).map(agent).collect();
        let planner = Planner::new(self.graph.clone());
        planner.plan(settings, &agents).unwrap()
    }
}

#[test]
fn agents_on_one_node_disperse_within_4m_minus_2n_plus_2_rounds() {
    let settings = settings("disperse", Goal::Disperse);
    for mut case in cases(150) {
        let Case { seed, n, m, .. } = case;
        let (root, some) = (case.any_node(), case.any_node() + 1);
        for agents in [some, n, n + some] {
            let outcome = simulate(&case.plan(&settings, &vec![root; agents as usize]));
            let taken: BTreeSet<_> = outcome.agents.iter().map(|it| it.node).collect();
            assert_eq!(outcome.reached, Some(agents <= n), "seed {seed}");
            assert_eq!(taken.len() as u64, agents.min(n), "seed {seed}");
            assert!(outcome.round.0 <= 4 * m + 2 - 2 * n, "seed {seed}");
        }
    }
}

#[test]
fn agents_that_gather_all_halt_on_one_node_in_the_same_round() {
    let mut settings = settings("gather", Goal::Gather);
    for mut case in cases(120) {
        let seed = case.seed;
        settings.explore = match case.n {
            ..=4 => [Explore::UnmarkedMap, Explore::Uxs(None)][seed as usize % 2],
            _ => [Explore::Auto, Explore::Dfs][seed as usize % 2],
        };
        let starts: Vec<u64> = (0..=seed % 7).map(|_| case.any_node()).collect();
        let mut halts = Vec::new();
        let _ = simulate_steps(
            &case.plan(&settings, &starts),
            || false,
            |_| {},
            |step| {
                if (step.turn).is_some_and(|turn| turn.action == Action::Halt && !turn.listens) {
                    halts.push((step.round, step.node));
                }
            },
        );
        assert_eq!(halts.len(), starts.len(), "seed {seed}");
        assert!(halts.iter().all(|it| *it == halts[0]), "seed {seed}");
    }
}

#[test]
fn tarrys_traversal_takes_each_port_once_and_ends_where_it_began() {
    let mut settings = settings("tarry", Goal::Halt);
    settings.boards = true;
    for mut case in cases(200) {
        let Case { seed, m, .. } = case;
        let (start, mut ports) = (case.any_node(), BTreeSet::new());
        let outcome = simulate_with(&case.plan(&settings, &[start]), |step| {
            ports.insert((step.from, step.port.0));
        });
        assert_eq!(outcome.reached, Some(true), "seed {seed}");
        assert_eq!(
            (outcome.cost, ports.len() as u64, outcome.agents[0].node),
            (2 * m, 2 * m, Some(NodeId(start as u32))),
            "seed {seed}"
        );
    }
}

#[test]
fn the_rotor_router_visits_every_node_within_2md_rounds() {
    let mut settings = settings("rotor", Goal::Explore);
    settings.boards = true;
    for mut case in cases(200) {
        let Case { seed, n, m, .. } = case;
        let diameter = u64::from(case.graph.diameter().unwrap());
        let start = case.any_node();
        let mut visited = BTreeSet::from([NodeId(start as u32)]);
        let outcome = simulate_with(&case.plan(&settings, &[start]), |step| {
            visited.insert(step.to);
        });
        assert_eq!(
            (outcome.reached, visited.len() as u64),
            (Some(true), n),
            "seed {seed}"
        );
        assert!(outcome.round.0 <= 2 * m * diameter, "seed {seed}");
    }
}

#[test]
fn a_random_walk_covers_a_ring_in_n_choose_2_rounds_on_average() {
    const WALKS: u64 = 600;
    let mut settings = settings("random-walk", Goal::Explore);
    for n in [5, 12] {
        let ring = load(&format!("ring:{n}"), &LoadOptions::default()).unwrap();
        let planner = Planner::new(ring.graph.shuffle_ports(n).into());
        let cover_time = |seed| {
            settings.seed = seed;
            let plan = planner.plan(&settings, &["1@0".parse().unwrap()]);
            simulate(&plan.unwrap()).round.0
        };
        let mean = (0..WALKS).map(cover_time).sum::<u64>() as f64 / WALKS as f64;
        // About three standard errors.
        let ratio = mean / (n * (n - 1) / 2) as f64;
        assert!((0.92..1.08).contains(&ratio), "ring:{n}: {mean}");
    }
}

#[test]
fn the_command_in_each_head_comment_reaches_its_goal_on_daemons_too() {
    for example in ["disperse", "gather", "tarry", "rotor", "random-walk"] {
        let source = source(example);
        let arguments = (source.lines())
            .find_map(|line| line.strip_prefix("//     rdv simulate "))
            .unwrap();
        let command = |name| {
            let mut command = rdv(&format!("{name} {arguments}"));
            command.current_dir(repository());
            command
        };
        let finished = command("simulate").finish();
        assert_eq!((finished.status, &*finished.stderr), (0, ""), "{example}");
        assert_eq!(
            result_of(&mut command("run")),
            result_of(&mut command("simulate")),
            "{example}"
        );
    }
}
