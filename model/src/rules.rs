//! What holds throughout a run.

use std::{fmt::Debug, sync::Arc};

use rdv_agent_runtime::{
    Label, Round, Surroundings,
    host::{Company, Files, Judge},
};
use rdv_topology::{Graph, NodeId};

use crate::{Boards, Choice, Goal, HELD_FOR_EVER, Schedule};

/// The rules of a run. Its agents bring their programs.
///
/// Whatever takes a shortcut past [`World::step`](crate::World::step) takes this apart field by
/// field, so that a new rule does not compile until the shortcut handles it or steps aside.
#[derive(Clone, Debug)]
pub struct Rules {
    /// The whole graph.
    pub graph: Arc<Graph>,
    /// How many nodes the goal `explore` asks for: those of the agents' component, but for black holes.
    pub nodes: u64,
    /// What the run is for.
    pub goal: Goal,
    /// Agents are absent until they wake.
    pub parachute: bool,
    /// The last round in which anybody acts, if there is a limit.
    pub max_rounds: Option<u64>,
    /// Each node has a board.
    pub boards: bool,
    /// What steps find when they read. Without it they find no file.
    pub files: Option<Arc<dyn NodeFiles>>,
    /// What the adversary does, if anything.
    pub schedule: Option<Arc<Schedule>>,
    /// It is asked at the end of each round.
    pub judge: Option<Judge>,
}

/// The files of all nodes.
pub trait NodeFiles: Debug + Send + Sync {
    /// Those that the step of `label` in `round` finds on the node with this name.
    fn at(&self, node: &str, round: Round, label: Label) -> Option<Files>;
}

impl Rules {
    /// The last round in which anybody may act.
    #[inline]
    pub fn last_round(&self) -> Round {
        let most = HELD_FOR_EVER.0 - u64::from(self.schedule.is_some());
        Round(self.max_rounds.unwrap_or(u64::MAX).min(most))
    }

    /// What the adversary does in `round`.
    #[inline]
    pub fn choice(&self, round: Round) -> Choice<'_> {
        Choice {
            round,
            graph: &self.graph,
            schedule: self.schedule.as_deref(),
            events: None,
        }
    }

    /// What the step of `label` in `round` finds on `node`.
    pub fn surroundings(
        &self,
        company: Company,
        boards: &Boards,
        (node, round, label): (NodeId, Round, Label),
    ) -> Surroundings {
        let files = self.files_at(node, round, label);
        Surroundings::new(company, self.boards.then(|| boards.get(node)), files)
    }

    #[inline]
    pub(crate) fn files_at(&self, node: NodeId, round: Round, label: Label) -> Option<Files> {
        self.files.as_ref()?.at(self.graph.name(node), round, label)
    }
}

/// The round from which time and cost count: the earliest wake-up, or with parachute the latest.
pub fn origin(parachute: bool, delays: impl Iterator<Item = u64>) -> Round {
    let delay = if parachute {
        delays.max()
    } else {
        delays.min()
    };
    Round(delay.unwrap_or(0))
}

/// Whose program a party goes on with, given each member's delay and label: that of the earliest
/// woken, and among those of the smallest label.
pub fn leader(members: impl Iterator<Item = (u64, Label)>) -> Option<Label> {
    members.min().map(|(_, label)| label)
}
