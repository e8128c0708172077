//! `all:N`: every connected simple graph of N nodes, one of each isomorphism class.
//!
//! Users name them by number, so neither their order nor that of their nodes may ever change.

use std::collections::BTreeSet;

use crate::family::Family;
use crate::limits::MAX_NODES_OF_ALL;
use crate::nauty;

/// For each node, a bit for each of its neighbours.
type Neighbours = [u8; MAX_NODES_OF_ALL];

/// A bit for each pair of nodes, as [`nauty::encode`] takes them.
type Matrix = u64;

/// The graphs that follow `all:`, those with the fewest links first.
pub(crate) fn generate(argument: &str) -> Result<Family, String> {
    let nodes = argument.parse().ok();
    let nodes = nodes.filter(|nodes| (2..=MAX_NODES_OF_ALL).contains(nodes));
    let nodes = nodes.ok_or(format!(
        "the form is all:N with N from 2 to {MAX_NODES_OF_ALL}; for more nodes, pipe in the graphs of nauty's geng"
    ))?;
    let mut graphs = Vec::from_iter((1..nodes).fold(BTreeSet::from([0]), with_one_more_node));
    graphs.sort_by_key(|matrix| matrix.count_ones());
    let lines = graphs.iter().map(|&it| nauty::encode(nodes as u8, it));
    Ok(Family::of_lines(lines))
}

/// Every connected graph stays connected without some node, so it arises in this way.
fn with_one_more_node(graphs: BTreeSet<Matrix>, nodes: usize) -> BTreeSet<Matrix> {
    let grown = graphs.into_iter().flat_map(|matrix| {
        (1..1 << nodes).map(move |links| canonical(nodes + 1, matrix << nodes | links))
    });
    grown.collect()
}

/// The same matrix for all isomorphic graphs: the largest that an order of the nodes gives, among
/// the orders that sort them by a figure which no renaming changes.
fn canonical(nodes: usize, matrix: Matrix) -> Matrix {
    let mut neighbours = Neighbours::default();
    let pairs = (1..nodes)
        .rev()
        .flat_map(|b| (0..b).rev().map(move |a| (a, b)));
    for (_, (a, b)) in pairs.enumerate().filter(|(bit, _)| matrix >> bit & 1 == 1) {
        neighbours[a] |= 1 << b;
        neighbours[b] |= 1 << a;
    }
    let figures = neighbours.map(|mine| {
        let near = (0..nodes).filter(|&other| mine >> other & 1 == 1);
        let degrees = near.map(|other| neighbours[other].count_ones().pow(2));
        (mine.count_ones(), degrees.sum::<u32>())
    });
    let mut search = OrderSearch {
        neighbours,
        figures,
        order: Vec::with_capacity(nodes),
        largest: [0; MAX_NODES_OF_ALL + 1],
    };
    search.extend(u8::MAX >> (u8::BITS as usize - nodes), 0);
    search.largest[nodes]
}

struct OrderSearch {
    neighbours: Neighbours,
    figures: [(u32, u32); MAX_NODES_OF_ALL],
    order: Vec<usize>,
    /// For each number of nodes, the largest matrix that so many have given.
    largest: [Matrix; MAX_NODES_OF_ALL + 1],
}

impl OrderSearch {
    /// Tries the orders of the nodes `left`, after those that have given `matrix`.
    fn extend(&mut self, left: u8, matrix: Matrix) {
        let placed = self.order.len();
        if matrix < self.largest[placed] {
            return;
        }
        self.largest[placed] = matrix;
        let figures = self.figures;
        let candidates = (0..MAX_NODES_OF_ALL).filter(|node| left >> node & 1 == 1);
        let next = candidates.clone().map(|node| figures[node]).max();
        for node in candidates.filter(|&node| Some(figures[node]) == next) {
            let links = self.order.iter().map(|it| self.neighbours[node] >> it & 1);
            let grown = links.fold(matrix, |matrix, bit| matrix << 1 | Matrix::from(bit));
            self.order.push(node);
            self.extend(left & !(1 << node), grown);
            self.order.pop();
        }
    }
}
