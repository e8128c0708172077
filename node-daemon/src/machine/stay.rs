//! The meeting rule.

use rdv_agent_runtime::Round;

/// A resident is at its node at the end of every round from `since` up to, not including, `due`.
#[derive(Clone, Copy, Debug)]
pub struct Stay {
    pub since: Round,
    pub due: Round,
}

impl Stay {
    /// Two residents have met if they share a round. Hops overtake each other and the clock's
    /// grants, so the order in which the two came, or whether they came together, says nothing.
    pub fn meets(self, other: Stay) -> Option<Round> {
        let round = self.since.max(other.since);
        (round < self.due.min(other.due)).then_some(round)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stay(since: u64, due: u64) -> Stay {
        Stay {
            since: Round(since),
            due: Round(due),
        }
    }

    #[test]
    fn a_visitor_meets_a_sleeper_in_the_round_of_its_visit() {
        assert_eq!(stay(7, 8).meets(stay(0, u64::MAX)), Some(Round(7)));
        assert_eq!(stay(0, 8).meets(stay(7, 8)), Some(Round(7)));
    }

    #[test]
    fn arriving_in_the_round_in_which_another_leaves_is_no_meeting() {
        assert_eq!(stay(7, 8).meets(stay(0, 7)), None);
    }
}
