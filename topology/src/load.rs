//! From what a user names to a graph.

use crate::error::TopologyError;
use crate::format::Format;
use crate::generate::generate;
use crate::graph::Graph;

/// How to load a topology. Start from the default and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The file's format, if it is not to be detected.
    pub format: Option<Format>,
    /// Give the links their ports in file order, whatever ports the file names.
    pub ignore_ports: bool,
    /// Renumber every node's ports with this seed.
    pub shuffle_ports: Option<u64>,
}

/// A graph, and what its user should be told about how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The graph.
    pub graph: Graph,
    /// One sentence each.
    pub warnings: Vec<String>,
}

/// Loads a topology from a generator such as `ring:8`, or a file.
pub fn load(source: &str, options: &LoadOptions) -> Result<Loaded, TopologyError> {
    let mut graph = generate(source).unwrap_or_else(|| {
        let json = std::fs::read_to_string(source).map_err(|error| TopologyError::Unreadable {
            file: source.into(),
            cause: error.to_string(),
        })?;
        Graph::from_json(&json)
    })?;
    if let Some(seed) = options.shuffle_ports {
        graph = graph.shuffle_ports(seed);
    }
    Ok(Loaded {
        graph,
        warnings: Vec::new(),
    })
}
