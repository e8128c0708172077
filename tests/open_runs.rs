//! Runs that stay in flight while a test does its worst.

use rand::{Rng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::harness::{Cluster, Run};

/// A run whose first agent walks until we let the others join. However slow the machine, it is in
/// flight for as long as we want.
pub struct OpenRun {
    pub number: String,
    flags: &'static str,
    joiners: String,
}

pub fn open(cluster: &Cluster, rng: &mut ChaCha8Rng, count: usize) -> Vec<OpenRun> {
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
pub fn join(cluster: &Cluster, run: OpenRun) -> (String, String) {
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
