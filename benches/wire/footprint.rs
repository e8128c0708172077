//! What must not grow: with the size of the network, or with the runs that have been.

use std::{fs, time::Duration};

use crate::{
    harness::{Cluster, metric},
    operator::{ONE_AGENT, launch, launch_many, moves, parachute_request},
    proxy::Proxy,
    samples::Samples,
};

/// Larger numbers take a byte more as varints, and memory comes in pages.
const NO_GROWTH: std::ops::RangeToInclusive<f64> = ..=1.05;

pub fn network_size() {
    let [small, large] = [8, 512].map(|nodes| {
        let proxy = Proxy::new(Duration::ZERO);
        let cluster = proxy.cluster(&format!("ring:{nodes}"));
        let clock = cluster.process("clock");
        let counts = || {
            [
                metric(&clock, "rdv_orders_total") + metric(&clock, "rdv_reports_total"),
                proxy.link_bytes(),
            ]
        };
        // The first run brings the luggage.
        launch(&cluster, ONE_AGENT);
        let before = counts();
        let moves = moves(&launch(&cluster, ONE_AGENT));
        let after = counts();
        let [messages, bytes] = [0, 1].map(|at| (after[at] - before[at]) as f64 / moves);
        Samples::one(messages).print(&format!("clock messages a move, {nodes} nodes"));
        Samples::one(bytes).print(&format!("bytes a hop, {nodes} nodes"));
        [messages, bytes]
    });
    Samples::one(large[0] / small[0]).judge("clock messages, 512 against 8", NO_GROWTH);
    Samples::one(large[1] / small[1]).judge("bytes, 512 against 8", NO_GROWTH);
}

/// Without the pages of the binary, which all daemons of a machine share.
fn own_megabytes(cluster: &Cluster, process: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", cluster.pid(process))).unwrap();
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:")?.split_whitespace().next());
    kibibytes.unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
}

pub fn memory() {
    let (cluster, request) = (
        Cluster::up("ring:8"),
        parachute_request([(1023, 0, 0), (1, 4, 12)]),
    );
    let measure = |when: &str| {
        let daemons = (0..8).map(|node| own_megabytes(&cluster, &node.to_string()));
        let daemons: Samples = daemons.collect();
        daemons.print(&format!("a daemon {when}, MB"));
        if when == "idle" {
            Samples::one(daemons.greatest()).judge("the largest of them", ..=2.0);
        }
        let clock = own_megabytes(&cluster, "clock");
        Samples::one(clock).print(&format!("the clock {when}, MB"));
        [daemons.median(), clock]
    };
    measure("idle");
    launch_many(&cluster, &request, 100, 200);
    let warm = measure("after 20,000 runs");
    launch_many(&cluster, &request, 100, 800);
    let last = measure("after 100,000 runs");
    Samples::one(last[0] / warm[0]).judge("a daemon, 100,000 against 20,000", NO_GROWTH);
    Samples::one(last[1] / warm[1]).judge("the clock, 100,000 against 20,000", NO_GROWTH);
}
