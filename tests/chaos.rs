//! Real processes under real signals.

use std::{collections::VecDeque, fs};

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rustix::process::Signal;

use crate::harness::{Cluster, Run, is_running, metric, signal, wait_until};

const RUNS_IN_FLIGHT: usize = 200;
const FAULTS: usize = 50;
const RUNS_REPLACED_A_FAULT: usize = 2;

/// A run whose first agent walks until we let the others join. However slow the machine, it is in
/// flight for as long as we want.
struct OpenRun {
    number: String,
    flags: &'static str,
    joiners: String,
}

fn open(cluster: &Cluster, rng: &mut ChaCha8Rng, count: usize) -> Vec<OpenRun> {
    let flags = [
        "--labels 6",
        "--labels 6 --explore dfs",
        "--labels 6 --algorithm cheap",
    ];
    let mut plan = |_| {
        let mut agent = |label: u32| format!("{label}@{}", rng.random_range(0..5));
        let (first, second, third) = (agent(3), agent(4), agent(1));
        let joiners = if rng.random_ratio(1, 4) {
            format!("{second} {third}+2")
        } else {
            second
        };
        (first, joiners, *flags.choose(rng).unwrap())
    };
    let launch = |(first, joiners, flags)| {
        let number = cluster.detach(&format!("{first} {flags} --open --round-time 250ms"));
        OpenRun {
            number,
            flags,
            joiners,
        }
    };
    (0..count)
        .map(&mut plan)
        .collect::<Vec<_>>()
        .into_par_iter()
        .map(launch)
        .collect()
}

/// Returns the run's number, and the arguments that simulate it.
fn join(cluster: &Cluster, run: OpenRun) -> (String, String) {
    let joined = cluster
        .rdv(&format!(
            "launch {} --join {} --detach --json",
            run.joiners, run.number
        ))
        .json();
    let agents: Vec<&str> = joined["starts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|agent| agent.as_str().unwrap())
        .collect();
    (
        run.number,
        format!("{} {} --parachute", agents.join(" "), run.flags),
    )
}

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
