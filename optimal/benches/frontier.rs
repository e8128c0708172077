//! The time that a whole frontier takes, which must stay under its limit.
//!
//! `cargo bench -p rdv-optimal --bench frontier`

use std::{
    error::Error,
    sync::Arc,
    time::{Duration, Instant},
};

use rdv_optimal::{Problem, Watcher, search};

const LIMIT: Duration = Duration::from_secs(15);

/// The nodes and the labels, with a simultaneous start.
const CASES: [(usize, usize); 3] = [(5, 4), (5, 5), (6, 4)];

struct Deadline(Instant);

impl Watcher for Deadline {
    fn gives_up(&self) -> bool {
        Instant::now() >= self.0
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{} threads", rayon::current_num_threads());
    for (nodes, labels) in CASES {
        let problem = Problem {
            nodes,
            labels,
            simultaneous: true,
        };
        let started = Instant::now();
        let frontier = search(
            &problem,
            usize::MAX,
            Vec::new(),
            Arc::new(Deadline(started + LIMIT)),
        )?;
        let case = format!("ring:{nodes} --labels {labels} --simultaneous");
        if !frontier.open.is_empty() {
            return Err(format!("{case} takes more than {LIMIT:?}").into());
        }
        println!(
            "{case}: {} points in {:.2?}",
            frontier.points.len(),
            started.elapsed()
        );
    }
    Ok(())
}
