//! What the simulator does only for agents that interact: who sees whom, listening, and exploring.

use std::collections::HashMap;

use rdv_agent_runtime::{Round, host::Company};
use rdv_plan::Goal;
use rdv_topology::NodeId;

use super::Run;

impl Run<'_> {
    /// Those on each node where somebody is due in `round` and is not alone. It must be called before
    /// anyone acts.
    pub(super) fn companies(&self, round: Round) -> HashMap<NodeId, Company> {
        let mut companies = HashMap::new();
        for party in self.parties.iter().filter(|party| party.due == round) {
            if self.residents[party.node.index()] > 1 {
                companies.entry(party.node).or_insert_with(|| {
                    let here = self
                        .parties
                        .iter()
                        .filter(|it| it.present && it.node == party.node);
                    Company::of(here.map(|it| (&it.agent, it.has_halted())))
                });
            }
        }
        companies
    }

    /// Wakes whoever listens where somebody has come in `round`.
    pub(super) fn wake_listeners(&mut self, round: Round) {
        if self.parties.iter().all(|party| party.listening.is_none()) {
            return;
        }
        let come = self
            .parties
            .iter()
            .filter(|party| party.present && party.since == round);
        let mut nodes: Vec<NodeId> = come.map(|party| party.node).collect();
        nodes.sort_unstable();
        for party in self
            .parties
            .iter_mut()
            .filter(|party| party.listening.is_some())
        {
            if nodes.binary_search(&party.node).is_ok() {
                party.due = party.due.min(round.after(1));
            }
        }
    }

    /// Notes where the agents are, and tells whether that completes the goal `explore`.
    #[inline]
    pub(super) fn has_explored(&mut self) -> bool {
        if self.plan.goal() != Goal::Explore {
            return false;
        }
        self.visited.resize(self.graph.node_count(), false);
        for party in self.parties.iter().filter(|party| party.present) {
            let is_new = !std::mem::replace(&mut self.visited[party.node.index()], true);
            self.unvisited -= usize::from(is_new);
        }
        self.unvisited == 0
    }
}
