//! A cyclic order of nodes, whose parts can be turned round.

pub(super) struct Order {
    nodes: Vec<u32>,
    places: Vec<usize>,
    /// Whether the order is read from right to left.
    is_mirrored: bool,
}

impl Order {
    /// `nodes` holds each of 0 to n−1 once.
    pub fn new(nodes: Vec<u32>) -> Order {
        let mut places = vec![0; nodes.len()];
        nodes
            .iter()
            .enumerate()
            .for_each(|(place, &node)| places[node as usize] = place);
        Order {
            nodes,
            places,
            is_mirrored: false,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Each node with the one beside it.
    pub fn legs(&self) -> impl Iterator<Item = (u32, u32)> {
        self.nodes.iter().map(|&node| (node, self.next(node)))
    }

    /// Reads the same cycle the other way round.
    pub fn mirror(&mut self) {
        self.is_mirrored = !self.is_mirrored;
    }

    #[inline]
    pub fn next(&self, node: u32) -> u32 {
        self.nodes[self.beside(self.places[node as usize], !self.is_mirrored)]
    }

    #[inline]
    pub fn previous(&self, node: u32) -> u32 {
        self.nodes[self.beside(self.places[node as usize], self.is_mirrored)]
    }

    /// Whether `node` is on the way from `first` to `last`, these two included.
    #[inline]
    pub fn is_between(&self, first: u32, node: u32, last: u32) -> bool {
        let (left, right) = if self.is_mirrored {
            (last, first)
        } else {
            (first, last)
        };
        let left = self.places[left as usize];
        self.span(left, self.places[node as usize]) <= self.span(left, self.places[right as usize])
    }

    /// Replaces the legs a–b and c–d, which point the same way, by a–c and b–d. Returns how many
    /// pairs of nodes changed places.
    pub fn exchange(&mut self, [a, b, c, d]: [u32; 4]) -> usize {
        let [a, b, c, d] = [a, b, c, d].map(|node| self.places[node as usize]);
        let (inner, outer) = if self.beside(a, true) == b {
            ((b, c), (d, a))
        } else {
            ((c, b), (a, d))
        };
        // Turning either part round gives the same cycle.
        let (mut left, mut right) = if 2 * self.span(inner.0, inner.1) < self.len() {
            inner
        } else {
            outer
        };
        let swaps = self.span(left, right).div_ceil(2);
        for _ in 0..swaps {
            self.nodes.swap(left, right);
            self.places[self.nodes[left] as usize] = left;
            self.places[self.nodes[right] as usize] = right;
            (left, right) = (self.beside(left, true), self.beside(right, false));
        }
        swaps
    }

    #[inline]
    fn beside(&self, place: usize, to_the_right: bool) -> usize {
        match to_the_right {
            true if place + 1 == self.len() => 0,
            true => place + 1,
            false if place == 0 => self.len() - 1,
            false => place - 1,
        }
    }

    /// The moves to the right from one place to another.
    #[inline]
    fn span(&self, from: usize, to: usize) -> usize {
        if from <= to {
            to - from
        } else {
            to + self.len() - from
        }
    }
}
