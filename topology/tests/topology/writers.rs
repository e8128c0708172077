//! Random graphs, as NetworkX and nauty write them, are never misread in silence.

use std::collections::BTreeMap;
use std::env;
use std::process::{Command, Stdio};

use rdv_topology::{Graph, LoadOptions, load_bytes};
use serde::Deserialize;

/// A line of what `writers.py` prints.
#[derive(Deserialize)]
struct Case {
    writer: String,
    extension: String,
    text: String,
    /// None where the format cannot hold a node without links.
    nodes: Option<usize>,
    links: Vec<(String, String)>,
    /// We claim to read it, so a refusal or a warning is no excuse.
    must_be_read: bool,
}

pub fn sorted_pairs<'a>(
    pairs: impl Iterator<Item = (&'a str, &'a str)>,
) -> Vec<(&'a str, &'a str)> {
    let mut pairs = Vec::from_iter(pairs.map(|(a, b)| (a.min(b), a.max(b))));
    pairs.sort_unstable();
    pairs
}

pub fn link_names(graph: &Graph, by_label: bool) -> Vec<(&str, &str)> {
    let name = |node| {
        graph
            .label(node)
            .filter(|_| by_label)
            .unwrap_or(graph.name(node))
    };
    sorted_pairs(graph.links().map(|link| (name(link.a), name(link.b))))
}

fn outcome(case: &Case, file: &str) -> &'static str {
    let Ok(loaded) = load_bytes(case.text.as_bytes(), file, &LoadOptions::default()) else {
        return "refused";
    };
    let expected = sorted_pairs(case.links.iter().map(|(a, b)| (&**a, &**b)));
    let is_right = link_names(&loaded.graph, case.extension == "gml") == expected
        && case
            .nodes
            .is_none_or(|nodes| nodes == loaded.graph.node_count());
    // Dropped directions explain no other difference.
    let is_warned = loaded
        .warnings
        .iter()
        .any(|it| !it.contains("directions are ignored"));
    match (is_right, is_warned) {
        (true, false) => "right",
        (true, true) => "right, with a warning",
        (false, true) => "warned",
        (false, false) => "misread",
    }
}

#[test]
#[ignore = "needs Debian's nauty, and a PYTHON that has NetworkX"]
fn nothing_that_networkx_or_nauty_writes_is_misread_in_silence() {
    let output = Command::new(env::var("PYTHON").unwrap_or("python3".into()))
        .arg(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/topology/writers.py"
        ))
        .arg(env::var("RDV_GRAPHS").unwrap_or("200".into()))
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    assert!(output.status.success());
    let (mut counts, mut failures) = (BTreeMap::new(), BTreeMap::new());
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        let case: Case = serde_json::from_str(line).unwrap();
        for file in ["net", "net.txt", &format!("net.{}", case.extension)] {
            let outcome = outcome(&case, file);
            *counts.entry(outcome).or_insert(0) += 1;
            if outcome == "misread" || case.must_be_read && !outcome.starts_with("right") {
                let shortest = failures
                    .entry((case.writer.clone(), outcome))
                    .or_insert_with(|| case.text.clone());
                if case.text.len() < shortest.len() {
                    shortest.clone_from(&case.text);
                }
            }
        }
    }
    println!("{counts:?}");
    assert!(failures.is_empty(), "{failures:#?}");
    assert!(counts["right"] > 1000 && counts["refused"] > 1000);
}
