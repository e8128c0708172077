//! The one rule for giving a cluster another topology: each topology has a history of its own, which
//! is there again when the cluster goes back to that topology.

use rdv_topology::Graph;

use crate::{Manifest, manifest::short_hash, random::new_seed};

impl Manifest {
    /// The seed names the store, and gives the nodes their ids, so no old certificate fits a new node.
    pub(crate) fn change_topology(&mut self, old: &Graph, new: &Graph) {
        let seed = self.earlier_seeds.remove(&fingerprint(new));
        let seed = std::mem::replace(&mut self.seed, seed.unwrap_or_else(new_seed));
        self.earlier_seeds.insert(fingerprint(old), seed);
    }
}

/// Of what [`Graph::is_same_network`] compares.
fn fingerprint(graph: &Graph) -> String {
    let node = |node| {
        let ends = graph.ports(node).iter().map(|end| (end.to.0, end.entry));
        serde_json::json!([graph.name(node), Vec::from_iter(ends)]).to_string()
    };
    short_hash(&String::from_iter(graph.node_ids().map(node)))
}
