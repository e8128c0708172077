//! A graph's own JSON form: what `rdv graph --json` prints and a cluster directory keeps.
//!
//! Stored copies outlive a release, so fields may be added here but never changed.

use std::borrow::Cow;
use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::error::{TopologyError, quoted};
use crate::generate::has_shape;
use crate::graph::{Graph, Node, NodeId, PortEnd};
use crate::shape::Shape;

#[derive(Serialize)]
struct Written<'a> {
    nodes: Vec<StoredNode<'a>>,
    links: usize,
    components: usize,
    diameter: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<Shape>,
}

/// The figures follow from the nodes, so they are not read.
#[derive(Deserialize)]
struct Read<'a> {
    #[serde(borrow)]
    nodes: Vec<StoredNode<'a>>,
    /// The shape is only a hint, so an unknown one from a later release is no error.
    #[serde(default)]
    shape: serde_json::Value,
}

#[derive(Serialize, Deserialize)]
struct StoredNode<'a> {
    #[serde(borrow)]
    name: Cow<'a, str>,
    label: Option<Cow<'a, str>>,
    #[serde(borrow)]
    ports: Vec<StoredPort<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    position: Option<(f64, f64)>,
}

#[derive(Serialize, Deserialize)]
struct StoredPort<'a> {
    #[serde(borrow)]
    to: Cow<'a, str>,
    entry: u32,
}

impl Graph {
    /// The whole graph as one line of JSON, with its figures. [`Graph::from_json`] reads it back.
    pub fn to_json(&self) -> String {
        self.json(true)
    }

    /// [`Graph::to_json`] without the positions and the shape, which only matter for drawing.
    pub fn describe_as_json(&self) -> String {
        self.json(false)
    }

    fn json(&self, with_drawing: bool) -> String {
        let stored_port = |end: &PortEnd| StoredPort {
            to: self.name(end.to).into(),
            entry: end.entry,
        };
        let stored_node = |node| StoredNode {
            name: self.name(node).into(),
            label: self.label(node).map(Cow::from),
            ports: self.ports(node).iter().map(stored_port).collect(),
            position: self.node(node).position.filter(|_| with_drawing),
        };
        let written = Written {
            links: self.link_count(),
            components: self.components().len(),
            diameter: self.diameter(),
            shape: self.shape().filter(|_| with_drawing),
            nodes: self.node_ids().map(stored_node).collect(),
        };
        serde_json::to_string(&written).expect("strings and numbers always serialize")
    }

    /// The graph that [`Graph::to_json`] wrote.
    pub fn from_json(json: &str) -> Result<Graph, TopologyError> {
        let read: Read = serde_json::from_str(json).map_err(|error| {
            TopologyError::Invalid(format!("not a graph in rdv's JSON form: {error}"))
        })?;
        let ids: HashMap<&str, NodeId> = read
            .nodes
            .iter()
            .map(|node| &*node.name)
            .zip((0..).map(NodeId))
            .collect();
        let port_end = |from: &StoredNode, port: &StoredPort| match ids.get(&*port.to) {
            Some(&to) => Ok(PortEnd {
                to,
                entry: port.entry,
            }),
            None => Err(TopologyError::Invalid(format!(
                "a port of node {} leads to {}, which is not among the nodes",
                quoted(&from.name),
                quoted(&port.to)
            ))),
        };
        let ports = (read.nodes.iter())
            .map(|node| node.ports.iter().map(|port| port_end(node, port)).collect())
            .collect::<Result<_, _>>()?;
        let nodes = (read.nodes.into_iter())
            .map(|node| Node::new(node.name, node.label.map(Cow::into_owned), node.position))
            .collect();
        let graph = Graph::from_ports(nodes, ports)?;
        let shape = Shape::deserialize(read.shape)
            .ok()
            .filter(|&shape| has_shape(&graph, shape));
        Ok(graph.with_shape(shape))
    }
}
