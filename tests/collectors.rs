//! The claim of `examples/collectors.rhai`.

use std::collections::BTreeSet;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde_json::Value;

use crate::{
    harness::{Cluster, repository, result_of},
    readings::put,
};

/// Every fourth node has no file.
fn sensor(node: u32) -> Option<String> {
    (node % 4 != 3).then(|| format!("value {node}"))
}

#[test]
fn both_collectors_end_with_the_reading_of_every_node_that_either_visited() {
    const MOST_NODES: u32 = 12;
    let cluster = Cluster::new("");
    for (node, text) in (0..MOST_NODES).flat_map(|node| Some((node, sensor(node)?))) {
        put(&cluster, &format!("files/{node}/sensor"), text + "\n");
    }
    (0..60).into_par_iter().for_each(|seed| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let nodes = rng.random_range(2..=MOST_NODES);
        let links = rng.random_range(nodes - 1..=(2 * nodes).min(nodes * (nodes - 1) / 2));
        let starts = [0; 2].map(|_| rng.random_range(0..nodes));
        let labels = [rng.random_range(1..4), rng.random_range(4..7)];
        let mut delays = [0, 0];
        delays[rng.random_range(0..2)] = rng.random_range(0..4_u32.pow(seed as u32 % 5));
        let agents = [0, 1].map(|it| format!("{}@{}+{}", labels[it], starts[it], delays[it]));
        let model = ["", "--parachute", "--explore dfs"][seed as usize % 3];
        let arguments = format!(
            "simulate random:{nodes}:{links}:{seed} --shuffle-ports {seed} {} {model} --goal gather --readings files",
            agents.join(" ")
        );
        let script = repository().join("examples/collectors.rhai");
        let (result, trace) = result_of(cluster.rdv(&arguments).arg("--algorithm").arg(script));
        assert_eq!(result["outcome"], "reached", "{arguments}");

        let moves = trace.lines().map(|line| line.parse::<Value>().unwrap());
        let arrivals = moves.map(|it| it["to"].as_str().unwrap().parse().unwrap());
        let made: BTreeSet<String> = arrivals.chain(starts).flat_map(sensor).collect();
        for agent in [0, 1] {
            let held = result["agents"][agent]["memory"]["readings"].clone();
            let held: BTreeSet<String> = serde_json::from_value(held).unwrap();
            assert_eq!(held, made, "{arguments}");
        }
    });
}
