//! Strings of bits, and the paper's two transformations of them.

/// A string of blocks of E rounds: a one explores, a zero waits.
///
/// Only the ones are stored, so a wait of 10^18 blocks takes no memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schedule {
    blocks: u64,
    explorations: Vec<u64>,
}

impl Schedule {
    /// The number of blocks.
    pub fn blocks(&self) -> u64 {
        self.blocks
    }

    /// The blocks that explore, counted from 0, in order.
    pub fn explorations(&self) -> &[u64] {
        &self.explorations
    }

    /// The first block from `block` on that explores.
    pub(super) fn next_exploration(&self, block: u64) -> Option<u64> {
        let passed = self.explorations.partition_point(|&one| one < block);
        self.explorations.get(passed).copied()
    }

    pub(super) fn explore(mut self) -> Schedule {
        self.explorations.push(self.blocks);
        self.blocks += 1;
        self
    }

    pub(super) fn wait(mut self, blocks: u64) -> Schedule {
        self.blocks += blocks;
        self
    }

    /// A positive number in binary, highest bit first.
    pub(super) fn binary(number: u64) -> Schedule {
        let top = u64::from(number.ilog2());
        Schedule {
            blocks: top + 1,
            explorations: (0..=top).filter(|i| number >> (top - i) & 1 == 1).collect(),
        }
    }

    /// The paper's M: each bit twice, then 01. No result is a prefix of another.
    pub(super) fn prefix_free(&self) -> Schedule {
        Schedule::default().twice_each(self).wait(1).explore()
    }

    /// The paper's T: a one, which finds an agent that sleeps long, then each bit twice, so that a
    /// whole exploration fits into the other agent's wait whatever the delay up to E.
    pub(super) fn delay_proof(&self) -> Schedule {
        Schedule::default().explore().twice_each(self)
    }

    fn twice_each(mut self, bits: &Schedule) -> Schedule {
        for one in &bits.explorations {
            let first = self.blocks + 2 * one;
            self.explorations.extend([first, first + 1]);
        }
        self.wait(2 * bits.blocks)
    }
}
