//! The executions a second that `check` covers, against simulating each, on the same threads.
//!
//! `cargo bench -p rdv-analysis --bench adversary -- [TOPOLOGY LABELS LEAST-RATIO]...`

use std::{env, error::Error, fs, hint::black_box, time::Instant};

use rand::{Rng, SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rdv_agent_runtime::Label;
use rdv_analysis::{Claims, Report, Search, check, check_family, simulate};
use rdv_plan::{Plan, Planner, Settings, Start};
use rdv_topology::{LoadOptions, load, load_family};

/// Simulating them all would take minutes, so a uniform sample gives the rate.
const SIMULATED: usize = 50_000;
const MOST_FAMILY_SECONDS: f64 = 10.0;
const MOST_MEGABYTES: f64 = 256.0;

/// A ring, and a graph with no symmetry.
const DEFAULT_CASES: [&str; 6] = ["ring:32", "64", "50", "random:40:61", "16", "20"];

fn main() -> Result<(), Box<dyn Error>> {
    let mut cases: Vec<String> = env::args()
        .skip(1)
        .filter(|word| word != "--bench")
        .collect();
    if cases.is_empty() {
        cases = DEFAULT_CASES.map(String::from).into();
    }
    println!("{} threads", rayon::current_num_threads());
    for case in cases.chunks(3) {
        let [topology, labels, least_ratio] = case else {
            return Err("give TOPOLOGY LABELS LEAST-RATIO for each case".into());
        };
        if measure(topology, labels.parse()?)? < least_ratio.parse()? {
            return Err(format!("{topology} falls short of {least_ratio} times").into());
        }
    }
    measure_family()?;
    let Some(megabytes) = peak_megabytes() else {
        return Ok(());
    };
    println!("peak memory, with the simulator's sample: {megabytes:.0} MB");
    if megabytes >= MOST_MEGABYTES {
        return Err(format!("that is not under {MOST_MEGABYTES} MB").into());
    }
    Ok(())
}

fn measure(topology: &str, labels: u64) -> Result<f64, Box<dyn Error>> {
    let planner = Planner::new(load(topology, &LoadOptions::default())?.graph.into());
    let mut settings = Settings::default();
    settings.labels = Some(labels);
    // The first check also finds the tour, which both sides need.
    let plans = sample(&check(&planner, &settings, &Search::default())?, SIMULATED);

    let began = Instant::now();
    let executions = check(&planner, &settings, &Search::default())?.executions;
    let seconds = began.elapsed().as_secs_f64();

    let simulated = simulated_a_second(&plans);
    let checked = executions as f64 / seconds;
    let ratio = checked / simulated;
    println!(
        "{topology}, L = {labels}: {executions} executions in {seconds:.4} s; \
         {checked:.2e} a second against the simulator's {simulated:.2e}: {ratio:.0} times"
    );
    Ok(ratio)
}

/// `check all:7 --labels 16`, beside the time that simulating its executions would take.
fn measure_family() -> Result<(), Box<dyn Error>> {
    let mut settings = Settings::default();
    settings.labels = Some(16);
    let began = Instant::now();
    let (family, _) = load_family("all:7", &LoadOptions::default())?;
    let (search, claims) = (Search::default(), Claims::default());
    let executions = check_family(&family, &settings, &search, &claims, &|_| {})?.executions;
    let seconds = began.elapsed().as_secs_f64();

    let mut plans = Vec::new();
    for index in 0..family.count() {
        let report = check(&Planner::new(family.graph(index)), &settings, &search)?;
        plans.extend(sample(&report, SIMULATED / family.count()));
    }
    let ratio = executions as f64 / seconds / simulated_a_second(&plans);
    println!(
        "all:7, L = 16: {executions} executions in {seconds:.2} s: {ratio:.0} times the simulator"
    );
    match seconds < MOST_FAMILY_SECONDS {
        true => Ok(()),
        false => Err(format!("that is not under {MOST_FAMILY_SECONDS} s").into()),
    }
}

fn simulated_a_second(plans: &[Plan]) -> f64 {
    let began = Instant::now();
    plans
        .par_iter()
        .for_each(|plan| drop(black_box(simulate(plan))));
    plans.len() as f64 / began.elapsed().as_secs_f64()
}

fn sample(report: &Report, size: usize) -> Vec<Plan> {
    let (plan, random) = (&report.plan, &mut ChaCha8Rng::seed_from_u64(0));
    let draw = |_| {
        let labels = index::sample(random, plan.labels() as usize, 2);
        let places = index::sample(random, plan.nodes().len(), 2);
        let delays = [0, random.random_range(0..=report.max_delay)];
        let starts = (0..2).map(|agent| Start {
            label: Label(labels.index(agent) as u64 + 1),
            node: plan.nodes()[places.index(agent)],
            delay: delays[agent],
        });
        plan.with_starts(starts.collect())
    };
    (0..size).map(draw).collect()
}

/// Known on Linux only.
fn peak_megabytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim_end_matches("kB").trim().parse::<f64>().ok()? / 1024.0)
}
