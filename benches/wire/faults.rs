//! What a fault costs the runs that it does not touch.

use std::{
    fs,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

use crate::{
    harness::{Cluster, metric},
    samples::side_by_side,
};

const SAMPLE: Duration = Duration::from_secs(4);
const BETWEEN_KILLS: Duration = Duration::from_millis(200);

/// Label 1 crosses the link from node 1 to node 0 back and forth, counting to `work` at each step.
fn shuttles(runs: usize, work: u32) -> Cluster {
    let cluster = Cluster::up("ring:10");
    let script = format!(
        "fn step(view) {{ if view.label != 1 {{ return halt(); }} \
         for i in 0..{work} {{ }} leave(view.round % 2) }}"
    );
    fs::write(cluster.folder().join("shuttle.rhai"), script).unwrap();
    for _ in 0..runs {
        cluster.detach("1@1 2@4 --algorithm shuttle.rhai");
    }
    cluster
}

/// Moves onto node 0 a second, while node 7 of `flapping` is killed and started again.
fn speed(cluster: &Cluster, flapping: &Cluster) -> f64 {
    let (node, done) = (cluster.process("0"), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                flapping.kill("7");
                flapping.repair();
                thread::sleep(BETWEEN_KILLS);
            }
        });
        let (before, started) = (metric(&node, "rdv_arrivals_total"), Instant::now());
        thread::sleep(SAMPLE);
        let moves = metric(&node, "rdv_arrivals_total") - before;
        done.store(true, Ordering::Relaxed);
        moves as f64 / started.elapsed().as_secs_f64()
    })
}

pub fn far_fault() {
    // Killing and starting take the machine's time, so the baseline does that too, to an idle cluster.
    let idle = Cluster::up("ring:10");
    for (what, runs, work) in [("one slow run", 1, 30_000), ("500 light runs", 500, 0)] {
        let cluster = shuttles(runs, work);
        let ratio = side_by_side(
            (&format!("{what}, moves a second, node 7 flapping"), || {
                speed(&cluster, &cluster)
            }),
            ("the same, with the fault in another cluster", || {
                speed(&cluster, &idle)
            }),
        );
        // Without recoveries, every move that was counted is committed in the end.
        assert_eq!(metric(&cluster.process("clock"), "rdv_recoveries_total"), 0);
        ratio.judge("with the fault, against without", 0.8..);
    }
}
