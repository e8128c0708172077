//! The user's services in the project's Compose file. That file may be committed, so it only wires
//! them up. It takes the rest, which may hold the values of variables, from a file that git ignores.

use serde_json::{Map, Value, json};

use super::{Config, EXTENSION, Service};
use crate::{
    DeployError, Manifest, Member, Result,
    deployment::Draft,
    docker::{
        CLUSTER_LABEL, NODE_LABEL,
        project::{
            file::{bind, literal},
            networks::{OPERATORS, node_key},
        },
    },
    paths::{OPERATOR_DIRECTORY, OPERATOR_MOUNT, SERVICES_FILE},
};

/// What stays in the project's file. Compose 1 extends no service that names another.
const WIRING: [&str; 6] = [
    "depends_on",
    "links",
    "network_mode",
    "networks",
    "profiles",
    "volumes_from",
];

impl Config {
    /// Adds the services to `project`, and returns the content of the file that they extend.
    pub fn add_to(&self, project: &mut Value, draft: &Draft) -> Result<Value> {
        let (cluster, all) = (draft.manifest.name(), &draft.manifest.services);
        let mut add = |section: &str, key: &str, definition: Value| {
            if project[section].get(key).is_some() {
                return Err(DeployError::Services {
                    path: draft.manifest.services_file.clone().unwrap_or_default(),
                    cause: format!(
                        "{key} is among the cluster's {section} already; rename yours, or change rdv's in docker-compose.override.yml"
                    ),
                });
            }
            project[section][key] = definition;
            Ok(())
        };
        let mut extended = Map::new();
        for service in all {
            let mut own = self.services[&service.name].clone();
            let mut wiring = json!({
                "extends": {"file": format!("./{SERVICES_FILE}"), "service": service.key},
                "container_name": service.name_in(cluster),
                "labels": {CLUSTER_LABEL: cluster},
            });
            for (key, value) in WIRING.iter().filter_map(|it| own.remove_entry(*it)) {
                wiring[key] = value;
            }
            own.remove(EXTENSION);
            if !self.is_built_by(service, &draft.manifest) && own.remove("build").is_some() {
                wiring["pull_policy"] = "never".into();
            }
            self.wire(&mut wiring, service, draft);
            add("services", &service.key, wiring)?;
            extended.insert(service.key.clone(), own.into());
        }
        for (section, definitions, is_in_docker) in [
            ("networks", &self.networks, true),
            ("volumes", &self.volumes, true),
            ("secrets", &self.secrets, false),
            ("configs", &self.configs, false),
        ] {
            for (key, definition) in definitions {
                let mut definition = Value::from(definition.clone());
                if is_in_docker && definition.get("external").is_none_or(|it| it == false) {
                    definition["labels"][CLUSTER_LABEL] = cluster.into();
                }
                add(section, key, definition)?;
            }
        }
        Ok(json!({"services": extended}))
    }

    /// A service's first container builds the image for all.
    pub fn is_built_by(&self, service: &Service, manifest: &Manifest) -> bool {
        manifest.services.iter().find(|it| it.name == service.name) == Some(service)
            && self.services[&service.name].contains_key("build")
    }

    fn wire(&self, wiring: &mut Value, service: &Service, draft: &Draft) {
        let (graph, manifest) = (draft.graph, &draft.manifest);
        let mut awaited = Map::new();
        let mut join = |network: &str, settings: Value| {
            if wiring.get("networks").is_none() {
                wiring["networks"] = json!({"default": {}});
            }
            wiring["networks"][network] = settings;
        };
        if let Some(node) = (graph.node_ids()).find(|it| service.stands_beside(graph, *it)) {
            join(&node_key(graph, node), json!({"aliases": [service.name]}));
            wiring["environment"]["RDV_NODE"] = literal(graph.name(node));
            wiring["labels"][NODE_LABEL] = literal(graph.name(node));
            if let Some((target, folder)) =
                (service.readings.as_ref()).zip(manifest.readings_of(graph, node))
            {
                wiring["volumes"] = json!([bind(draft, &folder, target, false)]);
            }
        } else if service.is_operator {
            join(OPERATORS, json!({}));
            wiring["environment"]["RDV_CLUSTER"] = OPERATOR_MOUNT.into();
            let folder = draft.directory.real_path().join(OPERATOR_DIRECTORY);
            wiring["volumes"] = json!([bind(draft, &folder, OPERATOR_MOUNT, true)]);
            // So it finds the cluster whole, and `docker compose run` starts all of that.
            let until = |condition| json!({"condition": condition});
            let processes = draft.members().map(Member::slug);
            awaited.extend(processes.map(|it| (it, until("service_healthy"))));
            for other in
                (manifest.services.iter()).filter(|it| it.node.is_some() && !it.is_optional)
            {
                let definition = &self.services[&other.name];
                let check = definition.get("healthcheck").and_then(|it| it.get("test"));
                let condition = match check.is_some_and(|it| it[0] != "NONE") {
                    true => "service_healthy",
                    false => "service_started",
                };
                // One that waits for an operator cannot be waited for.
                if !self.depends_on(&other.name, &service.name) {
                    awaited.insert(other.key.clone(), until(condition));
                }
            }
        }
        for (name, condition) in (wiring
            .get("depends_on")
            .and_then(Value::as_object)
            .into_iter())
        .flatten()
        {
            let mut meant = Vec::from_iter(manifest.services.iter().filter(|it| it.name == *name));
            if meant.iter().any(|it| it.node == service.node) {
                meant.retain(|it| it.node == service.node);
            }
            awaited.extend(meant.iter().map(|it| (it.key.clone(), condition.clone())));
        }
        if !awaited.is_empty() {
            wiring["depends_on"] = awaited.into();
        }
    }

    /// Directly or not. Compose has refused a cycle.
    fn depends_on(&self, service: &str, other: &str) -> bool {
        let direct = (self.services.get(service)).and_then(|it| it.get("depends_on")?.as_object());
        let mut direct = direct.into_iter().flat_map(Map::keys);
        direct.any(|it| it == other || self.depends_on(it, other))
    }
}
