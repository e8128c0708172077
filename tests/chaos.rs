//! Real processes under real signals.

use std::fs;

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rustix::process::Signal;

use crate::harness::{Cluster, Run, is_running, metric, signal, wait_until};

const RUNS: usize = 200;
const FAULTS: usize = 50;

/// An agent that walks until its partner is dropped in, 20 to 100 rounds on, and then meets it.
fn agents(rng: &mut ChaCha8Rng) -> String {
    let flags = [
        "--parachute",
        "--parachute --explore dfs",
        "--algorithm relabel:2 --labels 60",
        "--explore unmarked-map --max-rounds 100",
    ];
    let third = if rng.random_ratio(1, 4) {
        format!("41@{}+{}", rng.random_range(0..6), rng.random_range(0..30))
    } else {
        String::new()
    };
    let (first, second) = (rng.random_range(1..20), rng.random_range(20..40));
    format!(
        "{first}@{} {second}@{}+{} {third} {}",
        rng.random_range(0..3),
        rng.random_range(3..6),
        rng.random_range(0..40),
        flags.choose(rng).unwrap()
    )
}

#[test]
fn two_hundred_runs_are_exact_through_fifty_kills_and_stops() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let cluster = Cluster::up("random:6:9:4");
    // Quick keep-alives, so that some stops last long enough to be noticed.
    cluster.rdv("down").succeed();
    for file in (0..6)
        .map(|node| format!("nodes/{node}.toml"))
        .chain(["clock.toml".into()])
    {
        let path = cluster.directory().join(file);
        fs::write(
            &path,
            fs::read_to_string(&path)
                .unwrap()
                .replace("[server]\n", "[server]\nkeepalive_millis = 300\n"),
        )
        .unwrap();
    }
    cluster.repair();

    let mut runs: Vec<(String, String)> = Vec::new();
    let (mut clock_faults, mut noticed_stops) = (0, 0);
    for fault in 0..FAULTS {
        // Runs that have ended are replaced, so every fault finds as many in flight.
        loop {
            let missing =
                RUNS.saturating_sub(cluster.status()["runs_in_flight"].as_u64().unwrap() as usize);
            let fresh: Vec<String> = (0..missing).map(|_| agents(&mut rng)).collect();
            runs.par_extend(fresh.into_par_iter().map(|agents| {
                (
                    cluster.detach(&format!("{agents} --round-time 400ms")),
                    agents,
                )
            }));
            if missing == 0 {
                break;
            }
        }
        let victim = *["clock", "0", "1", "2", "3", "4", "5"]
            .choose(&mut rng)
            .unwrap();
        clock_faults += usize::from(victim == "clock");
        let (pid, process) = (
            cluster.pid(victim),
            cluster.process(if victim == "0" { "1" } else { "0" }),
        );
        if fault % 3 > 0 {
            signal(pid, Signal::KILL);
            wait_until("the victim to end", || !is_running(pid));
        } else {
            signal(pid, Signal::STOP);
            match (rng.random(), victim) {
                (false, _) => {}
                (true, "clock") => wait_until("a daemon to notice", || {
                    metric(&process, "rdv_attached") == 0
                }),
                (true, node) => {
                    wait_until("the clock to notice", || {
                        cluster.process(node)["attached"] == false
                    });
                    noticed_stops += 1;
                }
            }
            signal(pid, Signal::CONT);
        }
        cluster.repair();
    }
    assert!(clock_faults > 0 && noticed_stops > 0);

    runs.par_iter()
        .for_each(|(run, agents)| cluster.assert_exact(run, agents));
    assert_eq!(
        cluster.rdv("runs --json").json().as_array().unwrap().len(),
        runs.len()
    );
    wait_until("the daemons to be empty", || {
        cluster.total("rdv_parties") == 0
    });
    println!("{} runs, {FAULTS} faults", runs.len());
}
