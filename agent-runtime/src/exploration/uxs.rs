//! Exploration without a map, by one fixed pseudo-random sequence of turns.
//!
//! The sequence for a size is a prefix of that for any larger size. It is not proven universal
//! beyond 5 nodes, so whoever launches agents checks that it covers the graph at hand.

use crate::{Port, View, random::split_mix};

/// The length of the sequence for graphs of up to `size` nodes, saturating: 4·size³, which is
/// about 27 times what a random walk needs, on average, on the worst simple graph.
pub fn length(size: u64) -> u64 {
    size.saturating_pow(3).saturating_mul(4)
}

/// The port to take at `step`, counted from 0. The first step counts from port 0, so that an
/// EXPLORE does not depend on how the agent came to its start.
#[inline]
pub fn port(step: u64, view: View) -> Port {
    let entry = view.entry.filter(|_| step > 0).map_or(0, |port| port.0);
    Port(entry.wrapping_add(turn(step)) % view.degree.max(1))
}

/// The top 31 bits of SplitMix64 with seed 0. Runs depend on these values, so they never change.
#[inline]
fn turn(step: u64) -> u32 {
    (split_mix(0, step) >> 33) as u32
}
