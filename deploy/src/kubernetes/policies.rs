//! NetworkPolicies that allow the topology's links, the way to the clocks and from there to the
//! database, and nothing else.

use std::collections::BTreeSet;

use rdv_topology::NodeId;
use serde_json::{Value, json};

use super::ClusterSpec;
use crate::{Member, limits::PORT};

const POLICY: (&str, &str) = ("networking.k8s.io/v1", "NetworkPolicy");

pub fn all(cluster: &ClusterSpec) -> Vec<Value> {
    // What no policy allows is denied to every pod that one of them selects.
    let deny = policy(cluster.labels(), Vec::new(), Vec::new());
    let mut policies = vec![cluster.object(POLICY, None, "spec", deny)];
    let clocks = cluster.manifest.clocks();
    policies.extend(clocks.map(|clock| of_clock(cluster, clock)));
    policies.extend(cluster.graph.node_ids().map(|node| of_node(cluster, node)));
    policies
}

fn of_clock(cluster: &ClusterSpec, clock: Member) -> Value {
    let operators = json!({"rdv/operator": cluster.manifest.name()});
    let callers = vec![cluster.labels_of_all("node"), operators];
    // A policy cannot name a host, so the database's ports are open to any.
    let tcp = |port| json!({"protocol": "TCP", "port": port});
    let egress = match cluster.manifest.database_url() {
        Some(url) => vec![
            json!({"ports": Vec::from_iter(url.ports().into_iter().map(tcp))}),
            dns(),
        ],
        None => Vec::new(),
    };
    let spec = policy(cluster.labels_of(clock), rule("from", callers), egress);
    cluster.object(POLICY, Some(clock), "spec", spec)
}

fn dns() -> Value {
    json!({
        "to": [{"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "kube-system"}}}],
        "ports": [{"protocol": "UDP", "port": 53}, {"protocol": "TCP", "port": 53}],
    })
}

/// Of a link's two ends, the node that comes first dials.
fn of_node(cluster: &ClusterSpec, node: NodeId) -> Value {
    let neighbours: BTreeSet<NodeId> = cluster.graph.ports(node).iter().map(|end| end.to).collect();
    let labels = |far: &NodeId| cluster.labels_of(Member::Node(*far));
    let callers = neighbours.range(..node).map(labels).collect();
    let later = neighbours.iter().filter(|far| **far > node).map(labels);
    let clocks = cluster.manifest.clocks().map(|it| cluster.labels_of(it));
    let mut egress = rule("to", later.chain(clocks).collect());
    egress.push(dns());
    let spec = policy(labels(&node), rule("from", callers), egress);
    cluster.object(POLICY, Some(Member::Node(node)), "spec", spec)
}

/// There is no rule if there are no pods, since one with an empty list would allow everyone.
fn rule(direction: &str, pods: Vec<Value>) -> Vec<Value> {
    if pods.is_empty() {
        return Vec::new();
    }
    let peer = |labels| json!({"podSelector": {"matchLabels": labels}});
    let peers: Value = pods.into_iter().map(peer).collect();
    vec![json!({direction: peers, "ports": [{"protocol": "TCP", "port": PORT}]})]
}

fn policy(pods: Value, ingress: Vec<Value>, egress: Vec<Value>) -> Value {
    json!({"podSelector": {"matchLabels": pods}, "policyTypes": ["Ingress", "Egress"], "ingress": ingress, "egress": egress})
}
