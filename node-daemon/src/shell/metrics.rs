//! The daemon's Prometheus metrics.

use rdv_transport::internal::Reading;

use crate::machine::Node;

pub fn readings(node: &Node) -> Vec<Reading> {
    let counts = node.counts();
    vec![
        Reading::Counter("arrivals", "Agents that came over a link", counts.arrivals),
        Reading::Counter("meetings", "Meetings found here", counts.meetings),
        Reading::Counter(
            "stale_parties",
            "Parties dropped because their epoch was over",
            counts.stale,
        ),
        Reading::Counter(
            "refused_messages",
            "Malformed or out-of-place messages",
            counts.refused,
        ),
        Reading::Counter(
            "luggage_fetches",
            "Programs and payloads fetched",
            counts.luggage_fetched,
        ),
        Reading::Gauge(
            "attached",
            "1 while the clock has accepted this daemon",
            node.is_attached().into(),
        ),
        Reading::Gauge(
            "open_ports",
            "Ports whose link can be crossed",
            node.open_port_count(),
        ),
        Reading::Gauge("parties", "Parties held here", node.party_count()),
        Reading::Gauge("luggage_bytes", "Luggage held here", node.luggage_bytes()),
    ]
}
