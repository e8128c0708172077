//! Closed walks through every node of a component.

mod block;
mod depth_first;
mod euler;
mod greedy;
mod hamilton;
mod metric;
mod order;
mod shorten;
mod shortest;

use crate::error::quoted;
use crate::graph::{Graph, NodeId};

/// A closed walk through every node of a component.
///
/// With K ports it has visited every node after K−1 moves, from whichever place it is taken up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tour {
    /// Where the walk begins and ends.
    pub start: NodeId,
    /// The port of each move.
    pub ports: Vec<u32>,
}

/// Which tour to look for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TourKind {
    /// The shortest that a fixed budget of steps finds, and `Ring` on an oriented ring.
    Auto,
    /// Port 0 at every node of an oriented ring: n moves.
    Ring,
    /// Every node once: n moves.
    Hamiltonian,
    /// Every link once.
    Eulerian,
    /// Down and up every link of a depth-first tree: 2n−2 moves.
    Dfs,
}

/// Why a graph has no tour of the kind asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TourError {
    /// There is nowhere to go.
    #[error("a tour needs at least two connected nodes")]
    TooFewNodes,
    /// The nodes given are not those of one component.
    #[error("the nodes to tour are not one whole component of the graph")]
    NotAComponent,
    /// The component is no ring, or port 0 does not always lead the same way round.
    #[error("the graph is not an oriented ring, where port 0 always leads the same way round")]
    NotAnOrientedRing,
    /// A node of odd degree rules out an Euler tour.
    #[error(
        "the graph has no Euler tour, because node {} has the odd degree {degree}",
        quoted(node)
    )]
    OddDegree {
        /// The node's name.
        node: String,
        /// Its degree.
        degree: u32,
    },
    /// A node without which the graph falls apart rules out a Hamiltonian cycle.
    #[error(
        "the graph has no Hamiltonian cycle, because it falls apart without node {}",
        quoted(node)
    )]
    CutNode {
        /// The node's name.
        node: String,
    },
    /// The search ruled out every way to visit each node once.
    #[error("the graph has no Hamiltonian cycle: every closed walk through all nodes repeats one")]
    NoHamiltonianCycle,
    /// The search ended without a Hamiltonian cycle, though there may be one.
    #[error("no Hamiltonian cycle was found within the search budget")]
    NoHamiltonianCycleFound,
}

/// A tour of `component`, which is one of [`Graph::components`], from its first node.
///
/// It depends on the order of the nodes and on the ports, and on nothing else.
pub fn tour(graph: &Graph, component: &[NodeId], kind: TourKind) -> Result<Tour, TourError> {
    let start = first_node(graph, component)?;
    let ports = match kind {
        TourKind::Auto | TourKind::Ring if graph.is_oriented_ring(component) => {
            vec![0; component.len()]
        }
        TourKind::Ring => return Err(TourError::NotAnOrientedRing),
        TourKind::Eulerian => euler::ports(graph, component, start)?,
        TourKind::Dfs => depth_first::ports(graph, start),
        TourKind::Auto => shortest::ports(graph, start),
        TourKind::Hamiltonian => shortest::hamiltonian_ports(graph, start)?,
    };
    Ok(Tour { start, ports })
}

fn first_node(graph: &Graph, component: &[NodeId]) -> Result<NodeId, TourError> {
    let mut nodes = component.to_vec();
    nodes.sort_unstable();
    let &[start, _, ..] = &nodes[..] else {
        return Err(TourError::TooFewNodes);
    };
    let distances = graph.distances_from(start);
    let reachable = graph
        .node_ids()
        .filter(|node| distances[node.index()] != u32::MAX);
    reachable
        .eq(nodes)
        .then_some(start)
        .ok_or(TourError::NotAComponent)
}
