use rdv_topology::{LoadOptions, Node, load};

use super::*;

fn generated(spec: &str) -> Graph {
    load(spec, &LoadOptions::default()).unwrap().graph
}

/// A copy of a generated graph, as if it were read from a file with these coordinates.
fn from_file(graph: &Graph, position: impl Fn(usize) -> Option<(f64, f64)>) -> Graph {
    let nodes = graph
        .node_ids()
        .map(|node| Node::new(graph.name(node), None, position(node.index())));
    let ports = graph.node_ids().map(|node| graph.ports(node).to_vec());
    Graph::from_ports(nodes.collect(), ports.collect()).unwrap()
}

fn assert_apart(graph: &Graph, name: &str) {
    let points = Layout::of(graph).unwrap().nodes;
    assert_eq!(points.len(), graph.node_count());
    for (index, point) in points.iter().enumerate() {
        assert!(point.length() < 1e6, "{name}: node {index} is at {point:?}");
        assert!(
            points[..index]
                .iter()
                .all(|other| other.distance(*point) > 0.9),
            "{name}: node {index} overlaps"
        );
    }
}

#[test]
fn no_two_nodes_of_a_generated_graph_overlap() {
    let specs = "ring:3 ring:8 path:1 path:2 path:40 star:2 star:3 star:30 complete:2 complete:9 grid:1x5 grid:3x4 \
        torus:3x5 hypercube:1 hypercube:3 hypercube:4 hypercube:7 tree:2 tree:60:3 random:2:1 random:80:400";
    specs
        .split_whitespace()
        .for_each(|spec| assert_apart(&generated(spec), spec));
}

#[test]
fn no_two_nodes_overlap_whatever_the_coordinates() {
    let graph = generated("random:40:60");
    assert_apart(&from_file(&graph, |_| Some((3.0, 3.0))), "all on one spot");
    assert_apart(
        &from_file(&graph, |node| Some(((node % 2) as f64, 0.0))),
        "on two spots",
    );
    assert_apart(
        &from_file(&graph, |node| Some((0.0, node as f64 * 1e-320))),
        "tiny",
    );
    assert_apart(
        &from_file(&graph, |node| {
            Some((f64::MAX * (node % 3) as f64 / 2.0, f64::MIN))
        }),
        "huge",
    );
    assert_apart(
        &from_file(&graph, |node| (node < 25).then_some((node as f64, 1.0))),
        "some missing",
    );
    assert_apart(
        &Graph::from_links(30, &[(0, 1), (1, 2), (5, 6), (7, 7)]).unwrap(),
        "in pieces",
    );
}

#[test]
fn coordinates_with_room_are_kept_to_scale_with_north_up() {
    let corners = [(10.0, 50.0), (14.0, 50.0), (10.0, 53.0)];
    let points = Layout::of(&from_file(&generated("ring:3"), |node| Some(corners[node])))
        .unwrap()
        .nodes;
    let (east, north) = (points[1] - points[0], points[2] - points[0]);
    assert!(east.x > 0.0 && east.y == 0.0 && north.x == 0.0);
    assert!((north.y / east.x + 0.75).abs() < 1e-9);
}

#[test]
fn the_force_layout_unfolds_a_grid_and_is_the_same_every_time() {
    for spec in ["grid:6x6", "grid:30x30"] {
        let graph = from_file(&generated(spec), |_| None);
        let layout = Layout::of(&graph).unwrap();
        let longest = layout
            .curves
            .iter()
            .map(|curve| curve.from.distance(curve.to))
            .fold(0.0, f64::max);
        let across = layout.nodes[0].distance(layout.nodes[graph.node_count() - 1]);
        assert!(
            across > 0.6 * longest * (graph.node_count() as f64).sqrt(),
            "{spec}: {across} / {longest}"
        );
        assert_eq!(layout.nodes, Layout::of(&graph).unwrap().nodes);
    }
}

#[test]
fn parallel_links_and_loops_each_take_their_own_course() {
    let graph = Graph::from_links(2, &[(0, 1), (1, 0), (0, 1), (0, 0), (0, 0)]).unwrap();
    let curves = Layout::of(&graph).unwrap().curves;
    for (index, curve) in curves.iter().enumerate() {
        assert!(
            curves[..index]
                .iter()
                .all(|other| other.distance_to(curve.at(0.5)) > 0.15),
            "link {index}"
        );
    }
}

#[test]
fn a_link_goes_round_a_node_in_its_way() {
    let graph = from_file(&generated("ring:3"), |node| Some((node as f64, 0.0)));
    let layout = Layout::of(&graph).unwrap();
    let long = graph
        .links()
        .position(|link| link.b.0 - link.a.0 == 2)
        .unwrap();
    assert!(layout.curves[long].distance_to(layout.nodes[1]) > 0.4);
}

#[test]
fn a_graph_past_the_limits_is_refused() {
    let error = check_size(&generated("ring:250001"))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("250001 nodes") && error.contains("too large to draw"),
        "{error}"
    );
}
