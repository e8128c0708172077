//! The user's own services, which start, stop and are removed with a cluster of containers.

mod config;
mod definition;
mod running;

use std::path::Path;

use rdv_plan::Readings;
use rdv_topology::{Graph, NodeId};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub use self::config::Config;
use super::project::networks::node_key;
use crate::{DeployError, Manifest, Result, limits::MAX_SERVICES_PER_NETWORK};

/// The key of a Compose service that says where it stands.
const EXTENSION: &str = "x-rdv";

/// One container of a service of the user's: an entry of the manifest's `[[services]]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Service {
    /// As the user's file has it.
    pub name: String,
    /// The name of the node beside which it stands.
    pub node: Option<String>,
    /// In the project's Compose file.
    pub(crate) key: String,
    /// Where it has its node's readings.
    pub(crate) readings: Option<String>,
    pub(crate) is_operator: bool,
    /// It has a profile, so it starts only when it is asked for.
    pub(crate) is_optional: bool,
}

impl Service {
    /// As commands take it: `NAME@NODE`, or `NAME` if it stands beside no node.
    pub fn address(&self) -> String {
        match &self.node {
            Some(node) => format!("{}@{node}", self.name),
            None => self.name.clone(),
        }
    }

    /// Its container, in the cluster with this name.
    pub fn name_in(&self, cluster: &str) -> String {
        format!("{cluster}-{}", self.key)
    }

    pub(crate) fn stands_beside(&self, graph: &Graph, node: NodeId) -> bool {
        self.node.as_deref() == Some(graph.name(node))
    }
}

impl Manifest {
    /// The containers of the user's own services.
    #[doc(hidden)]
    pub fn services(&self) -> &[Service] {
        &self.services
    }

    /// The indices of the services that `NAME@NODE` or `NAME` means. There are none if `text` is a
    /// node or no service has that name.
    #[doc(hidden)]
    pub fn find_services(&self, text: &str, graph: &Graph) -> Result<Vec<usize>> {
        if graph.find(text).is_ok() {
            return Ok(Vec::new());
        }
        let (name, node) = (text.split_once('@')).map_or((text, None), |it| (it.0, Some(it.1)));
        let mut found = Vec::from_iter(0..self.services.len());
        found.retain(|index| self.services[*index].name == name);
        let Some(node) = node.filter(|_| !self.services.is_empty()) else {
            return Ok(found);
        };
        let node = graph.find(node).ok();
        found.retain(|index| node.is_some_and(|it| self.services[*index].stands_beside(graph, it)));
        match found.is_empty() {
            true => Err(DeployError::NoService(text.into())),
            false => Ok(found),
        }
    }
}

/// What `x-rdv` says.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Position {
    node: Option<Value>,
    readings: Option<String>,
    #[serde(default)]
    operator: bool,
}

/// The containers that the services of `file` need.
pub fn place(config: &Config, graph: &Graph, file: &Path) -> Result<Vec<Service>> {
    let refuse = |cause| DeployError::Services {
        path: file.into(),
        cause,
    };
    let mut services = Vec::new();
    for (name, definition) in &config.services {
        let placed = containers_of(name, definition, graph);
        services.extend(placed.map_err(|it| refuse(format!("the service {name}: {it}")))?);
    }
    let mut per_network = std::collections::HashMap::<_, usize>::new();
    for service in (services.iter()).filter(|it| it.is_operator || it.node.is_some()) {
        *per_network.entry(&service.node).or_default() += 1;
    }
    if per_network.values().max() > Some(&MAX_SERVICES_PER_NETWORK) {
        return Err(refuse(format!(
            "at most {MAX_SERVICES_PER_NETWORK} services can stand beside one node, or be operators"
        )));
    }
    Ok(services)
}

fn containers_of(
    name: &str,
    definition: &Map<String, Value>,
    graph: &Graph,
) -> Result<Vec<Service>, String> {
    const EXAMPLE: &str =
        "write `x-rdv: {node: NAME, readings: /out}` or `x-rdv: {operator: true}`";
    let given = definition.get(EXTENSION);
    let position = match given {
        Some(value @ Value::Object(_)) => {
            Position::deserialize(value).map_err(|it| format!("{EXTENSION}: {it}; {EXAMPLE}"))?
        }
        _ => Position::default(),
    };
    if given.is_some() && position.node.is_some() == position.operator {
        return Err(format!(
            "{EXTENSION} needs either a node or `operator: true`; {EXAMPLE}"
        ));
    }
    if given.is_some() && definition.contains_key("network_mode") {
        return Err(format!(
            "{EXTENSION} adds a network, which network_mode rules out; remove one"
        ));
    }
    match &position.readings {
        Some(_) if position.operator => return Err("`readings` needs a node".into()),
        Some(path) if !path.starts_with('/') => {
            return Err(format!(
                "`readings` is a folder in its container, such as /out, and not {path:?}"
            ));
        }
        _ => {}
    }
    let alone = Service {
        name: name.into(),
        node: None,
        key: name.into(),
        readings: position.readings,
        is_operator: position.operator,
        is_optional: definition.contains_key("profiles"),
    };
    let Some(nodes) = &position.node else {
        return Ok(vec![alone]);
    };
    let beside = |node| {
        let has_folder = Readings::folder_of("/".as_ref(), graph.name(node)).is_some();
        if alone.readings.is_some() && !has_folder {
            let node = graph.describe(node);
            return Err(format!(
                "{node} has no readings, since no folder can have its name"
            ));
        }
        Ok(Service {
            node: Some(graph.name(node).into()),
            key: format!("{name}-{}", node_key(graph, node)),
            ..alone.clone()
        })
    };
    find_nodes(nodes, graph)?.into_iter().map(beside).collect()
}

fn find_nodes(given: &Value, graph: &Graph) -> Result<Vec<NodeId>, String> {
    let find = |name: &Value| {
        let name = match name {
            Value::String(name) => config::unescaped(name),
            Value::Number(number) if number.is_i64() => number.to_string(),
            _ => {
                return Err(format!(
                    "{name} is not a node's name; put the name in quotes"
                ));
            }
        };
        graph.find(&name).map_err(|error| error.to_string())
    };
    let mut nodes = match given {
        _ if given == "*" => graph.node_ids().collect(),
        Value::Array(names) if names.is_empty() => return Err("its list of nodes is empty".into()),
        Value::Array(names) => names.iter().map(find).collect::<Result<_, _>>()?,
        name => vec![find(name)?],
    };
    nodes.sort();
    nodes.dedup();
    Ok(nodes)
}
