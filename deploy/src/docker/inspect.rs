//! Looking at a cluster of containers.

use rdv_clock_sync::Store;
use rdv_topology::{Graph, NodeId};

use super::{CLUSTER_LABEL, Engine, container_name, volume_name};
use crate::{
    ClusterDirectory, DeployError, Kind, Manifest, Process,
    compose::networks::Networks,
    files,
    paths::{IMAGE_CONTEXT, STORE_FOLDER},
};

/// The names in Docker of a cluster's parts, for those who want to break them.
pub struct Containers {
    cluster: String,
    graph: Graph,
    networks: Networks,
}

impl Containers {
    /// A process's container.
    pub fn name(&self, process: Process) -> String {
        container_name(&self.cluster, process)
    }

    /// The network of each of a node's ports. A loop has none.
    pub fn networks(&self, node: NodeId) -> Vec<Option<String>> {
        (0..self.graph.degree(node))
            .map(|port| Some(self.networks.of_port(node, port)?.name.clone()))
            .collect()
    }

    /// What each process has logged since its container was created.
    pub fn logs(&self, processes: &[Process]) -> Result<Vec<String>, DeployError> {
        let engine = Engine::find()?;
        let existing = engine.list("container", &self.cluster)?;
        let log = |name: String| {
            if existing.contains(&name) {
                engine.log(&name)
            } else {
                Ok(String::new())
            }
        };
        processes
            .iter()
            .map(|process| log(self.name(*process)))
            .collect()
    }
}

impl ClusterDirectory {
    /// `None` unless this is a Docker cluster.
    pub fn containers(&self) -> Result<Option<Containers>, DeployError> {
        let manifest = self.manifest()?;
        if manifest.kind != Kind::Docker {
            return Ok(None);
        }
        let (cluster, graph) = (manifest.name().to_owned(), self.graph()?);
        let networks = Networks::new(&graph, &cluster, manifest.placement(self)?.subnet);
        Ok(Some(Containers {
            cluster,
            graph,
            networks,
        }))
    }

    /// A clock that crashed, or was killed, leaves its container.
    pub(crate) fn lacks_clock_container(&self, manifest: &Manifest) -> bool {
        let containers =
            Engine::find().and_then(|engine| engine.list("container", manifest.name()));
        containers
            .is_ok_and(|names| !names.contains(&container_name(manifest.name(), Process::Clock)))
    }

    /// A copy of the store, out of its volume by way of a container that is never started.
    pub(crate) fn copy_of_store(&self, manifest: &Manifest) -> Result<Store, DeployError> {
        let (engine, cluster, placement) =
            (Engine::find()?, manifest.name(), manifest.placement(self)?);
        if engine.list("volume", cluster)?.is_empty() {
            return Err(DeployError::NoHistory(self.path().into()));
        }
        if placement.build {
            engine.provide_image(&placement.image, &self.path().join(IMAGE_CONTEXT))?;
        }
        let copy = files::temporary_folder()?;
        let (volume, label) = (
            format!("--volume={}:{STORE_FOLDER}:ro", volume_name(cluster)),
            format!("--label={CLUSTER_LABEL}={cluster}"),
        );
        let reader = engine.run(&[
            "create",
            "--network=none",
            &volume,
            &label,
            &placement.image,
        ])?;
        let folder = copy.path().join("store");
        let copied = engine.run(&[
            "cp".as_ref(),
            format!("{}:{STORE_FOLDER}", reader.trim()).as_ref(),
            folder.as_os_str(),
        ]);
        engine.run(&["rm", reader.trim()])?;
        copied?;
        // The store stays readable through its open files after their folder is deleted.
        Ok(Store::open(&folder.join(manifest.store_name()))?)
    }
}
