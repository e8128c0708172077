//! What holds for every built-in algorithm and exploration, on random graphs.

use std::collections::BTreeSet;

use rand::Rng;
use rdv_agent_runtime::{Action, Agent, Label, Port, Program, View};
use rdv_analysis::simulate;
use rdv_plan::{AgentSpec, End, Explore, Plan, Planner, Settings, Start};
use rdv_topology::{Graph, Node, NodeId};

use crate::{
    cases::{
        EXPLORATIONS, plan, random_agents, random_graph, random_plan, random_settings, seeded,
    },
    simulator::traced,
};

/// One agent on its own.
pub struct Solo<'a> {
    graph: &'a Graph,
    pub agent: Agent,
    pub node: NodeId,
    entry: Option<Port>,
}

impl<'a> Solo<'a> {
    pub fn new(plan: &'a Plan, label: Label, node: NodeId) -> Solo<'a> {
        let delay = 0;
        Solo {
            graph: plan.graph(),
            agent: plan.agent(&Start { label, node, delay }),
            node,
            entry: None,
        }
    }

    pub fn step(&mut self) -> Action {
        let (degree, entry) = (self.graph.degree(self.node), self.entry);
        let action = self.agent.step(View { degree, entry }).unwrap();
        if let Action::Move(port) = action {
            let end = self.graph.follow(self.node, port.0);
            (self.node, self.entry) = (end.to, Some(Port(end.entry)));
        }
        action
    }

    /// The number of nodes that it sees in exactly `rounds`.
    pub fn nodes_seen_in(&mut self, mut rounds: u64) -> usize {
        let mut seen = BTreeSet::from([self.node]);
        while rounds > 0 {
            rounds -= match self.step() {
                Action::Move(_) => 1,
                Action::Wait(rounds) => rounds,
                Action::Halt => panic!("halted early"),
            };
            seen.insert(self.node);
        }
        seen.len()
    }
}

#[test]
fn every_exploration_visits_every_node_from_every_start_and_again_from_its_end() {
    let mut tried = BTreeSet::new();
    for seed in 0..120 {
        let planner = Planner::new(random_graph(&mut seeded(seed), 8).into());
        for explore in EXPLORATIONS {
            let mut settings = Settings::default();
            settings.explore = explore;
            let agents = ["1@0", "2@1"].map(|agent| agent.parse().unwrap());
            let Ok(plan) = planner.plan(&settings, &agents) else {
                continue;
            };
            tried.insert(explore.to_string());
            let size = plan.nodes().len();
            let least = match explore {
                Explore::Doubling => rdv_agent_runtime::uxs::length(size as u64),
                _ => 0,
            };
            for &start in plan.nodes() {
                let (mut solo, mut complete) = (Solo::new(&plan, Label(1), start), 0);
                for block in plan.blocks(Label(1)).unwrap() {
                    let seen = solo.nodes_seen_in(block.rounds);
                    if block.explores && block.rounds >= least {
                        assert_eq!(seen, size, "seed {seed}, {explore}");
                        complete += 1;
                    }
                    if complete == 3 {
                        break;
                    }
                }
                assert_eq!(complete, 3);
            }
        }
    }
    assert_eq!(tried.len(), EXPLORATIONS.len());
}

#[test]
fn an_unmarked_map_brings_the_agent_back_after_at_most_2n_minus_2_moves() {
    let symmetric = ["ring:7", "torus:3x4", "hypercube:3", "path:6", "star:5"];
    let symmetric = symmetric.map(crate::cases::planner);
    let random = (0..200).map(|seed| Planner::new(random_graph(&mut seeded(seed), 10).into()));
    for planner in symmetric.into_iter().chain(random) {
        let mut settings = Settings::default();
        settings.explore = Explore::UnmarkedMap;
        let agents = ["1@0", "2@1"].map(|agent| agent.parse().unwrap());
        let plan = planner.plan(&settings, &agents).unwrap();
        for &start in plan.nodes() {
            let (mut solo, mut away) = (Solo::new(&plan, Label(1), start), 0);
            for _ in 0..plan.exploration_rounds().unwrap() {
                let waits = matches!(solo.step(), Action::Wait(_));
                away = if solo.node == start { 0 } else { away + 1 };
                assert!(away < 2 * plan.nodes().len() - 2);
                if waits {
                    break;
                }
            }
            assert_eq!(solo.node, start);
        }
    }
}

#[test]
fn two_agents_meet_within_the_published_bound() {
    for seed in 0..3000 {
        let plan = random_plan(seed, 2);
        let (outcome, bound) = (simulate(&plan), plan.bound());
        assert!(matches!(outcome.end, End::Met { .. }), "seed {seed}");
        if plan.exploration_rounds().is_some() {
            assert!(Some(outcome.time) <= bound.time, "seed {seed}");
            assert!(Some(outcome.cost) <= bound.cost, "seed {seed}");
        }
    }
}

#[test]
fn any_number_of_agents_gather_within_the_time_bound_for_two() {
    for seed in 0..800 {
        let plan = random_plan(seed, 6);
        let outcome = simulate(&plan);
        assert!(matches!(outcome.end, End::Met { .. }), "seed {seed}");
        let for_two = plan.with_starts(plan.starts()[..2].to_vec()).bound();
        assert!(
            for_two.time.is_none_or(|time| outcome.time <= time),
            "seed {seed}"
        );
    }
}

#[test]
fn the_most_agents_that_a_run_takes_gather() {
    let agents = (1..=256).map(|i| format!("{i}@{}+{}", i * 7 % 300, i % 11));
    let plan = plan(&format!(
        "ring:300 {}",
        agents.collect::<Vec<_>>().join(" ")
    ));
    let outcome = simulate(&plan);
    assert_eq!(outcome.meetings.last().unwrap().labels.len(), 256);
    assert_eq!(outcome, rdv_analysis::reference::run(&plan).0);
}

#[test]
fn renaming_the_nodes_changes_nothing_that_an_agent_does_or_carries() {
    for seed in 0..400 {
        let random = &mut seeded(seed);
        let graph = random_graph(random, 7);
        let settings = random_settings(random);
        let agents = random_agents(random, &graph, &settings, 3);
        let rename = |name: &str| format!("town {}", 9 - name.parse::<u32>().unwrap());
        let nodes = graph
            .node_ids()
            .map(|node| Node::new(rename(graph.name(node)), None, None));
        let ports = graph.node_ids().map(|node| graph.ports(node).to_vec());
        let renamed = Graph::from_ports(nodes.collect(), ports.collect()).unwrap();
        let moved = agents.iter().map(|agent| AgentSpec {
            node: rename(&agent.node),
            ..*agent
        });
        let run = |graph: Graph, agents: &[AgentSpec]| {
            let plan = Planner::new(graph.into()).plan(&settings, agents).ok()?;
            let states: Vec<_> = plan
                .starts()
                .iter()
                .map(|s| plan.agent(s).encode())
                .collect();
            Some((traced(&plan), plan.program().encode(), states))
        };
        let after = run(renamed, &moved.collect::<Vec<_>>());
        assert_eq!(run(graph, &agents), after, "seed {seed}");
    }
}

#[test]
fn without_a_marked_map_nothing_tells_an_agent_where_it_starts() {
    for explore in ["unmarked-map", "uxs", "doubling"] {
        let carried = (0..9).map(|node| {
            let plan = plan(&format!(
                "random:9:14 3@{node} 4@{} --explore {explore}",
                8 - node
            ));
            (
                plan.program().encode(),
                plan.agent(&plan.starts()[0]).encode(),
            )
        });
        assert_eq!(carried.collect::<BTreeSet<_>>().len(), 1, "{explore}");
    }
}

#[test]
fn a_state_takes_bits_in_proportion_to_log_e_plus_log_l() {
    for (size, labels) in [(3, 2), (30, 1000), (30, i64::MAX), (3, i64::MAX)] {
        for explore in ["uxs", "doubling", "ring", "unmarked-map"] {
            for algorithm in ["fast", "lean", "relabel:9"] {
                let plan = plan(&format!(
                    "ring:{size} {labels}@0 1@1 --explore {explore} --algorithm {algorithm}"
                ));
                let mut solo = Solo::new(&plan, Label(labels as u64), NodeId(0));
                let rounds = plan.exploration_rounds().unwrap_or(2000);
                let limit = 128 + 3 * rounds.ilog2() + 2 * labels.ilog2();
                for _ in 0..2000 {
                    solo.step();
                    assert!(8 * solo.agent.encode().len() <= limit as usize, "{plan:?}");
                }
                assert!(explore == "unmarked-map" || plan.program().encode().len() < 40);
            }
        }
    }
}

#[test]
fn a_forecast_is_exactly_what_the_agent_then_does() {
    for seed in 0..300 {
        let plan = random_plan(seed, 2);
        let mut solo = Solo::new(&plan, plan.starts()[0].label, plan.starts()[0].node);
        for _ in 0..6 {
            let forecast: Vec<Action> = solo.agent.forecast().take(150).collect();
            if plan.tour().is_some() {
                assert!(forecast.len() == 150 || forecast.last() == Some(&Action::Halt));
            }
            let mut copy = Solo {
                agent: solo.agent.clone(),
                ..solo
            };
            assert!(
                forecast.iter().all(|&action| action == copy.step()),
                "seed {seed}"
            );
            for _ in 0..seeded(seed).random_range(1..60) {
                solo.step();
            }
        }
    }
}

#[test]
fn an_agent_that_travels_at_every_step_does_what_one_that_never_travels_does() {
    for seed in 0..300 {
        let plan = random_plan(seed, 2);
        let elsewhere = Program::decode(&plan.program().encode()).unwrap();
        let Start { label, node, .. } = plan.starts()[0];
        let [mut home, mut traveller] = [(); 2].map(|()| Solo::new(&plan, label, node));
        for _ in 0..400 {
            traveller.agent = Agent::decode(&elsewhere, &traveller.agent.encode()).unwrap();
            assert_eq!(traveller.step(), home.step(), "seed {seed}");
        }
    }
}
