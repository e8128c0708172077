//! The simulator's time follows the number of steps, whatever makes them more.

use std::fs;

use crate::{
    harness::{Cluster, Run},
    operator::seconds,
    samples::side_by_side,
};

/// They walk as one crowd. Each step looks at another agent and changes its own memory, but for `pad`.
const IN_RHAI: &str = r#"fn step(view) {
    if view.round == 1 { this.pad = []; this.pad.pad(NUMBERS, 1000); }
    this.sum = ((this.sum ?? 0) + (view.others[0].memory.sum ?? view.round)) % 1000;
    leave(0)
}"#;

const IN_PYTHON: &str = r#"from rdv import leave
def step(view, memory):
    if view.round == 1: memory["pad"] = [1000] * NUMBERS
    memory["sum"] = (memory.get("sum", 0) + view.others[0].label) % 1000
    return leave(0)"#;

/// Agents, rounds, and the numbers in a memory.
type Size = (u32, u32, u32);

pub fn ten_times_the_steps() {
    let cluster = Cluster::new("ring:8");
    for (name, source, agents, rounds) in [
        ("a.rhai", IN_RHAI, 1000, 200),
        ("a.py", IN_PYTHON, 100, 300),
    ] {
        let time = |(agents, rounds, numbers): Size| {
            fs::write(
                cluster.folder().join(name),
                source.replace("NUMBERS", &numbers.to_string()),
            )
            .unwrap();
            let agents: String = (1..=agents).map(|label| format!("{label}@0 ")).collect();
            let flags = format!("--goal halt --max-rounds {rounds} --algorithm {name} --json");
            let result = cluster
                .rdv(&format!("simulate ring:8 {agents} {flags}"))
                .json();
            assert_eq!(result["round"], rounds, "{}", result["failure"]);
            seconds(&result)
        };
        for (what, small, large) in [
            ("agents", (agents, rounds, 0), (10 * agents, rounds, 0)),
            ("rounds", (agents, rounds, 0), (agents, 10 * rounds, 0)),
            (
                "rounds and memory",
                (agents, rounds, 300),
                (agents, 10 * rounds, 3000),
            ),
        ] {
            let ratio = side_by_side(
                (&format!("with ten times the {what}, s"), || time(large)),
                (&format!("{name}, s"), || time(small)),
            );
            ratio.judge("times as long", ..=12.0);
        }
    }
}
