//! How short the `auto` tour is and how long it takes to find, beside the depth-first tour.
//!
//! `cargo bench -p rdv-topology --bench tours [-- TOPOLOGY...]`

use std::error::Error;
use std::time::Instant;

use rdv_topology::{LoadOptions, TourKind, load, tour};

const TOPOLOGIES: [&str; 12] = [
    "torus:6x6",
    "random:50:70",
    "grid:31x31",
    "grid:25x40",
    "hypercube:10",
    "complete:1000",
    "random:1000:1200",
    "random:1000:2000",
    "random:1000:6000",
    "grid:1000x1000",
    "grid:999x999",
    "random:1000000:2000000",
];

fn main() -> Result<(), Box<dyn Error>> {
    let mut sources: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    if sources.is_empty() {
        sources.extend(TOPOLOGIES.map(String::from));
    }
    let mut options = LoadOptions::default();
    options.shuffle_ports = Some(1);
    println!(
        "{:>8} {:>8} {:>8} {:>8}  topology",
        "nodes", "dfs E", "auto E", "seconds"
    );
    for source in sources {
        let graph = load(&source, &options)?.graph;
        let component = graph.components().swap_remove(0);
        let began = Instant::now();
        let auto = tour(&graph, &component, TourKind::Auto)?.ports.len() - 1;
        let seconds = began.elapsed().as_secs_f64();
        let dfs = tour(&graph, &component, TourKind::Dfs)?.ports.len() - 1;
        println!(
            "{:>8} {dfs:>8} {auto:>8} {seconds:>8.3}  {source}",
            component.len()
        );
    }
    Ok(())
}
