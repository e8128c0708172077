//! The agents that an operator installs. The cluster's directory keeps a copy of each, so that an
//! edit of the original changes no daemon's version.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use rdv_agent_runtime::host::AgentFile;
use rdv_node_daemon::AgentConfig;
use rdv_transport::internal::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE};
use serde::{Deserialize, Serialize};

use crate::{
    ClusterDirectory, DeployError, Kind, Manifest, Result,
    error::io_error,
    files,
    paths::{AGENTS, NODE_CONFIG},
};

/// An entry of the manifest's `[agents]` table, whose key is the file's name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InstalledAgent {
    version: String,
    /// Where the original was.
    pub folder: PathBuf,
    needs_interpreter: bool,
    modules: Vec<String>,
}

/// Reads and checks the files that are to be installed, by their names.
pub fn read(given: &[PathBuf], kind: Kind) -> Result<BTreeMap<String, AgentFile>> {
    let mut agents = BTreeMap::<_, AgentFile>::new();
    for path in given {
        let file = AgentFile::read(path).map_err(DeployError::Agent)?;
        let name = file.name.file_name().to_owned();
        // It lies beside a daemon's own files, as a credential of systemd or a key of a ConfigMap.
        let is_plain = files::is_plain_name(&name);
        let is_taken = [NODE_CONFIG, AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE].contains(&&*name);
        let objection = if !is_plain || is_taken {
            "needs another name, of letters, digits, dots, dashes and underscores"
        } else if file.is_compiled() && !kind.facts().is_on_this_machine {
            "is a compiled program; put it on the hosts or in the image, and install a script that starts it"
        } else if agents.get(&name).is_some_and(|it| it.path != file.path) {
            "has the name of another agent; rename one"
        } else {
            agents.insert(name, file);
            continue;
        };
        let path = path.display();
        return Err(DeployError::Agent(format!("{path} {objection}")));
    }
    Ok(agents)
}

impl Manifest {
    /// Keeps those that it has, unless one is removed or one of the same name is given. Returns
    /// whether that is a change.
    pub(crate) fn take_agents(
        &mut self,
        given: &BTreeMap<String, AgentFile>,
        removed: &[String],
    ) -> Result<bool> {
        let before = self.agents.clone();
        for word in removed {
            // It may be named as it was installed, or as it is launched.
            let name = word.strip_prefix("installed:").unwrap_or(word);
            let name = name.rsplit('/').next().unwrap_or(name);
            let objection = if given.contains_key(name) {
                "is given to --agent too".into()
            } else if before.is_empty() {
                "is not installed, nor is any other agent".into()
            } else if !before.contains_key(name) {
                let names = Vec::from_iter(before.keys().map(String::as_str)).join(", ");
                format!("is not installed; the cluster has {names}")
            } else {
                self.agents.remove(name);
                continue;
            };
            return Err(DeployError::Agent(format!(
                "--remove-agent: {name} {objection}"
            )));
        }
        self.agents.extend(given.iter().map(|(name, file)| {
            let agent = InstalledAgent {
                version: file.name.version.clone().unwrap_or_default(),
                folder: file.folder.clone(),
                needs_interpreter: !file.is_compiled(),
                modules: file.modules.clone(),
            };
            (name.clone(), agent)
        }));
        Ok(self.agents != before)
    }

    /// The names of the installed agents.
    pub fn agent_names(&self) -> impl Iterator<Item = &str> {
        self.agents.keys().map(String::as_str)
    }

    /// The files that a daemon gets for them.
    pub(crate) fn agent_files(&self) -> BTreeSet<&str> {
        let modules = self.agents.values().flat_map(|it| &it.modules);
        self.agent_names()
            .chain(modules.map(String::as_str))
            .collect()
    }

    /// An image that is made from the binary alone has no interpreter.
    pub(crate) fn check_agents_need_no_image(&self) -> Result<()> {
        match self.agents.iter().find(|(_, it)| it.needs_interpreter) {
            Some((name, _)) => Err(DeployError::Agent(format!(
                "{name} needs an interpreter, and rdv's own image has none; give --base with an image that has it, or, on Kubernetes too, give --image with one that also has rdv as /rdv"
            ))),
            None => Ok(()),
        }
    }

    /// For a daemon that has them in its own folder.
    pub(crate) fn agents_side_by_side(&self) -> Vec<AgentConfig> {
        let config = |name: &str| AgentConfig::new(name.into());
        self.agent_names().map(config).collect()
    }

    /// For a local daemon, which still finds packages beside the original.
    pub(crate) fn local_agents(&self) -> Vec<AgentConfig> {
        let config = |(name, agent): (&String, &InstalledAgent)| {
            let mut config = AgentConfig::new(["..", AGENTS, name, name].iter().collect());
            config.imports = Some(agent.folder.clone());
            config
        };
        self.agents.iter().map(config).collect()
    }
}

impl ClusterDirectory {
    /// Each has a folder of its own, with its modules. Those that the manifest lacks are removed.
    pub(crate) fn keep_agents(
        &self,
        manifest: &Manifest,
        given: &BTreeMap<String, AgentFile>,
    ) -> Result<()> {
        let all = self.path().join(AGENTS);
        if all.exists() {
            files::keep_only(&all, manifest.agents.keys().cloned())?;
        }
        for (name, file) in given {
            let folder = all.join(name);
            let keep = |it: &String| copy(&file.folder.join(it), &folder, it);
            file.modules.iter().try_for_each(keep)?;
            match &file.unmarked {
                // A daemon in a container has no folder in which to write this.
                Some(text) => replace(&folder, name, |draft| files::write(draft, text))?,
                None => keep(name)?,
            }
            files::keep_only(&folder, file.modules.iter().chain([name]).cloned())?;
        }
        Ok(())
    }

    /// Puts the agents into a daemon's own folder, side by side.
    pub(crate) fn hand_out_agents(&self, manifest: &Manifest, folder: &Path) -> Result<()> {
        let mut handed_out = BTreeMap::new();
        for (agent, installed) in &manifest.agents {
            for name in installed.modules.iter().chain([agent]) {
                let source = self.path().join(AGENTS).join(agent).join(name);
                let content = fs::read(&source).map_err(io_error("read", &source))?;
                if *handed_out.entry(name).or_insert_with(|| content.clone()) != content {
                    return Err(DeployError::Agent(format!(
                        "{agent} and another agent have different files named {name}; install both again, or rename one"
                    )));
                }
                copy(&source, folder, name)?;
            }
        }
        Ok(())
    }
}

fn copy(source: &Path, folder: &Path, name: &str) -> Result<()> {
    replace(folder, name, |draft| {
        let copied = fs::copy(source, draft);
        copied.map(drop).map_err(io_error("copy", source))
    })
}

/// By a rename, since a program that runs cannot be written to.
fn replace(folder: &Path, name: &str, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    files::create_folder(folder)?;
    let (draft, target) = (folder.join(format!("{name}~")), folder.join(name));
    write(&draft)?;
    fs::rename(&draft, &target).map_err(io_error("write", &target))
}
