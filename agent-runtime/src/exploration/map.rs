//! An agent's map of the graph.

use crate::{DecodeError, Port};

/// A connected port-labelled graph whose nodes have no names, only places in this map.
#[derive(Clone, Debug)]
pub struct Map {
    /// Place p's ports are `ends[firsts[p]..firsts[p + 1]]`.
    firsts: Vec<usize>,
    ends: Vec<(u32, Port)>,
}

impl Map {
    /// Takes each place's degree, and for each of their ports in turn the place that it leads to
    /// and the port by which it enters there.
    pub fn new(degrees: &[u32], ends: Vec<(u32, Port)>) -> Result<Map, DecodeError> {
        let mut firsts = vec![0usize];
        for &degree in degrees {
            firsts.push(firsts[firsts.len() - 1].saturating_add(degree as usize));
        }
        let sized = degrees.len() >= 2 && firsts[degrees.len()] == ends.len();
        let map = Map { firsts, ends };
        if sized && map.is_undirected() && map.is_connected() {
            Ok(map)
        } else {
            Err(DecodeError::Inconsistent(
                "the map is not a connected graph of two nodes or more",
            ))
        }
    }

    pub(crate) fn places(&self) -> u32 {
        (self.firsts.len() - 1) as u32
    }

    pub(crate) fn ports(&self, place: u32) -> &[(u32, Port)] {
        &self.ends[self.firsts[place as usize]..self.firsts[place as usize + 1]]
    }

    pub(crate) fn degree(&self, place: u32) -> u32 {
        self.ports(place).len() as u32
    }

    pub(crate) fn ends(&self) -> &[(u32, Port)] {
        &self.ends
    }

    pub(crate) fn follow(&self, place: u32, port: Port) -> Option<(u32, Port)> {
        (place < self.places()).then(|| self.ports(place).get(port.0 as usize).copied())?
    }

    fn is_undirected(&self) -> bool {
        (0..self.places()).all(|place| {
            let mut ports = self.ports(place).iter().zip(0..);
            ports.all(|(&(to, entry), port)| self.follow(to, entry) == Some((place, Port(port))))
        })
    }

    fn is_connected(&self) -> bool {
        let mut seen = vec![false; self.places() as usize];
        let mut pending = vec![0];
        while let Some(place) = pending.pop() {
            if !std::mem::replace(&mut seen[place as usize], true) {
                pending.extend(self.ports(place).iter().map(|&(to, _)| to));
            }
        }
        !seen.contains(&false)
    }
}
