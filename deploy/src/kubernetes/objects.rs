//! The objects of a cluster, and the files that hold them.

use std::path::Path;

use rdv_topology::Graph;
use rdv_transport::internal::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE};
use serde_json::{Map, Value, json};

use super::{
    OWNER_LABEL, PROCESS_LABEL, Placement, policies, readings, rollout::Workload, sizes, workloads,
};
use crate::{
    ClusterDirectory, Manifest, Member, Result, files,
    paths::{DASHBOARD_TOKEN, TOPOLOGY},
    yaml,
};

/// What the objects of one cluster share.
pub struct ClusterSpec<'a> {
    pub graph: &'a Graph,
    pub manifest: &'a Manifest,
    pub placement: &'a Placement,
    /// The files of each node, or of none.
    pub readings: Vec<Value>,
}

/// Every object of a cluster.
pub struct Objects {
    pub workloads: Vec<Workload>,
    secrets: Vec<Value>,
    /// By the name of their file.
    public: [(&'static str, Vec<Value>); 4],
}

impl ClusterSpec<'_> {
    pub fn name_of(&self, process: Member) -> String {
        process.name_in(self.manifest.name())
    }

    /// What selects all its pods.
    pub fn labels(&self) -> Value {
        json!({"app.kubernetes.io/name": "rdv", "app.kubernetes.io/instance": self.manifest.name()})
    }

    /// What selects the pods of `clock` or of `node`.
    pub fn labels_of_all(&self, component: &str) -> Value {
        let mut labels = self.labels();
        labels["app.kubernetes.io/component"] = component.into();
        labels
    }

    pub fn labels_of(&self, process: Member) -> Value {
        let mut labels = self.labels_of_all(process.command());
        labels[PROCESS_LABEL] = process.slug().into();
        labels
    }

    /// The owner is in no selector, since Kubernetes lets nobody change those.
    pub fn with_owner(&self, mut labels: Value) -> Value {
        labels[OWNER_LABEL] = self.placement.id.clone().into();
        labels
    }

    /// An object of one process, or of the whole cluster, with `content` under `key`.
    pub fn object(
        &self,
        (version, kind): (&str, &str),
        process: Option<Member>,
        key: &str,
        content: Value,
    ) -> Value {
        let (name, labels) = match process {
            Some(process) => (self.name_of(process), self.labels_of(process)),
            None => (self.manifest.name().into(), self.labels()),
        };
        let mut metadata = json!({"name": name, "labels": self.with_owner(labels)});
        if let Some(namespace) = &self.placement.namespace {
            metadata["namespace"] = namespace.clone().into();
        }
        if let Some(Member::Node(node)) = process {
            metadata["annotations"] = json!({"rdv/node": self.graph.name(node)});
        }
        json!({"apiVersion": version, "kind": kind, "metadata": metadata, key: content})
    }

    /// From the folders that the processes have in `directory`.
    pub fn objects(&self, directory: &ClusterDirectory) -> Result<Objects> {
        let (mut configs, mut secrets, mut services, mut workloads) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for member in Member::all(self.graph, self.manifest.clock_count()) {
            let mut public = vec![member.config_name()];
            let mut private = vec![AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE];
            if member.is_clock() {
                public.push(TOPOLOGY);
                private.push(DASHBOARD_TOKEN);
                private.extend(self.manifest.database_files());
            } else {
                public.extend(self.manifest.agent_files());
            }
            let own = directory.container_folder(member);
            let (config, keys) = (read_files(&own, &public)?, read_files(&own, &private)?);
            let maps = sizes::spread(&self.name_of(member), &config);
            let names = Vec::from_iter(maps.iter().map(|(name, _)| name.as_str()));
            let (config, keys) = (Value::from(config), Value::from(keys));
            // With the private key among them, the hash gives no hold on a weak password.
            let object = workloads::workload(self, member, &names, &format!("{config}{keys}"));
            workloads.push(Workload { member, object });
            for (name, data) in maps {
                let mut map = self.object(("v1", "ConfigMap"), Some(member), "data", data.into());
                map["metadata"]["name"] = name.into();
                configs.push(map);
            }
            secrets.push(self.object(("v1", "Secret"), Some(member), "stringData", keys));
            services.push(workloads::service(self, member));
        }
        Ok(Objects {
            workloads,
            secrets,
            public: [
                ("config", configs),
                ("policies", policies::all(self)),
                ("readings", readings::config_maps(self)),
                ("services", services),
            ],
        })
    }
}

impl Objects {
    /// All that are no workloads.
    pub fn others(&self) -> impl Iterator<Item = &Value> {
        let public = self.public.iter().flat_map(|(_, objects)| objects);
        self.secrets.iter().chain(public)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        files::create_folder(folder)?;
        files::write_secret(&folder.join("secrets.yaml"), yaml::documents(&self.secrets))?;
        let workloads = self.workloads.iter().map(|it| it.object.clone());
        let workloads = [("workloads", workloads.collect())];
        for (name, objects) in self.public.iter().chain(&workloads) {
            if !objects.is_empty() {
                let path = folder.join(format!("{name}.yaml"));
                files::write(&path, yaml::documents(objects))?;
            }
        }
        Ok(())
    }
}

fn read_files(folder: &Path, names: &[&str]) -> Result<Map<String, Value>> {
    let mut contents = Map::new();
    for name in names {
        contents.insert(name.to_string(), files::read(&folder.join(name))?.into());
    }
    Ok(contents)
}
