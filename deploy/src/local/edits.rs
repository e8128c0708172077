//! What `up` adds to the configuration of standing daemons. The files are edited as text, so that
//! the user's comments stay.

use std::{fs, io, os::unix::fs::symlink};

use rdv_node_daemon::NodeConfig;
use rdv_topology::Graph;

use crate::{ClusterDirectory, DeployError, Manifest, Process, error::io_error, files};

const OURS: &str = "# written by `rdv up --agent`";

/// A daemon finds its readings through a link, so that its configuration names no node. One that
/// names a folder already keeps it.
pub fn link_readings(
    directory: &ClusterDirectory,
    graph: &Graph,
    manifest: &Manifest,
) -> Result<(), DeployError> {
    for node in graph.node_ids() {
        let Some(folder) = manifest.readings_of(graph, node) else {
            continue;
        };
        let path = directory.config(Process::Node(node));
        let link = path.with_extension("readings");
        if link.is_symlink() {
            files::remove(&link)?;
        }
        symlink(folder, &link).map_err(io_error("create", &link))?;
        if NodeConfig::read(&path)?.readings.is_none() {
            let text = fs::read_to_string(&path).map_err(io_error("read", &path))?;
            let text = text.trim_start_matches('\u{feff}');
            files::write(&path, format!("readings = \"{}.readings\"\n{text}", node.0))?;
        }
    }
    Ok(())
}

/// Replaces the line that lists the agents, which is the one place where `up` puts them.
pub fn list_agents(
    directory: &ClusterDirectory,
    graph: &Graph,
    manifest: &Manifest,
) -> Result<(), DeployError> {
    let agents = toml::Value::try_from(manifest.local_agents()).map_err(io::Error::other);
    let agents = agents.map_err(io_error("list the agents in", directory.path()))?;
    for node in graph.node_ids() {
        let path = directory.config(Process::Node(node));
        let text = fs::read_to_string(&path).map_err(io_error("read", &path))?;
        let lines = text.trim_start_matches('\u{feff}').split_inclusive('\n');
        let rest: String = lines.filter(|it| !it.trim_end().ends_with(OURS)).collect();
        let text = format!("agents = {agents} {OURS}\n{rest}");
        if toml::from_str::<NodeConfig>(&text).is_err() {
            return Err(DeployError::Agent(format!(
                "{} lists agents of its own, or cannot be read; add this one there, or remove that list",
                path.display()
            )));
        }
        files::write(&path, text)?;
    }
    Ok(())
}
