//! Cheap: wait in proportion to the label, so that the smaller label explores while the larger
//! still waits.

use super::{Guarantee, Rule, Schedule, Timing};
use crate::Label;

#[derive(Debug)]
pub(super) struct Cheap {
    pub labels: u64,
}

impl Rule for Cheap {
    fn schedule(&self, Label(label): Label, timing: Timing) -> Schedule {
        match timing {
            Timing::Simultaneous => Schedule::default().wait(label - 1).explore(),
            _ => Schedule::default().explore().wait(2 * label).explore(),
        }
    }

    fn longest(&self, timing: Timing) -> u128 {
        let labels = u128::from(self.labels);
        match timing {
            Timing::Simultaneous => labels,
            _ => 2 * labels + 2,
        }
    }

    fn guarantee(&self, timing: Timing) -> Option<Guarantee> {
        let labels = u128::from(self.labels);
        let (time, cost) = match timing {
            Timing::Simultaneous => (labels - 1, 1),
            Timing::Dormant => (2 * labels + 1, 3),
            Timing::Parachute => (2 * labels + 2, 3),
        };
        Some(Guarantee { time, cost })
    }
}
