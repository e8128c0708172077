//! Counts of durations, in plain integers.

use std::time::Duration;

use crate::limits::BUCKET_MICROS;

#[derive(Clone, Copy, Debug, Default)]
pub struct Histogram {
    pub sum: Duration,
    /// The last is for those past every bound.
    counts: [u64; BUCKET_MICROS.len() + 1],
}

impl Histogram {
    pub fn observe(&mut self, took: Duration) {
        self.sum = self.sum.saturating_add(took);
        let bucket = BUCKET_MICROS.partition_point(|bound| Duration::from_micros(*bound) < took);
        self.counts[bucket] += 1;
    }

    /// Each bucket's upper bound, which belongs to it, and how many fell into it.
    pub fn buckets(&self) -> Vec<(Duration, u64)> {
        let bounds = BUCKET_MICROS.map(Duration::from_micros).into_iter();
        bounds.chain([Duration::MAX]).zip(self.counts).collect()
    }
}
