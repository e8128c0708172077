//! `--latency`. That a move takes no less is certain; that it takes little more is for the benchmark.

use std::fs;

use rdv_clock_sync::Latency;
use serde_json::Value;

use super::WALKER;
use crate::harness::{Cluster, Run, result_of};

/// The first two are 1,146 km apart, and the last two 2,788 km.
const CITIES: &str = r#"graph [
    node [ id 0 label "New York" Longitude -74.00597 Latitude 40.71427 ]
    node [ id 1 label "Chicago" Longitude -87.65005 Latitude 41.85003 ]
    node [ id 2 label "Seattle" Longitude -122.33207 Latitude 47.60621 ]
    edge [ source 0 target 1 ] edge [ source 1 target 2 ]
]"#;

fn millis_a_move(result: &Value) -> f64 {
    1000.0 * result["seconds"].as_f64().unwrap() / result["agents"][0]["moves"].as_f64().unwrap()
}

#[test]
fn a_latency_is_on_every_link_until_it_is_taken_away() {
    let cluster = Cluster::new("ring:4");
    cluster.rdv("up ring:4 --latency 20ms").succeed();
    cluster.kill("2");
    cluster.repair();
    cluster.rdv("heal").succeed();
    let run = cluster.detach(WALKER);
    cluster.assert_exact(&run, WALKER);
    assert!(millis_a_move(&cluster.show(&run)) >= 20.0);
    assert_eq!(cluster.status()["latency"], "20ms");

    cluster
        .rdv("up --latency 0ms")
        .refuse("is up with another --latency");
    cluster.rdv("down").succeed();
    assert_eq!(
        cluster.rdv("up --latency 0ms --json").json()["latency"],
        Value::Null
    );
}

#[test]
fn geo_is_the_time_of_light_in_fibre() {
    let place = Cluster::new("cities.gml");
    let file = place.folder().join("cities.gml");
    fs::write(&file, CITIES).unwrap();
    let graph = rdv_topology::load(file.to_str().unwrap(), &Default::default())
        .unwrap()
        .graph;
    let micros = Latency::Geo.of_ports(&graph).unwrap();
    let tenths = Vec::from_iter(micros.concat().iter().map(|it| it / 100));
    assert_eq!(tenths, [56, 56, 136, 136]);

    let arguments = format!("cities.gml {WALKER}");
    let run = || place.rdv(&format!("run {arguments} --latency geo"));
    assert!(millis_a_move(&run().arg("--json").json()) >= 5.6);
    assert_eq!(
        result_of(&mut run()),
        result_of(&mut place.rdv(&format!("simulate {arguments}")))
    );
}

#[test]
fn a_latency_that_cannot_be_is_refused_before_anything_starts() {
    let place = Cluster::new("ring:4");
    let write = |name, text: String| fs::write(place.folder().join(name), text).unwrap();
    write("partly.gml", CITIES.replace("Latitude 41.85003", ""));
    write("drawn.gml", CITIES.replace("41.85003", "418"));
    for (arguments, words) in [
        (
            "ring:4 --latency geo",
            "Longitude and Latitude of every node, and this topology has none",
        ),
        ("partly.gml --latency geo", "node 1 (Chicago) has none"),
        ("drawn.gml --latency geo", "not on the globe"),
        ("ring:4 --latency 5", "write a time with its unit"),
        ("ring:4 --latency -5ms", "write a time with its unit"),
        ("ring:4 --latency 1h", "at most 2s"),
    ] {
        place.rdv(&format!("up {arguments}")).refuse(words);
        place.rdv(&format!("run {arguments} 1@0 2@1")).refuse(words);
    }
    assert!(!place.directory().exists());
}
