use std::collections::HashSet;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rdv_topology::{Graph, Node, NodeId, Tour, TourError, TourKind, tour};

use crate::graphs::{random_graph, with_nodes};
use crate::reading::{generated, read};

/// A tour of the largest component, checked to be closed and to visit every node.
pub fn checked_tour(graph: &Graph, kind: TourKind) -> Result<Tour, TourError> {
    let component = graph.components().swap_remove(0);
    let tour = tour(graph, &component, kind)?;
    let mut visited = HashSet::new();
    let end = tour.ports.iter().fold(tour.start, |node, &port| {
        visited.insert(node);
        graph.follow(node, port).to
    });
    assert_eq!((end, visited.len()), (tour.start, component.len()));
    Ok(tour)
}

fn length(graph: &Graph, kind: TourKind) -> Result<usize, TourError> {
    checked_tour(graph, kind).map(|tour| tour.ports.len())
}

/// The length of the shortest tour, by a search over every place and set of visited nodes.
fn shortest_length(graph: &Graph, component: &[NodeId]) -> usize {
    let all: u32 = component.iter().map(|node| 1 << node.0).sum();
    let mut reached = HashSet::from([(component[0], 0)]);
    let mut moves = 0;
    while !reached.contains(&(component[0], all)) {
        let onwards = |&(node, visited): &(NodeId, u32)| {
            graph
                .ports(node)
                .iter()
                .map(move |end| (end.to, visited | 1 << end.to.0))
        };
        reached = reached.iter().flat_map(onwards).collect();
        moves += 1;
    }
    moves
}

#[test]
fn on_small_graphs_auto_is_the_shortest_tour_and_no_hamiltonian_cycle_is_missed() {
    for graph in (0..400).map(|seed| random_graph(seed, 10)) {
        let component = graph.components().swap_remove(0);
        if component.len() == 1 {
            assert_eq!(length(&graph, TourKind::Auto), Err(TourError::TooFewNodes));
            continue;
        }
        let shortest = shortest_length(&graph, &component);
        assert_eq!(length(&graph, TourKind::Auto), Ok(shortest));
        match length(&graph, TourKind::Hamiltonian) {
            Ok(length) => assert_eq!(length, component.len()),
            Err(error) => {
                assert!(shortest > component.len() && error != TourError::NoHamiltonianCycleFound)
            }
        }
    }
}

#[test]
fn dfs_takes_two_moves_a_node_and_auto_never_more() {
    for graph in (0..40)
        .map(|seed| random_graph(seed, 60))
        .filter(|graph| graph.components()[0].len() > 1)
    {
        let most = 2 * graph.components()[0].len() - 2;
        assert_eq!(length(&graph, TourKind::Dfs), Ok(most));
        assert!(length(&graph, TourKind::Auto).unwrap() <= most);
    }
}

#[test]
fn auto_finds_a_hamiltonian_cycle_of_the_regular_graphs_shuffled_or_not() {
    for spec in [
        "torus:6x6",
        "hypercube:6",
        "grid:6x6",
        "complete:20",
        "grid:25x40",
        "hypercube:10",
        "torus:31x33",
    ] {
        let graph = generated(spec);
        for graph in (0..3)
            .map(|seed| graph.shuffle_ports(seed))
            .chain([graph.clone()])
        {
            assert_eq!(
                length(&graph, TourKind::Auto),
                Ok(graph.node_count()),
                "{spec}"
            );
        }
    }
}

#[test]
fn auto_finds_a_cycle_hidden_among_random_links() {
    for seed in 0..10 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut cycle: Vec<u32> = (0..500).collect();
        cycle.shuffle(&mut random);
        let mut links: Vec<_> = (0..500)
            .map(|place| (cycle[place], cycle[(place + 1) % 500]))
            .collect();
        links.extend(
            (0..100 * seed).map(|_| (random.random_range(0..500), random.random_range(0..500))),
        );
        assert_eq!(
            length(&Graph::from_links(500, &links).unwrap(), TourKind::Auto),
            Ok(500)
        );
    }
}

#[test]
fn auto_repeats_just_one_node_of_an_odd_grid() {
    assert_eq!(length(&generated("grid:15x15"), TourKind::Auto), Ok(226));
}

#[test]
fn graphs_too_large_to_search_get_a_tour_all_the_same() {
    assert!(length(&generated("random:20000:40000"), TourKind::Auto).unwrap() < 24_000);
    assert_eq!(
        length(&generated("path:100000"), TourKind::Auto),
        Ok(199_998)
    );
    let two_hubs: Vec<_> = (2..30_000)
        .flat_map(|node| [(0, node), (1, node)])
        .collect();
    assert!(
        length(
            &Graph::from_links(30_000, &two_hubs).unwrap(),
            TourKind::Auto
        )
        .unwrap()
            < 60_000
    );
}

#[test]
fn an_oriented_ring_is_toured_by_port_zero() {
    for nodes in [2, 3, 8] {
        for kind in [TourKind::Auto, TourKind::Ring] {
            assert_eq!(
                checked_tour(&generated(&format!("ring:{nodes}")), kind)
                    .unwrap()
                    .ports,
                vec![0; nodes]
            );
        }
    }
}

#[test]
fn an_euler_tour_crosses_every_link_once() {
    for spec in [
        "torus:4x5",
        "torus:1x3",
        "torus:2x2",
        "complete:7",
        "ring:2",
    ] {
        let graph = generated(spec).shuffle_ports(5);
        let tour = checked_tour(&graph, TourKind::Eulerian).unwrap();
        let mut used_ports = HashSet::new();
        tour.ports.iter().fold(tour.start, |node, &port| {
            let end = graph.follow(node, port);
            used_ports.extend([(node, port), (end.to, end.entry)]);
            end.to
        });
        assert_eq!(
            (tour.ports.len(), used_ports.len()),
            (graph.link_count(), 2 * graph.link_count())
        );
    }
}

#[test]
fn a_tour_that_does_not_fit_is_refused_with_the_reason() {
    let reason = |graph: &Graph, kind| length(graph, kind).unwrap_err().to_string();
    assert!(
        reason(&generated("ring:8").shuffle_ports(1), TourKind::Ring)
            .contains("not an oriented ring")
    );
    assert!(
        reason(&generated("grid:2x3"), TourKind::Eulerian)
            .contains("node \"1\" has the odd degree 3")
    );
    assert!(
        reason(&read("a b\nb c\n"), TourKind::Hamiltonian)
            .contains("falls apart without node \"b\"")
    );
    assert!(
        reason(&generated("grid:5x5"), TourKind::Hamiltonian).contains("has no Hamiltonian cycle")
    );
    let part = [NodeId(0), NodeId(1)];
    assert_eq!(
        tour(&generated("path:3"), &part, TourKind::Dfs),
        Err(TourError::NotAComponent)
    );
}

#[test]
fn renaming_the_nodes_changes_no_tour() {
    for graph in (0..20).map(|seed| random_graph(seed, 30)) {
        let names = graph
            .node_ids()
            .map(|node| Node::new(format!("n{}", 99 - node.0), None, None));
        let renamed = with_nodes(&graph, names.collect());
        for kind in [TourKind::Auto, TourKind::Dfs] {
            assert_eq!(checked_tour(&renamed, kind), checked_tour(&graph, kind));
        }
    }
}
