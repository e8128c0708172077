//! Real processes under real signals.

use std::{collections::VecDeque, fs};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rustix::process::Signal;

use crate::{
    harness::{Cluster, Run, is_running, metric, signal, wait_until},
    open_runs::{join, open},
};

const RUNS_IN_FLIGHT: usize = 200;
const FAULTS: usize = 50;
const RUNS_REPLACED_A_FAULT: usize = 2;

/// With quick keep-alives, so that waiting for a stop to be noticed is short.
fn cluster() -> Cluster {
    let cluster = Cluster::up("random:5:7:4");
    cluster.rdv("down").succeed();
    for file in (0..5)
        .map(|node| format!("nodes/{node}.toml"))
        .chain(["clock.toml".into()])
    {
        let path = cluster.directory().join(file);
        let config = fs::read_to_string(&path).unwrap();
        fs::write(
            &path,
            config.replace("[server]\n", "[server]\nkeepalive_millis = 500\n"),
        )
        .unwrap();
    }
    cluster.repair();
    cluster
}

fn stop_until_noticed(cluster: &Cluster, victim: &str) {
    let (pid, witness) = (cluster.pid(victim), cluster.process("0"));
    signal(pid, Signal::STOP);
    wait_until("the stop to be noticed", || match victim {
        "clock" => metric(&witness, "rdv_attached") == 0,
        node => cluster.process(node)["attached"] == false,
    });
    signal(pid, Signal::CONT);
}

#[test]
fn two_hundred_runs_are_exact_through_fifty_kills_and_stops() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let cluster = cluster();
    let mut waiting = VecDeque::from(open(&cluster, &mut rng, RUNS_IN_FLIGHT));
    let mut joined = Vec::new();
    for fault in 0..FAULTS {
        // Some runs go on to their meeting during each fault.
        waiting.extend(open(&cluster, &mut rng, RUNS_REPLACED_A_FAULT));
        joined.extend(
            waiting
                .drain(..RUNS_REPLACED_A_FAULT)
                .map(|run| join(&cluster, run)),
        );
        assert!(cluster.status()["runs_in_flight"].as_u64().unwrap() >= RUNS_IN_FLIGHT as u64);

        let victim = if fault % 6 == 0 {
            "clock".into()
        } else {
            rng.random_range(0..5).to_string()
        };
        let pid = cluster.pid(&victim);
        if fault % 8 == 0 {
            stop_until_noticed(&cluster, &victim);
        } else {
            signal(pid, Signal::KILL);
            wait_until("the victim to end", || !is_running(pid));
        }
        cluster.repair();
    }

    joined.par_extend(waiting.into_par_iter().map(|run| join(&cluster, run)));
    joined
        .par_iter()
        .for_each(|(run, arguments)| cluster.assert_exact(run, arguments));
    assert_eq!(
        cluster.rdv("runs --json").json().as_array().unwrap().len(),
        joined.len()
    );
    wait_until("the daemons to be empty", || {
        cluster.total("rdv_parties") == 0
    });
}
