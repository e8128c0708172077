//! SplitMix64, of Steele, Lea and Flood. Runs depend on its values, so they never change.

use crate::Label;

const STRIDE: u64 = 0x9e37_79b9_7f4a_7c15;

/// Output number `index`, from 0, of the generator that starts in `state`.
#[inline]
pub(crate) fn split_mix(state: u64, index: u64) -> u64 {
    let mut bits = state.wrapping_add(index.wrapping_add(1).wrapping_mul(STRIDE));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// One agent's stream, or with the label 0 the adversary's. Only `draws` travels with an agent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coins {
    start: u64,
    pub(crate) draws: u64,
}

impl Coins {
    /// After so many `draws`.
    pub fn new(seed: u64, label: Label, draws: u64) -> Coins {
        let start = split_mix(seed, label.0);
        Coins { start, draws }
    }

    /// A generator that starts in this state gives the numbers that are yet to be drawn.
    pub(crate) fn state(self) -> u64 {
        self.start.wrapping_add(self.draws.wrapping_mul(STRIDE))
    }

    /// From 0 to `bound` − 1, each as likely: outputs past the last whole multiple are drawn again.
    pub fn below(&mut self, bound: u64) -> u64 {
        loop {
            let bits = split_mix(self.start, self.draws);
            self.draws = self.draws.wrapping_add(1);
            if (bits - bits % bound).checked_add(bound - 1).is_some() {
                return bits % bound;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_gives_the_published_values() {
        let outputs = [0, 1, 2].map(|index| split_mix(1_234_567, index));
        assert_eq!(
            outputs,
            [
                6457827717110365317,
                3203168211198807973,
                9817491932198370423
            ]
        );
    }
}
