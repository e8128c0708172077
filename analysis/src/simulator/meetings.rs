//! How parties that are on one node at the end of a round become one party.

use rdv_agent_runtime::{Label, Round};
use rdv_plan::{AgentEnd, Meeting, rules};
use rdv_topology::NodeId;

use super::{Party, Run};

impl Run<'_> {
    /// Joins the parties that share a node now that all have moved.
    #[inline]
    pub(super) fn merge(&mut self, round: Round) {
        loop {
            let nodes = self.parties.iter().map(|party| party.node);
            match nodes.filter(|node| self.residents[node.index()] > 1).min() {
                Some(node) => self.meet(round, node),
                None => return,
            }
        }
    }

    #[cold]
    fn meet(&mut self, round: Round, node: NodeId) {
        let here = |party: &Party| party.present && party.node == node;
        let met = self.parties.iter().filter(|party| here(party));
        let leader = rules::leader(met.map(|party| (party.delay, party.agent.label())));
        let leader = leader.expect("a crowded node has residents");

        let mut labels = Vec::new();
        let leaders = self.members.iter_mut().map(|member| {
            let party = &self.parties[member.party];
            if !here(party) {
                return party.agent.label();
            }
            labels.push(member.label);
            if party.agent.label() == member.label && member.label != leader {
                member.carried = Some(AgentEnd::of(&party.agent, None));
            }
            leader
        });
        let leaders: Vec<Label> = leaders.collect();
        (self.parties).retain(|party| !here(party) || party.agent.label() == leader);
        for (member, leader) in self.members.iter_mut().zip(leaders) {
            member.party = (self.parties).partition_point(|party| party.agent.label() < leader);
        }
        self.residents[node.index()] = 1;
        self.meetings.push(Meeting {
            round,
            node,
            labels,
        });
    }
}
