//! The distance between every two nodes of a block.

use super::block::BiconnectedBlock;
use crate::limits::NEAR_NODES;

pub(super) struct Metric {
    node_count: usize,
    /// Row by row. A block that is small enough for this table has no distance near 2^16.
    distances: Vec<u16>,
    near: Vec<Vec<u32>>,
}

impl Metric {
    pub fn new(block: &BiconnectedBlock) -> Metric {
        let node_count = block.node_count();
        let mut distances = vec![u16::MAX; node_count * node_count];
        let rows = (0..).zip(distances.chunks_exact_mut(node_count));
        let near = rows.map(|(start, row)| {
            let reached = flood(block, start, row);
            let near = block
                .neighbours(start)
                .len()
                .clamp(NEAR_NODES, 4 * NEAR_NODES);
            reached.into_iter().skip(1).take(near).collect()
        });
        Metric {
            node_count,
            near: near.collect(),
            distances,
        }
    }

    #[inline]
    pub fn distance(&self, a: u32, b: u32) -> i32 {
        self.distances[a as usize * self.node_count + b as usize].into()
    }

    /// Some of the other nodes, nearest first.
    #[inline]
    pub fn near(&self, node: u32) -> &[u32] {
        &self.near[node as usize]
    }

    /// The links of a shortest way.
    pub fn way(
        &self,
        block: &BiconnectedBlock,
        mut from: u32,
        to: u32,
    ) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || {
            let left = self.distance(to, from);
            let next = block
                .neighbours(from)
                .iter()
                .find(|next| self.distance(to, next.node) < left)?;
            from = next.node;
            Some(next.link)
        })
    }
}

/// Fills in the distances from `start`, and returns the nodes, nearest first.
fn flood(block: &BiconnectedBlock, start: u32, distances: &mut [u16]) -> Vec<u32> {
    let mut reached = Vec::with_capacity(distances.len());
    reached.push(start);
    distances[start as usize] = 0;
    let mut done = 0;
    while reached.len() < distances.len() {
        let node = reached[done];
        done += 1;
        for next in block.neighbours(node) {
            if distances[next.node as usize] == u16::MAX {
                distances[next.node as usize] = distances[node as usize] + 1;
                reached.push(next.node);
            }
        }
    }
    reached
}
