//! The depth-first tour.

use crate::graph::{Graph, NodeId};

/// Takes the lowest port that leads to a new node, and goes back when there is none.
pub(super) fn ports(graph: &Graph, start: NodeId) -> Vec<u32> {
    let mut visited = vec![false; graph.node_count()];
    visited[start.index()] = true;
    let mut ports = Vec::new();
    // For each node on the way from the start: its ports yet to try, and the one that leads back.
    let mut way = vec![((0..).zip(graph.ports(start)), None)];
    while let Some((untried, back)) = way.last_mut() {
        if let Some((port, end)) = untried.find(|(_, end)| !visited[end.to.index()]) {
            visited[end.to.index()] = true;
            ports.push(port);
            way.push(((0..).zip(graph.ports(end.to)), Some(end.entry)));
        } else {
            ports.extend(*back);
            way.pop();
        }
    }
    ports
}
