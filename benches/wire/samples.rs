//! Medians, spreads and targets.

use std::{env, num::NonZeroUsize, ops::RangeBounds, time::Instant};

const DEFAULT_PAIRS: usize = 5;

/// How many samples make a figure.
pub fn pairs() -> usize {
    let given = env::args().find_map(|word| Some(word.strip_prefix("--pairs")?.to_owned()));
    given.map_or(DEFAULT_PAIRS, |rest| {
        let number: Option<NonZeroUsize> = rest.strip_prefix('=').and_then(|it| it.parse().ok());
        number.expect("write it as in --pairs=9").get()
    })
}

/// The seconds that `work` takes.
pub fn timed(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

pub struct Samples(Vec<f64>);

impl FromIterator<f64> for Samples {
    fn from_iter<I: IntoIterator<Item = f64>>(samples: I) -> Self {
        let mut samples: Vec<f64> = samples.into_iter().collect();
        samples.sort_by(f64::total_cmp);
        Self(samples)
    }
}

fn figure(value: f64) -> String {
    format!(
        "{value:.*}",
        if value >= 100.0 {
            0
        } else if value >= 1.0 {
            2
        } else {
            4
        }
    )
}

impl Samples {
    pub fn one(value: f64) -> Self {
        Self(vec![value])
    }

    pub fn median(&self) -> f64 {
        self.0[self.0.len() / 2]
    }

    pub fn greatest(&self) -> f64 {
        self.0[self.0.len() - 1]
    }

    fn line(&self, what: &str) -> String {
        let spread = match self.0[..] {
            [least, .., greatest] => format!("[{} .. {}]", figure(least), figure(greatest)),
            _ => String::new(),
        };
        format!("  {what:<52}{:>10} {spread:<26}", figure(self.median()))
    }

    pub fn print(&self, what: &str) {
        println!("{}", self.line(what).trim_end());
    }

    pub fn judge(&self, what: &str, target: impl RangeBounds<f64> + std::fmt::Debug) {
        let verdict = if target.contains(&self.median()) {
            "holds"
        } else {
            "MISSED"
        };
        println!("{}target {target:?}: {verdict}", self.line(what));
    }
}

/// Measures two things in turn, so that both see the same machine. Prints both, and returns the
/// ratio of each pair.
pub fn side_by_side(
    ours: (&str, impl FnMut() -> f64),
    baseline: (&str, impl FnMut() -> f64),
) -> Samples {
    in_pairs(pairs(), ours, baseline)
}

/// The same with so many pairs.
pub fn in_pairs(
    count: usize,
    (what, mut measure): (&str, impl FnMut() -> f64),
    (baseline, mut measure_baseline): (&str, impl FnMut() -> f64),
) -> Samples {
    let pairs: Vec<(f64, f64)> = (0..count)
        .map(|_| (measure(), measure_baseline()))
        .collect();
    pairs
        .iter()
        .map(|pair| pair.1)
        .collect::<Samples>()
        .print(baseline);
    pairs
        .iter()
        .map(|pair| pair.0)
        .collect::<Samples>()
        .print(what);
    pairs.iter().map(|(ours, theirs)| ours / theirs).collect()
}
