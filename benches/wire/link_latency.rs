//! `--latency`, beside the benchmark's own relay.

use std::time::Duration;

use crate::{
    harness::{Cluster, Run},
    operator::{launch, moves, seconds},
    proxy::Proxy,
    samples::{Samples, side_by_side},
};

pub fn flag_beside_relay() {
    let proxy = Proxy::new(Duration::from_millis(5));
    let (relayed, flagged) = (proxy.cluster("ring:8"), Cluster::new("ring:8"));
    flagged.rdv("up ring:8 --latency 5ms").succeed();
    let millis_a_move = |cluster| {
        let result = launch(cluster, "--parachute 1023@0 1@4+600");
        1000.0 * seconds(&result) / moves(&result)
    };
    // The first run brings the luggage.
    let _ = [&relayed, &flagged].map(millis_a_move);
    let with_flag: Samples = (0..7).map(|_| millis_a_move(&flagged)).collect();
    with_flag.judge("a lone agent with --latency 5ms, ms a move", 5.0..=7.0);
    side_by_side(
        ("with --latency 5ms, ms a move", || millis_a_move(&flagged)),
        ("through a relay of 5 ms, ms a move", || {
            millis_a_move(&relayed)
        }),
    )
    .print("--latency against the relay");
}
