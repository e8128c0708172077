//! Real networks and samples, which are kept beside the repository.

use std::fs;

use rdv_topology::{Graph, LoadOptions, Loaded, TourKind, load};

use crate::encodings::resaved;
use crate::graphs::named_links;
use crate::reading::{outline, try_read};
use crate::round_trip::assert_survives_every_format;
use crate::tours::checked_tour;
use crate::writers::{link_names, sorted_pairs};

fn path(file: &str) -> String {
    format!(
        "{}/../../shared/topologies/{file}",
        env!("CARGO_MANIFEST_DIR")
    )
}

fn loaded(file: &str) -> Loaded {
    load(&path(file), &LoadOptions::default()).unwrap()
}

/// The rows of expected.tsv: file, nodes, links, components, diameter, tour_e.
fn expected() -> Vec<Vec<String>> {
    let table = fs::read_to_string(path("expected.tsv")).unwrap();
    let rows: Vec<_> = table
        .lines()
        .skip(1)
        .map(|row| row.split('\t').map(String::from).collect())
        .collect();
    assert!(!rows.is_empty());
    rows
}

#[test]
#[ignore = "reads ../shared"]
fn every_file_gives_its_figures_and_survives_every_format() {
    for row in expected() {
        let graph = loaded(&row[0]).graph;
        let diameter = graph.diameter().unwrap() as usize;
        let figures = [
            graph.node_count(),
            graph.link_count(),
            graph.components().len(),
            diameter,
        ];
        assert_eq!(
            figures.map(|figure| figure.to_string()),
            row[1..5],
            "{}",
            row[0]
        );
        assert_survives_every_format(&graph);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn auto_is_no_longer_than_christofides_tour() {
    for row in expected().into_iter().filter(|row| row[5] != "-") {
        let graph = loaded(&row[0]).graph;
        for graph in [graph.shuffle_ports(1), graph] {
            let rounds = checked_tour(&graph, TourKind::Auto).unwrap().ports.len() - 1;
            assert!(rounds <= row[5].parse().unwrap(), "{}: {rounds}", row[0]);
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_zoo_networks_gml_and_graphml_have_the_same_nodes_and_links() {
    let nodes = |graph: &Graph| {
        graph
            .node_ids()
            .map(|node| graph.node(node).clone())
            .collect::<Vec<_>>()
    };
    for row in expected()
        .iter()
        .filter(|row| !row[0].starts_with("samples/") && row[0].ends_with(".gml"))
    {
        let [gml, graphml] =
            [row[0].clone(), row[0].replace(".gml", ".graphml")].map(|file| loaded(&file).graph);
        assert_eq!(nodes(&gml), nodes(&graphml), "{}", row[0]);
        assert_eq!(named_links(&gml), named_links(&graphml), "{}", row[0]);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_samples_have_their_labels_ports_and_warnings() {
    for (file, part) in [
        ("undeclared-parallel.gml", "3=core:"),
        (
            "string-ids-1252.gml",
            "zh=Zürich:ge ge=Genève:zh,rd rd=R&D:ge",
        ),
        ("yed-groups.graphml", "n0=Gateway:"),
        ("defaults-and-chains.dot", "e=East:"),
        ("ports.dot", "a:c,b"),
        ("interfaces.dot", "spine:leaf1,leaf2"),
        ("spreadsheet.csv", "Köln:Bonn,Mainz"),
        ("ports.csv", "a:c,b"),
        ("by-index.json", "0=a:1 1=b:0,2 2=c:1"),
    ] {
        let outline = outline(&loaded(&format!("samples/{file}")).graph);
        assert!(outline.contains(part), "{file}: {outline}");
    }
    assert!(loaded("samples/both-ways.dot").warnings[0].contains("directions are ignored"));
}

#[test]
#[ignore = "reads ../shared"]
fn every_sample_reads_the_same_when_saved_again() {
    for row in expected()
        .iter()
        .filter(|row| row[0].starts_with("samples/"))
    {
        let bytes = fs::read(path(&row[0])).unwrap();
        let text = String::from_utf8(bytes.clone())
            .unwrap_or_else(|_| encoding_rs::WINDOWS_1252.decode(&bytes).0.into_owned());
        for (change, bytes) in resaved(&text) {
            let again =
                try_read(bytes).unwrap_or_else(|error| panic!("{}, {change}: {error}", row[0]));
            assert_eq!(again.graph, loaded(&row[0]).graph, "{}, {change}", row[0]);
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn no_reported_file_is_taken_for_another_graph() {
    let table = fs::read_to_string(path("reported/expected.tsv")).unwrap();
    assert!(table.lines().count() > 1);
    for row in table.lines().skip(1) {
        let [file, must, links] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}");
        };
        let outcome = load(&path(&format!("reported/{file}")), &LoadOptions::default());
        let holds = match &outcome {
            Err(_) => must.ends_with("refuse"),
            Ok(loaded) => {
                let expected = links.split('|').filter_map(|link| link.split_once('~'));
                let is_right = link_names(&loaded.graph, false) == sorted_pairs(expected);
                must != "refuse" && is_right
                    || must == "read-or-warn" && !loaded.warnings.is_empty()
            }
        };
        assert!(holds, "{file}: {outcome:?}");
    }
}
