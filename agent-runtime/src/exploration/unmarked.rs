//! Exploration with a map that does not say where the agent is: try every place as the start.
//!
//! Each attempt walks depth first around one spanning tree of the map, beginning at the guess, and
//! turns back at the first degree or entry port that disagrees. Until then all entry ports were
//! the map's, so the map tells the way back and the agent need not record it: the rest of the
//! walk, less the branches that it has not entered. An attempt thus takes at most 2n−2 moves.

use super::{ExploreProgress, Map};
use crate::{Port, View};

#[derive(Debug)]
pub(crate) struct Unmarked {
    pub map: Map,
    /// The closed walk around the tree, which crosses each of its links once each way.
    legs: Vec<Leg>,
    /// For each place, a leg that leaves it.
    starts: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Leg {
    port: Port,
    /// What the map promises on arrival.
    arrival: View,
    /// The leg that crosses the same link the other way.
    reverse: usize,
}

impl Unmarked {
    pub fn new(map: Map) -> Unmarked {
        let leg = |from: u32, port: Port, reverse| {
            let (to, entry) = map.ports(from)[port.0 as usize];
            let (degree, entry) = (map.degree(to), Some(entry));
            let arrival = View { degree, entry };
            Leg {
                port,
                arrival,
                reverse,
            }
        };
        let mut legs: Vec<Leg> = Vec::new();
        let mut starts = vec![None; map.places() as usize];
        starts[0] = Some(0);
        // A place, its next port to try, and the leg and port by which it was entered.
        let mut path = vec![(0, 0, None)];
        while let Some((place, port, entered)) = path.pop() {
            if let Some((to, entry)) = map.follow(place, Port(port)) {
                path.push((place, port + 1, entered));
                if starts[to as usize].is_none() {
                    path.push((to, 0, Some((legs.len(), entry))));
                    legs.push(leg(place, Port(port), 0));
                    starts[to as usize] = Some(legs.len());
                }
            } else if let Some((down, entry)) = entered {
                legs[down].reverse = legs.len();
                legs.push(leg(place, entry, down));
            }
        }
        let starts = starts.into_iter().flatten().collect();
        Unmarked { map, legs, starts }
    }

    pub fn rounds(&self) -> u64 {
        self.starts.len() as u64 * self.legs.len() as u64
    }

    pub fn admits(&self, walk: &ExploreProgress) -> bool {
        walk.guess <= self.map.places() && walk.cursor <= self.legs.len() as u64
    }

    /// The next port, or `None` when every guess has been tried. An attempt that agrees with the
    /// map to its end may still have missed nodes, so every guess is tried.
    pub fn advance(&self, walk: &mut ExploreProgress, view: View) -> Option<Port> {
        while walk.guess < self.map.places() {
            if let Some(port) = self.attempt(walk, view) {
                return Some(port);
            }
            (walk.guess, walk.cursor, walk.retreating) = (walk.guess + 1, 0, false);
        }
        None
    }

    /// The next port of the current attempt, or `None` if the agent is back where that began.
    fn attempt(&self, walk: &mut ExploreProgress, view: View) -> Option<Port> {
        let (count, start) = (self.legs.len(), self.starts[walk.guess as usize]);
        let leg = |cursor: usize| self.legs[(start + cursor) % count];
        let reverse = |cursor: usize| (leg(cursor).reverse + count - start) % count;
        let mut cursor = walk.cursor as usize;

        if cursor == 0 && view.degree != self.map.degree(walk.guess) {
            return None;
        }
        if cursor > 0 && !walk.retreating && view != leg(cursor - 1).arrival {
            walk.retreating = true;
            walk.cursor = reverse(cursor - 1) as u64 + 1;
            return view.entry;
        }
        while walk.retreating && cursor < count && reverse(cursor) > cursor {
            cursor = reverse(cursor) + 1;
        }
        (cursor < count).then(|| {
            walk.cursor = cursor as u64 + 1;
            leg(cursor).port
        })
    }
}
