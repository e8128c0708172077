//! Fast: explore on the ones of the label and wait on its zeros, so that the agents meet at the
//! first bit where they differ.

use super::{Guarantee, Rule, Schedule, Timing};
use crate::Label;

#[derive(Debug)]
pub(super) struct Fast {
    pub labels: u64,
}

impl Rule for Fast {
    fn schedule(&self, label: Label, timing: Timing) -> Schedule {
        let code = Schedule::binary(label.0).prefix_free();
        match timing {
            Timing::Simultaneous => code,
            _ => code.delay_proof(),
        }
    }

    fn longest(&self, timing: Timing) -> u128 {
        self.schedule(Label(self.labels), timing).blocks().into()
    }

    fn guarantee(&self, timing: Timing) -> Option<Guarantee> {
        let lambda = u128::from((self.labels - 1).ilog2());
        let time = match timing {
            Timing::Simultaneous => 2 * lambda + 4,
            Timing::Dormant => 4 * lambda + 9,
            // Agents that have not met after the later one's first pass start over nearly together.
            Timing::Parachute => self.longest(timing) + 4 * lambda + 9,
        };
        let cost = 2 * time;
        Some(Guarantee { time, cost })
    }

    /// A single pass can miss an agent that appears in the middle of it.
    fn repeats(&self, timing: Timing) -> bool {
        timing == Timing::Parachute
    }
}
