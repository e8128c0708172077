//! The user's Compose file, as Compose resolves it: variables, `extends` and all.

use std::{fs, path::Path};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    ClusterDirectory, DeployError, Result, docker::compose::Compose, error::io_error, files,
    manifest::short_hash, paths::SERVICES_CONFIG, relative::relative, yaml,
};

type Definitions = std::collections::BTreeMap<String, Map<String, Value>>;

/// As in any Compose file, `$$` stands for `$`. Paths begin at the cluster's directory.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Config {
    pub services: Definitions,
    pub networks: Definitions,
    pub volumes: Definitions,
    pub secrets: Definitions,
    pub configs: Definitions,
}

pub fn unescaped(text: &str) -> String {
    text.replace("$$", "$")
}

impl Config {
    pub fn read(file: &Path, directory: &ClusterDirectory) -> Result<Self> {
        // Compose would put the project's name before those of networks and volumes.
        const PROJECT: &str = "rdv-placeholder";
        let refuse = |cause: String| DeployError::Services {
            path: file.into(),
            cause,
        };
        let text = match Compose::find()?.config(file, PROJECT) {
            Err(DeployError::Docker { cause, .. }) => return Err(refuse(cause)),
            text => text?,
        };
        let read =
            yaml::read(&text).and_then(|it| Self::deserialize(it).map_err(|it| it.to_string()));
        let mut config =
            read.map_err(|it| refuse(format!("Compose printed what rdv cannot read: {it}")))?;

        let root = directory.real_path();
        let relocate = |path: Option<&mut Value>| {
            if let Some(Value::String(path)) = path {
                *path = relocated(path, &root);
            }
        };
        for (name, service) in &mut config.services {
            if let (Some(build), None) = (service.get("build"), service.get("image")) {
                // One image for all its containers, and for every cluster that uses this file.
                let name = name.to_lowercase().replace(['.', '_'], "-");
                let tag = &short_hash(&build.to_string())[..12];
                service.insert("image".into(), format!("rdv-{name}-service:{tag}").into());
            }
            relocate(
                service
                    .get_mut("build")
                    .and_then(|it| it.get_mut("context")),
            );
            let mounts = service.get_mut("volumes").and_then(Value::as_array_mut);
            for mount in mounts.into_iter().flatten() {
                match mount {
                    Value::String(text) => {
                        if let Some((source, rest)) = text.split_once(':') {
                            *text = format!("{}:{rest}", relocated(source, &root));
                        }
                    }
                    _ => relocate(mount.get_mut("source")),
                }
            }
        }
        let Self {
            networks,
            volumes,
            secrets,
            configs,
            ..
        } = &mut config;
        for (key, definition) in [networks, volumes, secrets, configs].into_iter().flatten() {
            if definition.get("name") == Some(&format!("{PROJECT}_{key}").into()) {
                definition.remove("name");
            }
            relocate(definition.get_mut("file"));
        }
        // A project that includes this one shares its own.
        (config.networks).retain(|key, it| key != "default" || !it.is_empty());
        Ok(config)
    }

    /// What the directory was last written with.
    pub fn kept_in(directory: &ClusterDirectory) -> Option<Self> {
        serde_json::from_slice(&fs::read(directory.path().join(SERVICES_CONFIG)).ok()?).ok()
    }

    pub fn keep_in(&self, directory: &ClusterDirectory) -> Result<()> {
        let path = directory.path().join(SERVICES_CONFIG);
        if self.services.is_empty() {
            return files::remove(&path);
        }
        files::write_secret(
            &path,
            serde_json::to_vec(self).map_err(io_error("write", &path))?,
        )
    }
}

/// What is no absolute path, such as a volume's name or a URL, stays as it is.
fn relocated(path: &str, root: &Path) -> String {
    match path.starts_with('/') {
        true => (relative(unescaped(path).as_ref(), root).to_string_lossy()).replace('$', "$$"),
        false => path.into(),
    }
}
