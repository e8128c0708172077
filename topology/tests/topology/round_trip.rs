use std::collections::HashSet;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rdv_topology::{Format, Graph, Node};

use crate::graphs::{random_graph, with_nodes};
use crate::reading::{generated, read};

#[rustfmt::skip]
const AWKWARD: &[&str] = &[
    "a", "A", "0", "7", "007", "-1", "1.0", "1e5", "NaN", "null", "true", " ", "\t", "\n", "\r", "\r\n", "\u{a0}",
    "\u{1}", "\u{1a}", "\u{85}", "\u{feff}", "\"", "'", "\\", "\\N", "\\n", ",", ";", "|", ":", "#", "%", "//", "/*",
    "=", "+", "-", "@", "--", "->", "<", ">", "[", "]", "]]>", "{", "}", "(", "&", "&amp;", "&#10;", "é", "東京", "🦀",
    "graph", "graph [", "node", "source", "target", "topology:", "\n*Vertices", ">>graph6<<", "=SUM(A1)",
];

fn awkward_graph(seed: u64) -> Graph {
    let graph = random_graph(seed, 8);
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let text = |random: &mut ChaCha8Rng| -> String {
        (0..random.random_range(1..4))
            .map(|_| *AWKWARD.choose(random).unwrap())
            .collect()
    };
    let (mut nodes, mut names) = (Vec::new(), HashSet::new());
    while nodes.len() < graph.node_count() {
        let name = text(&mut random);
        let label = [None, Some(name.clone()), Some(text(&mut random))]
            .choose(&mut random)
            .unwrap()
            .clone();
        let position = random
            .random_bool(0.5)
            .then(|| (random.random_range(-180.0..180.0), random.random()));
        if names.insert(name.clone()) {
            nodes.push(Node::new(name, label, position));
        }
    }
    with_nodes(&graph, nodes)
}

pub fn written(graph: &Graph, format: Format) -> String {
    let mut bytes = Vec::new();
    graph.write(format, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[track_caller]
pub fn assert_survives_every_format(graph: &Graph) {
    for &format in Format::WRITABLE {
        let text = written(graph, format);
        let again = std::panic::catch_unwind(|| read(&text)).unwrap_or_else(|_| panic!("{text}"));
        match format {
            Format::Csv => assert_eq!(again.describe_as_json(), graph.describe_as_json(), "{text}"),
            _ => assert_eq!(&again, graph, "{text}"),
        }
    }
    assert_eq!(&read(graph.to_json()), graph);
}

#[test]
fn what_is_written_reads_back_the_same_whatever_the_names() {
    (0..1500)
        .map(awkward_graph)
        .for_each(|graph| assert_survives_every_format(&graph));
}

#[test]
fn generated_graphs_read_back_the_same() {
    for spec in [
        "ring:1",
        "ring:2",
        "path:1",
        "ring:8",
        "torus:2x2",
        "hypercube:3",
        "complete:30",
    ] {
        assert_survives_every_format(&generated(spec));
    }
}

#[test]
fn no_cell_of_a_csv_file_is_a_formula() {
    for graph in (0..300).map(awkward_graph) {
        let text = written(&graph, Format::Csv);
        for row in csv::Reader::from_reader(text.as_bytes()).records() {
            assert!(
                !row.unwrap()
                    .iter()
                    .any(|cell| cell.starts_with(['=', '+', '-', '@', '\t', '\r'])),
                "{text}"
            );
        }
    }
}

#[test]
fn names_that_look_like_numbers_are_written_as_text() {
    let graph = read("graph { 007 -- 7 }");
    for &format in Format::WRITABLE {
        let text = written(&graph, format);
        assert!(text.contains("\"007\"") && text.contains("\"7\""), "{text}");
    }
}

#[test]
fn parallel_links_are_declared_to_the_readers_that_ask() {
    assert!(written(&generated("ring:2"), Format::Gml).contains("multigraph 1"));
    assert!(written(&generated("ring:2"), Format::Json).contains("\"multigraph\": true"));
    assert!(written(&generated("ring:3"), Format::Json).contains("\"multigraph\": false"));
}

/// Found by fuzzing.
#[test]
fn text_within_a_cell_decides_neither_the_format_nor_the_header() {
    for name in [
        "a\ntopology:\n  nodes: b",
        "a\nedge [ source x target y\nb c\nd e\nf g",
        "a\n*Vertices 2",
    ] {
        assert_survives_every_format(&with_nodes(
            &generated("path:1"),
            vec![Node::new(name, None, None)],
        ));
    }
}
