//! On a real network the cost of a round is round trips, not the processor.

use std::{
    fs,
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    time::{Duration, Instant},
};

use crate::{
    harness::Cluster,
    operator::{NEIGHBOURS, NO_MAP, launch, rounds_with_a_move, seconds, write_walker},
    proxy::Proxy,
    samples::Samples,
};

const DELAY: Duration = Duration::from_millis(5);

/// All that it sees of other agents and of boards changes what it does next.
const MIXER: &str = r#"
fn step(view) {
    let mix = (this.mix ?? view.label) * 7919 + view.round + (view.board.mark ?? 0);
    for other in view.others { mix += other.label + (other.memory.mix ?? 0); }
    mix %= 100003;
    this.mix = mix;
    if mix % 3 == 0 { write("mark", mix); }
    switch mix % 10 { 0 => wait(2), 1 => listen(5), _ => leave(mix / 10 % view.degree) }
}"#;

pub fn round_trips() {
    let proxy = Proxy::new(DELAY);
    let round_trip = round_trip_millis(&proxy);
    round_trip.print("a round trip with 5 ms each way, ms");
    let (small, large) = (proxy.cluster("ring:8"), proxy.cluster("ring:64"));
    let trips = |cluster: &Cluster, arguments: &str, rounds: f64| {
        // The first run brings the luggage.
        launch(cluster, arguments);
        let sample = |_| 1000.0 * seconds(&launch(cluster, arguments)) / rounds;
        Samples::from_iter((0..3).map(sample).map(|it| it / round_trip.median()))
    };
    let with_a_move = |cluster, arguments: String| {
        trips(cluster, &arguments, rounds_with_a_move(cluster, &arguments))
    };
    println!("  round trips a round:");
    with_a_move(&small, "--parachute 1023@0 1@4+400".into()).print("one agent");
    with_a_move(&large, format!("{NEIGHBOURS} --max-rounds 400")).print("built-in neighbours");
    let walkers = format!("{NEIGHBOURS} {}", write_walker(&large));
    with_a_move(&large, format!("{walkers} --max-rounds 400")).judge("scripted neighbours", ..=0.6);
    with_a_move(&large, format!("{walkers} {NO_MAP} --max-rounds 100"))
        .print("the same with no map");
    fs::write(small.folder().join("mixer.rhai"), MIXER).unwrap();
    let mixers = "1@0 2@0 3@1 4@3 5@6 --algorithm mixer.rhai --goal halt --boards --max-rounds 100";
    trips(&small, mixers, 100.0).judge("5 agents that interact", ..=1.6);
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
