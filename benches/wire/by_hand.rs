//! Users' agents in a crowd, beside the plain Python loop that a researcher would write for them.

use std::{fs, ops::RangeToInclusive, process::Command};

use serde_json::Value;

use crate::{
    harness::{Cluster, Run, shared},
    operator::launch,
    samples::{side_by_side, timed},
};

/// The loop and the agents are with the test data.
pub fn beside_loop() {
    compare(16, "independent.rhai", Some(..=1.0));
    compare(8, "independent.py", None);
    compare(16, "independent.py", Some(..=4.0));
    compare(32, "independent.rhai", Some(..=1.0));

    let (cluster, arguments) = (
        Cluster::up("grid:16x16"),
        dispersion(16, "independent.rhai"),
    );
    // This also hands the script to every daemon.
    cluster.assert_exact(&cluster.detach(&arguments), &arguments);
    let simulate = format!("simulate grid:16x16 {arguments}");
    let ratio = side_by_side(
        ("256 scripts on daemons, s", || {
            timed(|| drop(launch(&cluster, &arguments)))
        }),
        ("the same in `simulate`, s", || {
            timed(|| drop(cluster.rdv(&simulate).succeed()))
        }),
    );
    ratio.judge("times the simulator", ..=4.0);
}

fn dispersion(side: u32, agent: &str) -> String {
    let agents: String = (1..=side * side)
        .map(|label| format!("{label}@0 "))
        .collect();
    let agent = shared(&format!("peers/{agent}"));
    format!("{agents} --goal disperse --algorithm {}", agent.display())
}

/// Our whole command is timed, and of theirs only the loop itself.
fn compare(side: u32, agent: &str, target: Option<RangeToInclusive<f64>>) {
    let (grid, count) = (format!("grid:{side}x{side}"), side * side);
    let cluster = Cluster::new(&grid);
    let graph = cluster.folder().join("graph.json");
    fs::write(
        &graph,
        cluster.rdv(&format!("graph {grid} --json")).succeed(),
    )
    .unwrap();
    let simulate = || {
        let mut command = cluster.rdv(&format!(
            "simulate {grid} {} --json",
            dispersion(side, agent)
        ));
        command.env("PYTHONDONTWRITEBYTECODE", "1").json()
    };
    let expected = simulate();
    let by_hand = || {
        let mut command = Command::new("python3");
        command
            .arg("-B")
            .arg(shared("peers/by_hand.py"))
            .arg(count.to_string());
        let result: Value = command.stdin(fs::File::open(&graph).unwrap()).json();
        assert_eq!(
            (&result["round"], &result["cost"]),
            (&expected["round"], &expected["cost"])
        );
        result["seconds"].as_f64().unwrap()
    };
    let ratio = side_by_side(
        (&format!("{agent}, {count} agents, s"), || {
            timed(|| drop(simulate()))
        }),
        ("the loop, s", by_hand),
    );
    match target {
        Some(target) => ratio.judge("times the loop", target),
        None => ratio.print("times the loop"),
    }
}
