//! Checks the exploration sequence on the graph at hand. Agents learn nothing from this.

use rdv_agent_runtime::{Port, View, uxs};
use rdv_topology::{Graph, NodeId};

use crate::limits::MAX_COVER_STEPS;

/// How much of the sequence it takes to visit all of `component` from its worst start, or `None`
/// if that is too much work to find out.
pub(crate) fn steps_to_cover(graph: &Graph, component: &[NodeId]) -> Option<u64> {
    let size = component.len() as u64;
    if size * (size - 1) > MAX_COVER_STEPS {
        return None;
    }
    let mut last_seen_from = vec![None; graph.node_count()];
    let (mut budget, mut worst) = (MAX_COVER_STEPS, 0);
    for &start in component {
        last_seen_from[start.index()] = Some(start);
        let (mut node, mut entry, mut unseen, mut steps) = (start, None, size - 1, 0);
        while unseen > 0 {
            budget = budget.checked_sub(1)?;
            let degree = graph.degree(node);
            let end = graph.follow(node, uxs::port(steps, View { degree, entry }).0);
            (node, entry, steps) = (end.to, Some(Port(end.entry)), steps + 1);
            unseen -= u64::from(last_seen_from[node.index()].replace(start) != Some(start));
        }
        worst = worst.max(steps);
    }
    Some(worst)
}
