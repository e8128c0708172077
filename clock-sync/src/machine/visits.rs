//! The goal `explore`: which nodes have had an agent on them, and how soon all can have.

use rdv_agent_runtime::Round;
use rdv_topology::{Graph, NodeId};

use super::committed_party::CommittedParty;
use crate::limits::WINDOW_STEPS;

pub struct Visits {
    /// A bit for each node, set once it has been visited.
    pub bits: Vec<u8>,
    pub unvisited: u64,
}

impl Visits {
    pub fn new(bits: Vec<u8>, nodes: u64) -> Self {
        let visited: u64 = bits.iter().map(|byte| u64::from(byte.count_ones())).sum();
        Self {
            bits,
            unvisited: nodes.saturating_sub(visited),
        }
    }

    fn has(&self, node: NodeId) -> bool {
        (self.bits.get(node.index() / 8)).is_some_and(|byte| byte >> (node.0 % 8) & 1 == 1)
    }

    /// Returns whether the node is new.
    pub fn add(&mut self, node: NodeId) -> bool {
        let is_new = !self.has(node);
        if is_new {
            self.bits
                .resize(self.bits.len().max(node.index() / 8 + 1), 0);
            self.bits[node.index() / 8] |= 1 << (node.0 % 8);
            self.unvisited = self.unvisited.saturating_sub(1);
        }
        is_new
    }

    /// The earliest round in which the last node can be reached. No window may pass it, or agents
    /// would act after the end of the run.
    pub fn earliest_end(&self, graph: &Graph, parties: &[CommittedParty], first: Round) -> Round {
        let mut rounds = self.unvisited.div_ceil(parties.len() as u64);
        if rounds < WINDOW_STEPS.into() {
            rounds = rounds.max(self.farthest(graph, parties));
        }
        first.after(rounds.saturating_sub(1))
    }

    /// How far some unvisited node is from every party; no more than a window can need.
    fn farthest(&self, graph: &Graph, parties: &[CommittedParty]) -> u64 {
        let mut seen = Self::new(Vec::new(), 0);
        let mut front: Vec<NodeId> = parties
            .iter()
            .map(|it| it.node)
            .filter(|node| seen.add(*node))
            .collect();
        let mut unfound = self.unvisited;
        for distance in 0..WINDOW_STEPS.into() {
            unfound = unfound
                .saturating_sub(front.iter().filter(|node| !self.has(**node)).count() as u64);
            if unfound == 0 {
                return distance;
            }
            let beyond = front
                .iter()
                .flat_map(|node| graph.ports(*node))
                .map(|end| end.to);
            front = beyond.filter(|node| seen.add(*node)).collect();
        }
        WINDOW_STEPS.into()
    }
}
