//! NetworkPolicies that allow the topology's links, the way to the clock, and nothing else.

use std::collections::BTreeSet;

use rdv_topology::NodeId;
use serde_json::{Value, json};

use super::ClusterSpec;
use crate::{Process, limits::PORT};

const POLICY: (&str, &str) = ("networking.k8s.io/v1", "NetworkPolicy");

pub fn all(cluster: &ClusterSpec) -> Vec<Value> {
    // What no policy allows is denied to every pod that one of them selects.
    let deny = policy(cluster.labels(), Vec::new(), Vec::new());
    let mut policies = vec![
        cluster.object(POLICY, None, "spec", deny),
        of_clock(cluster),
    ];
    policies.extend(cluster.graph.node_ids().map(|node| of_node(cluster, node)));
    policies
}

fn of_clock(cluster: &ClusterSpec) -> Value {
    let mut daemons = cluster.labels();
    daemons["app.kubernetes.io/component"] = "node".into();
    let callers = vec![daemons, json!({"rdv/operator": cluster.name})];
    let spec = policy(
        cluster.labels_of(Process::Clock),
        rule("from", callers),
        Vec::new(),
    );
    cluster.object(POLICY, Some(Process::Clock), "spec", spec)
}

/// Of a link's two ends, the node that comes first dials.
fn of_node(cluster: &ClusterSpec, node: NodeId) -> Value {
    let neighbours: BTreeSet<NodeId> = cluster.graph.ports(node).iter().map(|end| end.to).collect();
    let labels = |far: &NodeId| cluster.labels_of(Process::Node(*far));
    let callers = neighbours
        .iter()
        .filter(|far| **far < node)
        .map(labels)
        .collect();
    let called = neighbours
        .iter()
        .filter(|far| **far > node)
        .map(labels)
        .chain([cluster.labels_of(Process::Clock)]);
    let mut egress = rule("to", called.collect());
    egress.push(json!({
        "to": [{"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": "kube-system"}}}],
        "ports": [{"protocol": "UDP", "port": 53}, {"protocol": "TCP", "port": 53}],
    }));
    let spec = policy(labels(&node), rule("from", callers), egress);
    cluster.object(POLICY, Some(Process::Node(node)), "spec", spec)
}

/// There is no rule if there are no pods, since one with an empty list would allow everyone.
fn rule(direction: &str, pods: Vec<Value>) -> Vec<Value> {
    let peers: Vec<Value> = pods
        .into_iter()
        .map(|labels| json!({"podSelector": {"matchLabels": labels}}))
        .collect();
    if peers.is_empty() {
        return Vec::new();
    }
    vec![json!({direction: peers, "ports": [{"protocol": "TCP", "port": PORT}]})]
}

fn policy(pods: Value, ingress: Vec<Value>, egress: Vec<Value>) -> Value {
    json!({"podSelector": {"matchLabels": pods}, "policyTypes": ["Ingress", "Egress"], "ingress": ingress, "egress": egress})
}
