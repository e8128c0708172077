//! The kinds of generated graph.

use serde::{Deserialize, Serialize};

/// The generator that made a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Shape {
    /// Node i is linked to i+1, and the last to 0.
    Ring,
    /// Node i is linked to i+1.
    Path,
    /// Node 0 is linked to each of the others.
    Star,
    /// Every two nodes are linked.
    Complete,
    /// A grid, numbered row by row.
    Grid {
        /// The number of rows.
        rows: u32,
        /// The number of nodes in a row.
        columns: u32,
    },
    /// A grid whose rows and columns wrap around.
    Torus {
        /// The number of rows.
        rows: u32,
        /// The number of nodes in a row.
        columns: u32,
    },
    /// Nodes are linked if their numbers differ in one bit.
    Hypercube {
        /// The number of bits.
        dimension: u32,
    },
    /// A random tree.
    Tree,
    /// A random connected graph.
    Random,
}

impl Shape {
    /// Whether the graph looks the same from every node, ports aside.
    pub(crate) fn is_symmetric(self) -> bool {
        matches!(
            self,
            Shape::Ring | Shape::Complete | Shape::Torus { .. } | Shape::Hypercube { .. }
        )
    }
}
