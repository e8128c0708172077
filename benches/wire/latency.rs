//! On a real network the cost of a round is round trips, not the processor.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    time::{Duration, Instant},
};

use crate::{
    operator::{NEIGHBOURS, launch, rounds_with_a_move, seconds, write_walker},
    proxy::Proxy,
    samples::Samples,
};

const DELAY: Duration = Duration::from_millis(5);

pub fn round_trips() {
    let proxy = Proxy::new(DELAY);
    let round_trip = round_trip_millis(&proxy);
    round_trip.print("a round trip with 5 ms each way, ms");
    let (small, large) = (proxy.cluster("ring:8"), proxy.cluster("ring:64"));
    for (what, cluster, arguments) in [
        ("one agent", &small, "--parachute 1023@0 1@4+600".to_owned()),
        ("lockstep", &large, format!("{NEIGHBOURS} --max-rounds 600")),
        (
            "lockstep with no forecast",
            &large,
            format!("{NEIGHBOURS} {} --max-rounds 150", write_walker(&large)),
        ),
    ] {
        let rounds = rounds_with_a_move(cluster, &arguments);
        // The first run brings the luggage.
        launch(cluster, &arguments);
        let trips = (0..3)
            .map(|_| 1000.0 * seconds(&launch(cluster, &arguments)) / rounds / round_trip.median());
        trips
            .collect::<Samples>()
            .print(&format!("{what}, round trips a round"));
    }
}

/// Measured, since timers add to what they are asked for.
fn round_trip_millis(proxy: &Proxy) -> Samples {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut near = TcpStream::connect(proxy.relay(
        &listener.local_addr().unwrap().to_string(),
        Default::default(),
    ))
    .unwrap();
    let mut far = listener.accept().unwrap().0;
    let trip = |_| {
        let started = Instant::now();
        near.write_all(b"?")
            .and_then(|()| far.read_exact(&mut [0]))
            .unwrap();
        far.write_all(b"!")
            .and_then(|()| near.read_exact(&mut [0]))
            .unwrap();
        1000.0 * started.elapsed().as_secs_f64()
    };
    (0..51).map(trip).collect()
}
