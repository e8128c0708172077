//! Agents that use boards, and many that see each other.

use std::fs;

use crate::{
    floor::beside_floor,
    harness::{Cluster, Run},
    operator::moves_a_second,
    samples::{Samples, pairs, side_by_side, timed},
};

pub fn boards() {
    let cluster = Cluster::up("ring:8");
    for (name, count) in [
        ("board", r#"write("visits", (view.board.visits ?? 0) + 1)"#),
        ("memory", "this.visits = (this.visits ?? 0) + 1"),
    ] {
        let script = format!("fn step(view) {{ {count}; leave(0) }}");
        fs::write(cluster.folder().join(format!("{name}.rhai")), script).unwrap();
    }
    let rate = |flags| {
        moves_a_second(
            &cluster,
            &format!("1@0 --goal halt --max-rounds 20000 {flags}"),
        )
    };
    let ratio = side_by_side(
        ("moves a second, writing a board at every hop", || {
            rate("--algorithm board.rhai --boards")
        }),
        ("moves a second, counting in memory", || {
            rate("--algorithm memory.rhai")
        }),
    );
    ratio.judge("with boards, against without", 0.8..);
}

pub fn disperse() {
    let cluster = Cluster::up("grid:16x16");
    fs::copy(
        crate::harness::repository().join("examples/disperse.rhai"),
        cluster.folder().join("disperse.rhai"),
    )
    .unwrap();
    let agents: Vec<String> = (1..=256).map(|label| format!("{label}@0")).collect();
    let arguments = format!(
        "{} --goal disperse --algorithm disperse.rhai",
        agents.join(" ")
    );
    cluster.assert_exact(&cluster.detach(&arguments), &arguments);
    let ratio = beside_floor(256, "moves a second of 256 agents that disperse", || {
        moves_a_second(&cluster, &arguments)
    });
    ratio.judge("times the floor", 1.0..);
    let arguments = format!("simulate grid:16x16 {arguments}");
    let simulate = |_| timed(|| drop(cluster.rdv(&arguments).succeed()));
    (0..pairs())
        .map(simulate)
        .collect::<Samples>()
        .judge("the same in `simulate`, s", ..=2.0);
}
