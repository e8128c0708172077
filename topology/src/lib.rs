//! Port-labelled graphs: generators, file readers and writers, and closed tours.
//!
//! This crate must never know agents, rounds or the network, and prints nothing. Whatever it
//! computes depends on its arguments alone, so it is the same on every platform.
//!
//! ```
//! use rdv_topology::{LoadOptions, TourKind, load, tour};
//!
//! let graph = load("ring:8", &LoadOptions::default())?.graph;
//! let node = graph.find("7")?;
//! assert_eq!(graph.name(graph.follow(node, 0).to), "0");
//!
//! let tour = tour(&graph, &graph.components()[0], TourKind::Auto)?;
//! assert_eq!(tour.ports, [0; 8]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod all_graphs;
mod distance;
mod error;
mod family;
mod find;
mod format;
mod formula_guard;
mod generate;
mod graph;
mod inline;
pub mod limits;
mod load;
mod nauty;
mod random;
mod read;
mod shape;
mod stored;
mod tour;
mod write;

pub use error::TopologyError;
pub use family::Family;
pub use find::FindError;
pub use format::{Format, UnknownFormat};
#[doc(hidden)]
pub use formula_guard::guard as guard_cell;
pub use graph::{Graph, Link, Node, NodeId, PortEnd};
pub use load::{LoadOptions, Loaded, load, load_bytes, load_family};
pub use shape::Shape;
pub use tour::{Tour, TourError, TourKind, tour};
