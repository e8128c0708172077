//! A standing daemon finds its readings through a link, so that its configuration names no node.

use std::{fs, os::unix::fs::symlink};

use rdv_node_daemon::NodeConfig;
use rdv_topology::Graph;

use crate::{ClusterDirectory, DeployError, Manifest, Process, error::io_error, files};

/// A configuration that names a folder already keeps it.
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
            // The file is edited as text, so that the user's comments stay.
            let text = fs::read_to_string(&path).map_err(io_error("read", &path))?;
            let text = text.trim_start_matches('\u{feff}');
            files::write(&path, format!("readings = \"{}.readings\"\n{text}", node.0))?;
        }
    }
    Ok(())
}
