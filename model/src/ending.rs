//! When a run is over, and with what verdict.

use std::collections::BTreeSet;

use rdv_agent_runtime::{Round, host::Question};
use rdv_topology::NodeId;

use crate::{Goal, Rules, Tally, World};

/// Why a run that has not failed is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// All agents are in one party, on this node.
    Met(NodeId),
    /// The judge's `always` is false.
    Broken,
    /// Every agent is lost.
    NoSurvivor,
    /// The judge's `done` is true.
    Done,
    /// No node is left unvisited.
    Explored,
    /// Nobody will act again.
    AtRest {
        /// Whether the agents stand as the goal wants them.
        is_placed: bool,
        /// The function of the judge that is not content with that.
        refused_by: Option<Question>,
    },
    /// Nobody will act by the last round.
    OutOfRounds,
}

/// What a result says of its ending.
pub struct Verdict {
    /// The round that it names.
    pub round: Round,
    /// Whether a goal other than `meet` is reached.
    pub reached: Option<bool>,
    /// The function of the judge that said no.
    pub refused_by: Option<Question>,
    /// The round in which the last agent came to rest, if that is how the run ends.
    pub rest_round: Option<Round>,
}

impl<A> World<A> {
    /// The first of the endings that applies, if any does. A judge has yet to be heard on it.
    #[inline]
    pub fn ending(&self, rules: &Rules) -> Option<Ending> {
        // The first agent of an open run is one party too, but it has met nobody.
        if let [first, others @ ..] = &self.members[..]
            && !others.is_empty()
            && others.iter().all(|it| it.leader == first.leader)
        {
            return Some(Ending::Met(first.node));
        }
        if rules.goal == Goal::Explore && self.visits.count() >= rules.nodes {
            return Some(Ending::Explored);
        }
        match self.next_due() {
            Round::NEVER => Some(self.rest(rules.goal)),
            due => (due.min(self.next_crash(rules)) > rules.last_round())
                .then_some(Ending::OutOfRounds),
        }
    }

    #[cold]
    fn rest(&self, goal: Goal) -> Ending {
        let nodes = || BTreeSet::from_iter(self.parties().map(|it| it.node)).len();
        let is_placed = match goal {
            _ if self.members.iter().all(|it| it.loss.is_some()) => return Ending::NoSurvivor,
            Goal::Halt => true,
            Goal::Gather => nodes() == 1,
            Goal::Disperse => nodes() == self.parties().count(),
            Goal::Meet | Goal::Explore => false,
        };
        Ending::AtRest {
            is_placed,
            refused_by: None,
        }
    }

    /// What the result says if the run ends so now.
    pub fn verdict(&self, ending: Ending, rules: &Rules, tally: &Tally) -> Verdict {
        let (round, reached, refused_by) = match ending {
            Ending::Met(_) | Ending::Explored | Ending::Done => (self.round, true, None),
            Ending::Broken => (self.round, false, Some(Question::Always)),
            Ending::NoSurvivor => (tally.last_move, false, None),
            Ending::AtRest {
                is_placed,
                refused_by,
            } => (
                tally.last_move,
                is_placed && refused_by.is_none(),
                refused_by,
            ),
            Ending::OutOfRounds => (rules.last_round(), false, None),
        };
        let reached = (rules.goal != Goal::Meet).then_some(reached);
        // Rest takes a round at least, so 0 is from the checkpoint of a clock that did not keep it.
        let rests = matches!(ending, Ending::AtRest { .. }) && tally.last_played > Round(0);
        Verdict {
            round,
            reached,
            rest_round: rests.then_some(tally.last_played),
            refused_by,
        }
    }
}
