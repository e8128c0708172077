//! The processes that Prometheus finds through a clock, and their labels.

use rdv_topology::Graph;
use rdv_transport::internal::Target;

use crate::NodeEntry;

/// They come from the configuration, so a process that is down is listed too. `nodes` are in the
/// order of the graph's.
pub fn targets(graph: &Graph, clocks: &[String], nodes: &[NodeEntry]) -> Vec<Target> {
    let alone = clocks.is_empty().then_some(None);
    let addresses = clocks.iter().cloned().map(Some).chain(alone);
    let clocks = addresses.map(|address| Target {
        address,
        labels: vec![("role", "clock".into())],
    });
    let daemons = graph.node_ids().zip(nodes).filter_map(|(node, entry)| {
        let mut labels = vec![
            ("role", "node".into()),
            ("node", entry.name.clone()),
            ("daemon", entry.id.clone()),
        ];
        labels.extend(graph.label(node).map(|label| ("node_label", label.into())));
        let address = Some(entry.address.clone()?);
        Some(Target { address, labels })
    });
    clocks.chain(daemons).collect()
}
