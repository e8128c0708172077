//! `all:N`, files of many graphs, sparse6, and a graph in one word.

use std::{
    collections::BTreeSet,
    fs,
    process::{Command, Stdio},
};

use rdv_topology::{Family, Graph, LoadOptions, load, load_bytes, load_family};
use tempfile::NamedTempFile;

use crate::reading::read;

fn family(source: &str) -> Family {
    load_family(source, &LoadOptions::default()).unwrap().0
}

fn file_of(text: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    file
}

fn graphs_in(text: impl AsRef<[u8]>) -> Vec<Graph> {
    let family = family(file_of(text).path().to_str().unwrap());
    let graphs = (0..family.count()).map(|index| Graph::clone(&family.graph(index)));
    graphs.collect()
}

fn links(graph: &Graph) -> Vec<(u32, u32)> {
    graph.links().map(|link| (link.a.0, link.b.0)).collect()
}

fn refusal(source: &str, graph: Option<usize>) -> String {
    let mut options = LoadOptions::default();
    options.graph = graph;
    load(source, &options).unwrap_err().to_string()
}

#[test]
fn all_has_as_many_connected_graphs_as_there_are() {
    for (nodes, count) in (2..).zip([1, 2, 6, 21, 112, 853, 11_117]) {
        let family = family(&format!("all:{nodes}"));
        assert_eq!(family.count(), count);
        let graphs = Vec::from_iter((0..count).map(|index| family.graph(index)));
        assert!(graphs.iter().all(|it| it.components()[0].len() == nodes));
        assert!(graphs.is_sorted_by_key(|graph| graph.link_count()));
    }
}

#[test]
fn the_numbers_of_the_graphs_never_change() {
    let family = family("all:4");
    let words = Vec::from_iter((0..6).map(|index| family.graph(index).to_word()));
    assert_eq!(
        words,
        [
            "ports:1,2/0,3/0/1",
            "ports:1,2,3/0/0/0",
            "ports:1,2/0,3/0,3/1,2",
            "ports:1,2,3/0,2/0,1/0",
            "ports:1,2,3/0,2,3/0,1/0,1",
            "ports:1,2,3/0,2,3/0,1,3/0,1,2"
        ]
    );
}

fn nauty(program: &str, arguments: &[&str], input: Stdio) -> String {
    let mut command = Command::new(format!("nauty-{program}"));
    let output = command.args(arguments).stdin(input).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn graph6(graph: &Graph) -> String {
    let (nodes, links) = (graph.node_count() as u32, links(graph));
    let pairs = (1..nodes).flat_map(|b| (0..b).map(move |a| (a, b)));
    let bits = Vec::from_iter(pairs.map(|pair| u8::from(links.contains(&pair))));
    let digit = |bits: &[u8]| (0..6).fold(0, |sum, at| 2 * sum + bits.get(at).unwrap_or(&0));
    let digits = [nodes as u8].into_iter().chain(bits.chunks(6).map(digit));
    digits.map(|it| char::from(63 + it)).chain(['\n']).collect()
}

#[test]
#[ignore = "needs Debian's nauty"]
fn nauty_finds_the_same_graphs_and_writes_them_in_both_formats() {
    let canonical = |lines: &str| {
        let input = file_of(lines).reopen().unwrap();
        BTreeSet::from_iter(
            nauty("labelg", &["-q"], input.into())
                .lines()
                .map(String::from),
        )
    };
    for nodes in 2..=8 {
        let geng = |flags| nauty("geng", &[flags, &nodes.to_string()], Stdio::null());
        let family = family(&format!("all:{nodes}"));
        let ours = String::from_iter((0..family.count()).map(|it| graph6(&family.graph(it))));
        assert_eq!(canonical(&ours), canonical(&geng("-cq")), "{nodes} nodes");

        let theirs = graphs_in(geng("-q"));
        assert_eq!(String::from_iter(theirs.iter().map(graph6)), geng("-q"));
        assert_eq!(graphs_in(geng("-qsh")), theirs, "{nodes} nodes");
    }
}

#[test]
fn sparse6_has_loops_and_parallel_links() {
    for text in [":Fa@x^", ">>sparse6<<:Fa@x^\r\n"] {
        assert_eq!(links(&read(text)), [(0, 1), (0, 2), (1, 2), (5, 6)]);
    }
    // Entries of two bits: 10 and 00 link node 1 to node 0 twice, and 01 links it to itself.
    assert_eq!(links(&read(":A`")), [(0, 1), (0, 1), (1, 1)]);
}

#[test]
fn a_graph_of_a_family_is_the_one_that_its_line_gives_alone() {
    let lines = ["Cx", ":Fa@x^", "C~", ":A`"];
    assert_eq!(graphs_in(lines.join("\n")), lines.map(read));

    let mut options = LoadOptions::default();
    (options.graph, options.shuffle_ports) = (Some(2), Some(5));
    let picked = load_bytes(lines.join("\n").as_bytes(), "many", &options).unwrap();
    assert_eq!(picked.graph, read("C~").shuffle_ports(5));
}

#[test]
fn mistakes_with_families_name_the_fix() {
    assert!(refusal("all:4", None).contains("--graph INDEX, from 0 to 5"));
    assert!(
        refusal("all:4", Some(6)).contains("no graph 6; --graph counts from 0, and the last is 5")
    );
    assert!(refusal("ring:4", Some(1)).contains("no graph 1"));
    for source in ["all:1", "all:9", "all:x", "all:"] {
        assert!(refusal(source, None).contains("N from 2 to 8"), "{source}");
    }
    let broken = file_of("Cx\nC~\nDx\n");
    let error = load_family(broken.path().to_str().unwrap(), &LoadOptions::default());
    assert!(
        error
            .unwrap_err()
            .to_string()
            .contains("line 3: graph6 needs 2 characters")
    );
}

#[test]
fn a_graph_in_one_word_keeps_its_names_and_ports() {
    let generated = ["torus:1x2", "ring:2", "ring:1", "path:1", "random:9:20:3"];
    let generated = generated.map(|it| load(it, &LoadOptions::default()).unwrap().graph);
    let named = read("graph { \"a=b/c,%41\" -- \"Zürich 1\" -- 0 -- 0; 3; lone }");
    for graph in generated.into_iter().chain([named]) {
        let graph = graph.shuffle_ports(3);
        let again = load(&graph.to_word(), &LoadOptions::default()).unwrap();
        assert!(again.graph.is_same_network(&graph), "{}", graph.to_word());
    }
    assert!(refusal("ports:1/", None).contains("node 0 lists 1, which does not list it"));
    assert!(refusal("ports:1,1/0,0", None).contains("does not lead to another port"));
    assert!(refusal("ports:a/b", None).contains("\"a\" is no node's place"));
}
