//! How soon each runaway script fails, and the most memory that any takes.
//!
//!     cargo bench -p rdv-agent-runtime --bench sandbox

use std::{fs, time::Instant};

#[path = "../tests/agent/runaways.rs"]
mod runaways;

fn main() {
    for (expected, body) in runaways::all() {
        let start = Instant::now();
        let cause = runaways::run(body);
        println!("{:6} ms  {body}", start.elapsed().as_millis());
        if !cause.contains(expected) {
            println!("           unexpected: {cause}");
        }
    }
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak resident memory: {}", peak.trim());
    }
}
