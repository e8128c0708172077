//! Kubernetes manifests. An object is named by its node's index; the node's name is an annotation.

mod policies;
mod readings;
mod workloads;

use std::{fs, net::Ipv4Addr, path::Path};

use rdv_topology::Graph;
use rdv_transport::internal::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE};
use serde_json::{Map, Value, json};

use crate::{
    ClusterDirectory, DeployError, Deployment, Image, Kind, Manifest, Process,
    deployment::{Draft, check_name, server},
    error::io_error,
    files,
    limits::PORT,
    paths::{PROCESSES, READINGS_MOUNT, STORE_FOLDER, TOPOLOGY},
    yaml,
};

const MANIFESTS: &str = "manifests";

/// How the manifests are written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KubernetesOptions {
    /// What the pods run.
    pub image: Image,
    /// Begins the name of each object; at first `rdv`.
    pub name: Option<String>,
    /// Without one, `kubectl` decides.
    pub namespace: Option<String>,
}

impl KubernetesOptions {
    /// With the name that the directory has, and no namespace.
    pub fn new(image: Image) -> Self {
        Self {
            image,
            name: None,
            namespace: None,
        }
    }
}

/// What the objects of one cluster share.
struct ClusterSpec<'a> {
    graph: &'a Graph,
    name: String,
    namespace: Option<&'a str>,
    image: String,
    /// The files of each node, or of none.
    readings: Vec<Value>,
}

impl ClusterSpec<'_> {
    fn name_of(&self, process: Process) -> String {
        format!("{}-{}", self.name, process.slug())
    }

    fn address(&self, process: Process) -> String {
        format!("{}:{PORT}", self.name_of(process))
    }

    fn labels(&self) -> Value {
        json!({"app.kubernetes.io/name": "rdv", "app.kubernetes.io/instance": self.name})
    }

    fn labels_of(&self, process: Process) -> Value {
        let mut labels = self.labels();
        labels["app.kubernetes.io/component"] = process.command().into();
        labels["rdv/process"] = process.slug().into();
        labels
    }

    /// An object of one process, or of the whole cluster, with `content` under `key`.
    fn object(
        &self,
        (version, kind): (&str, &str),
        process: Option<Process>,
        key: &str,
        content: Value,
    ) -> Value {
        let mut metadata = match process {
            Some(process) => {
                json!({"name": self.name_of(process), "labels": self.labels_of(process)})
            }
            None => json!({"name": self.name, "labels": self.labels()}),
        };
        if let Some(namespace) = self.namespace {
            metadata["namespace"] = namespace.into();
        }
        if let Some(Process::Node(node)) = process {
            metadata["annotations"] = json!({"rdv/node": self.graph.name(node)});
        }
        json!({"apiVersion": version, "kind": kind, "metadata": metadata, key: content})
    }
}

impl ClusterDirectory {
    /// Writes the manifests, and returns the name of the image that they run.
    pub fn write_kubernetes(
        &self,
        deployment: &Deployment,
        options: &KubernetesOptions,
    ) -> Result<String, DeployError> {
        check_name("name", options.name.as_deref())?;
        check_name("namespace", options.namespace.as_deref())?;
        let mut draft = self.draft(Kind::Kubernetes, deployment)?;
        let readings = readings::collect(&draft).inspect_err(|_| self.abandon_if_incomplete())?;
        let image = options
            .image
            .prepare_for(&draft)
            .inspect_err(|_| self.abandon_if_incomplete())?;
        let name = draft.take_name(options.name.as_deref());
        let cluster = ClusterSpec {
            graph: draft.graph,
            name,
            namespace: options.namespace.as_deref(),
            image,
            readings,
        };
        write_folders(&draft, &cluster)?;
        let folder = self.path().join(MANIFESTS);
        self.write_manifests(&folder, &cluster, &draft.manifest)?;
        // The clock's address through `kubectl port-forward`.
        draft.manifest.clock = Some(format!("127.0.0.1:{PORT}"));
        draft.complete()?;
        Ok(cluster.image)
    }

    fn write_manifests(
        &self,
        folder: &Path,
        cluster: &ClusterSpec,
        manifest: &Manifest,
    ) -> Result<(), DeployError> {
        let (mut configs, mut secrets, mut services, mut workloads) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for process in Process::all(cluster.graph) {
            let own = self.container_folder(process);
            let mut public = vec![process.config_name()];
            match process {
                Process::Clock => public.push(TOPOLOGY),
                Process::Node(_) => public.extend(manifest.agent_files()),
            }
            let (config, keys) = (
                read_files(&own, &public)?,
                read_files(&own, &[AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE])?,
            );
            let version =
                blake3::hash(format!("{config}{}", keys[CERTIFICATE_FILE]).as_bytes()).to_hex();
            configs.push(cluster.object(("v1", "ConfigMap"), Some(process), "data", config));
            secrets.push(cluster.object(("v1", "Secret"), Some(process), "stringData", keys));
            services.push(workloads::service(cluster, process));
            workloads.push(workloads::workload(cluster, process, &version[..16]));
        }
        files::create_folder(folder)?;
        files::write_secret(&folder.join("secrets.yaml"), yaml::documents(&secrets))?;
        let readings = readings::config_maps(cluster);
        let mut others = vec![
            ("config", configs),
            ("policies", policies::all(cluster)),
            ("services", services),
            ("workloads", workloads),
        ];
        others.extend((!readings.is_empty()).then_some(("readings", readings)));
        others.iter().try_for_each(|(name, objects)| {
            files::write(
                &folder.join(format!("{name}.yaml")),
                yaml::documents(objects),
            )
        })
    }
}

fn write_folders(draft: &Draft, cluster: &ClusterSpec) -> Result<(), DeployError> {
    let (directory, folders) = (&draft.directory, draft.folders()?);
    let anywhere = || server((Ipv4Addr::UNSPECIFIED, PORT).into());
    for node in draft.graph.node_ids() {
        let beyond = |port| match draft.graph.follow(node, port).to {
            far if far == node => format!("127.0.0.1:{PORT}"),
            far => cluster.address(Process::Node(far)),
        };
        let mut config =
            folders
                .wiring
                .node_config(node, anywhere(), cluster.address(Process::Clock), beyond);
        config.readings = (!cluster.readings.is_empty()).then(|| READINGS_MOUNT.into());
        let process = Process::Node(node);
        folders.write_node(
            &directory.container_folder(process),
            &config,
            &[&cluster.name_of(process)],
        )?;
    }
    let store = Path::new(STORE_FOLDER).join(draft.manifest.store_name());
    let config = folders
        .wiring
        .clock_config(TOPOLOGY.into(), store, anywhere(), |node| {
            Some(cluster.address(Process::Node(node)))
        });
    let hosts = [&cluster.name_of(Process::Clock), "localhost", "127.0.0.1"];
    folders.write_clock(&directory.container_folder(Process::Clock), &config, &hosts)?;
    files::keep_only(
        &directory.path().join(PROCESSES),
        Process::all(draft.graph).map(Process::slug),
    )
}

fn read_files(folder: &Path, names: &[&str]) -> Result<Value, DeployError> {
    let read = |name: &&str| {
        let path = folder.join(name);
        Ok((
            name.to_string(),
            fs::read_to_string(&path)
                .map_err(io_error("read", &path))?
                .into(),
        ))
    };
    names
        .iter()
        .map(read)
        .collect::<Result<Map<_, _>, _>>()
        .map(Value::Object)
}
