//! Steps that read a file, ask a child process, or take too long for the thread that moves messages.
//! The machine hands them out, and takes their answers as inputs.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Weak,
    time::Duration,
};

use rdv_agent_runtime::{
    Agent, Label, Surroundings, View,
    host::{AgentName, Files, Lineup, Taken},
};
use rdv_proto::RunId;

/// Steps wait only for those of their own lane, so an agent that hangs holds up no other.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    /// The sandbox bounds their time.
    Scripts,
    Children(AgentName),
}

impl Lane {
    pub(super) fn of(agent: &Agent) -> Lane {
        agent
            .installed_as()
            .cloned()
            .map_or(Lane::Scripts, Lane::Children)
    }
}

/// Whose step it is.
#[derive(Debug)]
pub struct StepId {
    pub run: RunId,
    pub label: Label,
    pub lane: Lane,
    /// Dangles once the resident is gone.
    pub waiter: Weak<()>,
}

/// A step to compute, on any thread.
pub struct SlowStep {
    pub(super) id: StepId,
    pub(super) agent: Agent,
    pub(super) view: View,
    pub(super) here: Surroundings,
    /// The child takes the later steps of the round too.
    pub(super) lineup: Lineup,
}

/// What `Node::handle_step` takes.
#[derive(Debug)]
pub struct ComputedStep {
    pub(super) id: StepId,
    pub(super) agent: Agent,
    pub(super) answer: Taken,
    pub(super) lineup: Lineup,
}

impl SlowStep {
    pub fn lane(&self) -> &Lane {
        &self.id.lane
    }

    /// Whether it has its child's answer, so that [`SlowStep::compute`] takes next to no time.
    pub fn ask_briefly(&mut self) -> bool {
        self.lineup.is_empty() && self.agent.ask_python_briefly(self.view, &mut self.here)
    }

    /// `files` are the node's, if it has any. A child's step is cut short if its resident goes.
    pub fn compute(mut self, files: Option<Files>) -> ComputedStep {
        self.lineup.set_files(&files);
        let mut here = self
            .here
            .with_files(files)
            .awaited_by(self.id.waiter.clone());
        self.lineup.hand_over(self.id.label, &mut here, true);
        ComputedStep {
            lineup: self.lineup,
            id: self.id,
            answer: self.agent.take_turn(self.view, here),
            agent: self.agent,
        }
    }
}

/// Shares the computing time among runs: the run that has had the least goes next.
#[derive(Default)]
pub struct FairQueue {
    waiting: BTreeSet<(RunId, Label)>,
    /// How much more time each run has had than the one that went last. It is never negative, so a
    /// run that was away cannot save up for a burst.
    leads: BTreeMap<RunId, Duration>,
}

impl FairQueue {
    pub fn push(&mut self, run: RunId, label: Label) {
        self.waiting.insert((run, label));
    }

    pub fn pop(&mut self) -> Option<(RunId, Label)> {
        let lead = |run| self.leads.get(run).copied().unwrap_or_default();
        let (least, next) = (self.waiting.iter()).map(|it| (lead(&it.0), *it)).min()?;
        self.waiting.remove(&next);
        self.leads.retain(|_, lead| {
            *lead = lead.saturating_sub(least);
            !lead.is_zero()
        });
        Some(next)
    }

    pub fn charge(&mut self, run: RunId, took: Duration) {
        *self.leads.entry(run).or_default() += took;
    }

    /// With nobody waiting, what a run has had was at no other's expense.
    pub fn forgive_if_idle(&mut self) {
        if self.is_empty() {
            self.leads.clear();
        }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_get_equal_time_and_not_equally_many_steps() {
        let millis = [300, 10, 100];
        let (mut queue, mut spent) = (FairQueue::default(), [0; 3]);
        (0..3).for_each(|run| queue.push(RunId(run), Label(1)));
        while spent.iter().sum::<u64>() < 9000 {
            let (run, label) = queue.pop().unwrap();
            spent[run.0 as usize] += millis[run.0 as usize];
            queue.charge(run, Duration::from_millis(millis[run.0 as usize]));
            queue.push(run, label);
        }
        assert_eq!(spent, [3000; 3]);
    }
}
