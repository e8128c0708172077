//! How long a user waits: for a run, for a large cluster, and for a repair.

use std::{thread, time::Duration};

use crate::{
    harness::{Cluster, Run, metric, rdv, wait_until},
    operator::{moves, seconds},
    samples::{Samples, in_pairs, pairs, timed},
};

pub fn start() {
    let times: Samples = (0..21)
        .map(|_| timed(|| drop(rdv("run ring:8 5@0 12@3").succeed())))
        .collect();
    times.judge("rdv run ring:8 5@0 12@3, s", ..=0.15);
    let waits = "run ring:8 1000000000000@0 1000000000001@3 --algorithm cheap";
    (0..21)
        .map(|_| timed(|| drop(rdv(waits).succeed())))
        .collect::<Samples>()
        .judge("the same with 10^13 idle rounds, s", ..=1.0);
}

pub fn scale() {
    let up = |nodes: usize| {
        let topology = format!("random:{nodes}:{}:1", 2 * nodes);
        // So that neither size is timed on memory that the other has just freed.
        drop(Cluster::up(&topology));
        let cluster = Cluster::new(&topology);
        (timed(|| drop(cluster.repair())), cluster)
    };
    let (agents, mut small) = ("5@0 12@500+4", Vec::new());
    let ratio = in_pairs(
        pairs().min(3),
        ("up on 4,000 nodes and 8,000 links, s", || up(4000).0),
        ("up on 1,000 nodes and 2,000 links, s", || {
            let (seconds, cluster) = up(1000);
            let run = cluster.detach(agents);
            cluster.assert_exact(&run, agents);
            small.push((seconds, cluster.show(&run)));
            seconds
        }),
    );
    ratio.judge("4,000 against 1,000", ..=4.5);
    Samples::from_iter(small.iter().map(|(up, _)| *up)).judge("1,000 by itself, s", ..=20.0);
    let what = format!("a run of {} moves there, exact, s", moves(&small[0].1));
    Samples::from_iter(small.iter().map(|(_, run)| seconds(run))).print(&what);
}

pub fn recovery() {
    let cluster = Cluster::up("ring:8");
    cluster.detach("--parachute 1023@0 1@4+4000000000");
    let sample = |index: u64| {
        let daemon = cluster.process("3");
        cluster.kill("3");
        // Long enough for its neighbours to reach their longest backoff, at a varying phase of it.
        thread::sleep(Duration::from_millis(1000 + 37 * index));
        timed(|| {
            cluster.repair();
            wait_until("a move onto the restarted daemon", || {
                metric(&daemon, "rdv_arrivals_total") > 0
            });
        })
    };
    (0..pairs() as u64)
        .map(sample)
        .collect::<Samples>()
        .judge("from `rdv up` to a move onto the killed node, s", ..=0.5);
}
