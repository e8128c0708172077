//! rdv beside bare message passing, in one run. `docs/performance.md` has the method.
//!
//! `cargo bench --bench wire [-- ROW...]` runs every row, or those named.

mod faults;
mod floor;
mod footprint;
#[allow(dead_code, unused_imports)]
#[path = "../../tests/harness/mod.rs"]
mod harness;
mod interaction;
mod latency;
mod operator;
mod proxy;
mod samples;
mod stores;
mod throughput;
mod timings;

use std::env;

const ROWS: [(&str, fn()); 17] = [
    ("one-agent", throughput::one_agent),
    ("lockstep", throughput::lockstep),
    ("many-runs", throughput::many_runs),
    ("postgres", stores::postgres),
    ("tls", throughput::mutual_tls),
    ("script", throughput::script),
    ("python", throughput::python),
    ("boards", interaction::boards),
    ("disperse", interaction::disperse),
    ("simulator", throughput::simulator),
    ("size", footprint::network_size),
    ("memory", footprint::memory),
    ("start", timings::start),
    ("scale", timings::scale),
    ("recovery", timings::recovery),
    ("far-fault", faults::far_fault),
    ("delay", latency::round_trips),
];

fn main() {
    if let Ok(role) = env::var(floor::ROLE) {
        return floor::relay(&role);
    }
    let wanted: Vec<String> = env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let names = ROWS.map(|(name, _)| name);
    assert!(
        wanted.iter().all(|name| names.contains(&&**name)),
        "the rows are {names:?}"
    );
    rdv_deploy::internal::raise_file_limit();
    println!("Each figure is a median, with the least and the greatest sample in brackets.");
    for (name, measure) in ROWS {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            println!("\n{name}");
            measure();
        }
    }
}
