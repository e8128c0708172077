//! A first tour of a block, which needs no table of distances and so suits any size.

use super::block::{BiconnectedBlock, Neighbour};

/// A closed walk from node 0 that always goes on to the nearest node that it has not seen, or
/// `None` if finding those takes more than `budget` steps.
pub(super) fn walk(block: &BiconnectedBlock, budget: usize) -> Option<Vec<Neighbour>> {
    let count = block.node_count();
    let mut finder = Finder {
        block,
        search: 0,
        reached_in: vec![0; count],
        before: vec![Neighbour::default(); count],
        steps: 0,
    };
    let mut unseen_around: Vec<usize> = (0..count as u32)
        .map(|node| block.neighbours(node).len())
        .collect();
    let mut is_seen = vec![false; count];
    let mut walk = Vec::with_capacity(count);
    let mut here = 0;
    for seen in 1..=count {
        is_seen[here as usize] = true;
        let around = block.neighbours(here);
        around
            .iter()
            .for_each(|next| unseen_around[next.node as usize] -= 1);
        // The neighbour with the fewest ways on is the likeliest to be left behind.
        let unseen = around.iter().filter(|next| !is_seen[next.node as usize]);
        match unseen.min_by_key(|next| unseen_around[next.node as usize]) {
            Some(&next) => walk.push(next),
            None if finder.steps > budget => return None,
            None if seen == count => walk.extend(finder.way(here, |node| node == 0)),
            None => walk.extend(finder.way(here, |node| !is_seen[node as usize])),
        }
        here = walk.last()?.node;
    }
    Some(walk)
}

/// Breadth-first searches that share their memory.
struct Finder<'a> {
    block: &'a BiconnectedBlock,
    search: u32,
    /// The last search that reached each node.
    reached_in: Vec<u32>,
    /// The node from which it did, and the link.
    before: Vec<Neighbour>,
    steps: usize,
}

impl Finder<'_> {
    /// The moves from `start` to the nearest other node that is a goal.
    fn way(&mut self, start: u32, is_goal: impl Fn(u32) -> bool) -> Vec<Neighbour> {
        let mut node = self.nearest(start, is_goal);
        let mut way = Vec::new();
        while node != start {
            let before = self.before[node as usize];
            way.push(Neighbour {
                node,
                link: before.link,
            });
            node = before.node;
        }
        way.reverse();
        way
    }

    fn nearest(&mut self, start: u32, is_goal: impl Fn(u32) -> bool) -> u32 {
        self.search += 1;
        self.reached_in[start as usize] = self.search;
        let mut queue = std::collections::VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            for next in self.block.neighbours(node) {
                self.steps += 1;
                if std::mem::replace(&mut self.reached_in[next.node as usize], self.search)
                    != self.search
                {
                    self.before[next.node as usize] = Neighbour {
                        node,
                        link: next.link,
                    };
                    if is_goal(next.node) {
                        return next.node;
                    }
                    queue.push_back(next.node);
                }
            }
        }
        unreachable!("a block is connected, and there is a goal in it")
    }
}
