//! A ConfigMap holds 1 MiB. A process's files go into as many as they need, which its pod mounts as
//! one folder. So only a single file can be too large.

use std::fs;

use serde_json::{Map, Value};

use super::{KubernetesError, pod::text};
use crate::{
    DeployError, Member, Result,
    deployment::Draft,
    error::io_error,
    limits::{KEYS_BYTES, MAX_CONFIG_MAP_BYTES},
    paths::TOPOLOGY,
};

/// Stands between the name of a process and the number of a further ConfigMap.
const FURTHER: &str = "-files-";

const SMALLER_TOPOLOGY: &str =
    "use a topology with fewer nodes or links, or `rdv deploy hosts`, which has no such limit";
const AGENT_IN_IMAGE: &str = "put it in the image, and install a script that starts it";
const FEWER_AUTHORITIES: &str = "give sslrootcert a file with only the database's own authority";

/// Refuses what Kubernetes would. `configs` are those of [`Draft::configs`].
pub fn check(draft: &Draft, configs: &[(Member, String)]) -> Result<()> {
    let what = || format!("{TOPOLOGY} of the clock");
    fits(draft.graph.to_json().len(), what, SMALLER_TOPOLOGY)?;
    for (process, config) in configs {
        let what = || {
            format!(
                "{} of {}",
                process.config_name(),
                process.describe(draft.graph)
            )
        };
        fits(config.len(), what, SMALLER_TOPOLOGY)?;
    }
    for agent in draft.agents.values() {
        let modules = agent.modules.iter().map(|it| (agent.folder.join(it), None));
        for (path, unmarked) in modules.chain([(agent.path.clone(), agent.unmarked.clone())]) {
            let read = || fs::read(&path).map_err(io_error("read", &path));
            let contents = unmarked.map_or_else(read, |it| Ok(it.into_bytes()))?;
            let what = || path.display().to_string();
            fits(contents.len(), what, AGENT_IN_IMAGE)?;
            if str::from_utf8(&contents).is_err() {
                let cause = "it is not UTF-8 text".into();
                return Err(DeployError::NotForConfigMap { path, cause });
            }
        }
    }
    let what = || "the database's authority, with room for the clock's keys,".into();
    fits(
        draft.credentials.bytes() + KEYS_BYTES,
        what,
        FEWER_AUTHORITIES,
    )
}

fn fits(bytes: usize, what: impl Fn() -> String, remedy: &'static str) -> Result<()> {
    if bytes <= MAX_CONFIG_MAP_BYTES {
        return Ok(());
    }
    let what = what();
    Err(KubernetesError::TooLarge {
        what,
        bytes,
        remedy,
    }
    .into())
}

/// The name and the data of each ConfigMap for the `files` of the process with this name.
pub fn spread(process: &str, files: &Map<String, Value>) -> Vec<(String, Map<String, Value>)> {
    let (mut maps, mut bytes) = (vec![(process.to_owned(), Map::new())], 0);
    for (name, contents) in files {
        let size = text(contents).len();
        if bytes > 0 && bytes + size > MAX_CONFIG_MAP_BYTES {
            maps.push((format!("{process}{FURTHER}{}", maps.len()), Map::new()));
            bytes = 0;
        }
        let last = maps.len() - 1;
        maps[last].1.insert(name.clone(), contents.clone());
        bytes += size;
    }
    maps
}

/// The name of an object without the ending that a further ConfigMap has.
pub fn stem(object: &str) -> &str {
    match object.rsplit_once(FURTHER) {
        Some((process, number)) if number.parse::<usize>().is_ok() => process,
        _ => object,
    }
}
