//! A daemon's configuration file: its own ports, and nothing about the graph.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use rdv_transport::{ServerConfig, TransportError, internal::read_config};
use serde::{Deserialize, Serialize};

/// What `rdv node --config` reads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NodeConfig {
    /// The opaque id by which the clock and certificates know this node.
    pub id: String,
    /// The clock's `HOST:PORT`.
    pub clock: String,
    /// The `HOST:PORT` of each further clock. The daemon attaches to whichever is active.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_clocks: Vec<String>,
    /// The folder whose files agents can read on this node.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub readings: Option<PathBuf>,
    /// The agents that it may run in a child process. They are not sandboxed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub agents: Vec<AgentConfig>,
    /// Where the daemon listens, and whom it trusts.
    pub server: ServerConfig,
    /// In port order.
    #[serde(default)]
    pub ports: Vec<PortConfig>,
}

/// An installed agent. Launches name it by its file's name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AgentConfig {
    /// A `.py` file, one that begins with `#!`, or a program.
    pub file: PathBuf,
    /// Where Python looks for the imports that are not beside the file.
    pub imports: Option<PathBuf>,
}

impl AgentConfig {
    /// With its imports beside it.
    pub fn new(file: PathBuf) -> Self {
        let imports = None;
        Self { file, imports }
    }
}

/// One end of a link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PortConfig {
    /// The opaque id that both ends share.
    pub link: String,
    /// The other end's `HOST:PORT`. Exactly one end of a link has it; the other accepts.
    pub dial: Option<String>,
    /// The id in the other end's certificate. Needed with TLS.
    pub peer: Option<String>,
}

impl PortConfig {
    /// The accepting end of a link.
    pub fn new(link: String) -> Self {
        Self {
            link,
            dial: None,
            peer: None,
        }
    }
}

impl NodeConfig {
    /// A node with no ports yet.
    pub fn new(id: String, clock: String, server: ServerConfig) -> Self {
        Self {
            id,
            clock,
            other_clocks: Vec::new(),
            readings: None,
            agents: Vec::new(),
            server,
            ports: Vec::new(),
        }
    }

    /// Reads and checks a file. Paths in it are relative to its folder.
    pub fn read(path: &Path) -> Result<Self, TransportError> {
        let mut config: Self = read_config(path)?;
        let folder = path.parent().unwrap_or(Path::new(""));
        config.server.resolve_paths(folder);
        config.readings = config.readings.map(|readings| folder.join(readings));
        for agent in &mut config.agents {
            agent.file = folder.join(&agent.file);
            agent.imports = agent.imports.as_ref().map(|it| folder.join(it));
        }
        config
            .check_ports()
            .map_err(|cause| TransportError::Config {
                path: path.into(),
                cause,
            })?;
        Ok(config)
    }

    fn check_ports(&self) -> Result<(), String> {
        let mut ends = HashSet::new();
        for (number, port) in self.ports.iter().enumerate() {
            if !ends.insert((&port.link, port.dial.is_some())) {
                return Err(format!(
                    "port {number} repeats link {:?}; only a loop has two ports here, and one of them dials",
                    port.link
                ));
            }
            if self.server.tls.is_some() && port.peer.is_none() {
                return Err(format!(
                    "port {number} needs `peer`, the other end's id, since TLS is on"
                ));
            }
        }
        Ok(())
    }
}
