//! `rdv graph`, and the topology arguments of every command.

use std::fs::{self, File};
use std::path::Path;

use serde_json::json;
use tempfile::NamedTempFile;

use crate::harness::{Run, rdv, repository};

fn file(content: &str) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    file
}

fn graph_of(path: impl AsRef<Path>, flags: &str) -> std::process::Command {
    let mut command = rdv(&format!("graph {flags}"));
    command.arg(path.as_ref());
    command
}

#[test]
fn the_json_has_the_nodes_their_ports_and_the_figures() {
    let net = file("graph { a [label=Ay, pos=\"1,2\"]; a -- b; c }");
    let expected = json!({
        "nodes": [
            {"name": "a", "label": "Ay", "ports": [{"to": "b", "entry": 0}]},
            {"name": "b", "label": null, "ports": [{"to": "a", "entry": 0}]},
            {"name": "c", "label": null, "ports": []},
        ],
        "links": 1, "components": 2, "diameter": 1,
    });
    assert_eq!(graph_of(&net, "--json").json(), expected);
}

#[test]
fn the_description_says_where_each_port_leads() {
    let expected = "ring:3\n3 nodes, 3 links, an oriented ring, diameter 1\n\n\
        node  ports 0, 1, ... lead to\n0     1, 2\n1     2, 0\n2     0, 1\n";
    assert_eq!(rdv("graph ring:3").succeed(), expected);
    assert!(
        rdv("graph star:1002")
            .succeed()
            .ends_with("and 2 more; --json lists them all\n")
    );
}

#[test]
fn a_name_cannot_move_the_terminals_cursor() {
    let net = file("graph { \"a\x1b[2J\" -- b }");
    assert!(!graph_of(&net, "").succeed().contains('\x1b'));
}

#[test]
fn every_conversion_reads_back_from_standard_input_with_its_ports() {
    let original = rdv("graph torus:2x3 --shuffle-ports 4 --json").json();
    assert_ne!(original, rdv("graph torus:2x3 --json").json());
    for format in ["graphml", "gml", "dot", "csv", "json"] {
        let converted =
            file(&rdv(&format!("graph torus:2x3 --shuffle-ports 4 --to {format}")).succeed());
        assert_eq!(
            rdv("graph - --json")
                .stdin(File::open(&converted).unwrap())
                .json(),
            original,
            "{format}"
        );
    }
}

#[test]
fn warnings_go_to_stderr_and_leave_the_json_whole() {
    let net = file("digraph { a -> b -> a }");
    let finished = graph_of(&net, "--json").finish();
    assert!(
        finished.stderr.starts_with("warning: ")
            && finished.stderr.contains("directions are ignored")
    );
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&finished.stdout).unwrap()["links"],
        1
    );
}

#[test]
fn a_gap_in_the_ports_is_refused_until_they_are_ignored() {
    let net = file("graph {\n  a:1 -- b:1\n}");
    graph_of(&net, "").refuse("line 2: node \"a\" has port 1, which leaves a gap");
    assert_eq!(graph_of(&net, "--json --ignore-ports").json()["links"], 1);
}

#[test]
fn the_format_flag_overrides_the_content() {
    let net = file("a b\n");
    graph_of(&net, "--format GML").refuse("so it is not GML");
    graph_of(&net, "--format pajek").refuse("graphml, gml, dot");
}

#[test]
fn a_generator_over_the_limits_is_refused() {
    rdv("graph complete:1000000").refuse("more links than the limit");
}

#[test]
fn each_example_in_the_manual_is_the_path_that_it_says() {
    let page = fs::read_to_string(repository().join("docs/topologies.md")).unwrap();
    for format in [
        "graphml",
        "gml",
        "dot",
        "csv",
        "json",
        "graph6",
        "containerlab",
        "adjlist",
        "counted",
        "pairs",
        "netlab",
        "kathara",
        "netbox",
    ] {
        let (_, rest) = page.split_once(&format!("```{format}\n")).unwrap();
        let graph = graph_of(file(rest.split_once("```").unwrap().0).path(), "--json").json();
        assert_eq!(
            (&graph["links"], &graph["diameter"]),
            (&json!(2), &json!(2)),
            "{format}"
        );
        if format != "graph6" {
            assert_eq!(graph["nodes"][1]["ports"][0]["to"], "c", "{format}");
        }
    }
}
