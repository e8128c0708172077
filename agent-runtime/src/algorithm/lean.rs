//! Lean: words of one length with at most W ones. None is a prefix of another, so they need no
//! prefix code, which halves both time and cost.

use super::{
    Guarantee, Rule, Schedule, Timing,
    words::{Ones, Words},
};
use crate::Label;

#[derive(Debug)]
pub(super) struct Lean(Words);

impl Lean {
    pub fn new(weight: u32, labels: u64) -> Lean {
        Lean(Words::new(Ones::AtMost, weight, labels))
    }
}

impl Rule for Lean {
    fn schedule(&self, label: Label, timing: Timing) -> Schedule {
        let word = self.0.word(label);
        match timing {
            Timing::Simultaneous => word,
            _ => word.delay_proof(),
        }
    }

    fn longest(&self, timing: Timing) -> u128 {
        let length = u128::from(self.0.length);
        match timing {
            Timing::Simultaneous => length,
            _ => 2 * length + 1,
        }
    }

    fn guarantee(&self, timing: Timing) -> Option<Guarantee> {
        let weight = u128::from(self.0.weight);
        let cost = match timing {
            Timing::Simultaneous => 2 * weight,
            Timing::Dormant => 4 * weight + 2,
            // No guarantee: one label's schedule can be another's, shifted in time.
            Timing::Parachute => return None,
        };
        let time = self.longest(timing);
        Some(Guarantee { time, cost })
    }
}
