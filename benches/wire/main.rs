//! rdv beside bare message passing, in one run. `docs/performance.md` has the method.
//!
//! `cargo bench --bench wire [-- --pairs=N ROW...]` runs every row but `build`, or those named.

mod bare_tcp;
mod build;
mod by_hand;
mod faults;
mod floor;
mod footprint;
#[allow(dead_code, unused_imports)]
#[path = "../../tests/harness/mod.rs"]
mod harness;
mod interaction;
mod latency;
mod link_latency;
mod operator;
mod playground;
mod proportion;
mod proxy;
mod samples;
mod scripts;
mod spin;
mod stores;
mod throughput;
mod timings;

use std::env;

const ROWS: &[(&str, fn())] = &[
    ("one-agent", throughput::one_agent),
    ("lockstep", throughput::lockstep),
    ("stalls", throughput::stalls),
    ("many-runs", throughput::many_runs),
    ("postgres", stores::postgres),
    ("tls", throughput::mutual_tls),
    ("script", scripts::beside_builtin),
    ("neighbours", scripts::neighbours),
    ("crowd", scripts::crowd),
    ("steps", scripts::steps),
    ("python", throughput::python),
    ("boards", interaction::boards),
    ("disperse", interaction::disperse),
    ("by-hand", by_hand::beside_loop),
    ("proportion", proportion::ten_times_the_steps),
    ("simulator", throughput::simulator),
    ("playground", playground::beside_binary),
    ("search", spin::beside_search),
    ("size", footprint::network_size),
    ("memory", footprint::memory),
    ("start", timings::start),
    ("scale", timings::scale),
    ("recovery", timings::recovery),
    ("far-fault", faults::far_fault),
    ("delay", latency::round_trips),
    ("latency", link_latency::flag_beside_relay),
];

/// It takes as long as all the others together, so it runs only when it is named.
const BUILD: (&str, fn()) = ("build", build::cold);

fn main() {
    if let Ok(role) = env::var(floor::ROLE) {
        return floor::relay(&role);
    }
    if let Ok(role) = env::var(bare_tcp::ROLE) {
        return bare_tcp::relay(&role);
    }
    let wanted: Vec<String> = env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let rows = || ROWS.iter().copied().chain([BUILD]);
    let names: Vec<&str> = rows().map(|(name, _)| name).collect();
    assert!(
        wanted.iter().all(|name| names.contains(&&**name)),
        "the rows are {names:?}"
    );
    rdv_deploy::internal::raise_file_limit();
    println!("Each figure is a median, with the least and the greatest sample in brackets.");
    println!("A ratio is taken from {} pairs.", samples::pairs());
    for (name, measure) in rows() {
        if (wanted.is_empty() && name != BUILD.0) || wanted.iter().any(|it| it == name) {
            println!("\n{name}");
            let seconds = samples::timed(measure);
            println!("  ({seconds:.0} s)");
        }
    }
}
