//! The Euler tour.

use super::TourError;
use crate::graph::{Graph, NodeId};

/// Crosses every link of the component once, by Hierholzer's algorithm.
pub(super) fn ports(
    graph: &Graph,
    component: &[NodeId],
    start: NodeId,
) -> Result<Vec<u32>, TourError> {
    if let Some(&node) = component.iter().find(|&&node| graph.degree(node) % 2 == 1) {
        return Err(TourError::OddDegree {
            node: graph.name(node).to_owned(),
            degree: graph.degree(node),
        });
    }
    let mut entered_by = vec![false; 2 * graph.link_count()];
    let mut untried: Vec<_> = graph.node_ids().map(|node| 0..graph.degree(node)).collect();
    let mut trail = Vec::new();
    let mut ports = Vec::new();
    let mut here = start;
    loop {
        if let Some(port) =
            untried[here.index()].find(|&port| !entered_by[graph.port_index(here, port)])
        {
            let end = graph.follow(here, port);
            entered_by[graph.port_index(end.to, end.entry)] = true;
            trail.push((here, port));
            here = end.to;
        } else if let Some((previous, port)) = trail.pop() {
            ports.push(port);
            here = previous;
        } else {
            ports.reverse();
            return Ok(ports);
        }
    }
}
