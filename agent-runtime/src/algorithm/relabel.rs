//! FastWithRelabeling: Fast on a word with exactly W ones, which caps the explorations.

use super::{
    Guarantee, Rule, Schedule, Timing,
    words::{Ones, Words},
};
use crate::Label;

#[derive(Debug)]
pub(super) struct Relabel(Words);

impl Relabel {
    pub fn new(weight: u32, labels: u64) -> Relabel {
        Relabel(Words::new(Ones::Exactly, weight, labels))
    }
}

impl Rule for Relabel {
    fn schedule(&self, label: Label, timing: Timing) -> Schedule {
        let word = self.0.word(label);
        match timing {
            Timing::Simultaneous => word,
            _ => word.prefix_free().delay_proof(),
        }
    }

    fn longest(&self, timing: Timing) -> u128 {
        let length = u128::from(self.0.length);
        match timing {
            Timing::Simultaneous => length,
            _ => 4 * length + 5,
        }
    }

    fn guarantee(&self, timing: Timing) -> Option<Guarantee> {
        let weight = u128::from(self.0.weight);
        let cost = match timing {
            Timing::Simultaneous => 2 * weight,
            // Not the paper's 2W: each one of the word is explored four times, and three more.
            _ => 8 * weight + 6,
        };
        let time = self.longest(timing);
        Some(Guarantee { time, cost })
    }
}
