//! Lets a child process take all its steps of a round for one question. No result depends on it.

use rdv_agent_runtime::host::{Company, Lineup};
use rdv_topology::NodeId;

use crate::{Choice, Member, Rules, World, round::on};

impl World {
    /// Who is due on each node, with the answers that could be had before the first turn.
    #[inline]
    pub(crate) fn lineups(
        &self,
        rules: &Rules,
        choice: Choice,
        companies: &mut [(NodeId, Company)],
    ) -> Vec<(NodeId, Lineup)> {
        let due = (self.members.iter()).filter(|it| it.stay.due == choice.round && !it.stay.absent);
        let mut in_python = due.clone().filter(|it| it.agent.steps_in_python_next());
        if !self.members[0].agent.program().leaves_sandbox() || in_python.nth(1).is_none() {
            return Vec::new();
        }
        self.ask_ahead(rules, choice, due.collect(), companies)
    }

    #[inline(never)]
    fn ask_ahead(
        &self,
        rules: &Rules,
        choice: Choice,
        mut due: Vec<&Member>,
        companies: &mut [(NodeId, Company)],
    ) -> Vec<(NodeId, Lineup)> {
        due.sort_by_key(|party| party.node);
        let (mut lineups, mut surroundings) = (Vec::new(), Vec::new());
        for parties in due.chunk_by(|a, b| a.node == b.node) {
            let (node, mut lineup) = (parties[0].node, Lineup::default());
            for party in parties {
                let (mut stay, mut agent) = (party.stay, party.agent.clone());
                let holds = &choice.fate(party.label).holds;
                let view = stay.begin_turn(&mut agent, rules.graph.degree(node), holds);
                lineup.push(agent, view, rules.files_at(node, choice.round, party.label));
            }
            let company = on(companies, node).cloned().unwrap_or_default();
            surroundings.push(parties[0].surroundings(rules, choice, &self.boards, company));
            lineups.push((node, lineup));
        }
        let nodes = lineups
            .iter_mut()
            .map(|(_, lineup)| lineup)
            .zip(surroundings);
        Lineup::ask_all(&mut Vec::from_iter(nodes));
        lineups
    }
}
