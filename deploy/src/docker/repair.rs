//! Undoes the faults that Compose does not see: a paused container, and a disconnected one.

use std::collections::{BTreeSet, HashMap};

use super::{Engine, engine::Container};
use crate::{Manifest, Result, docker::project::networks::Networks};

/// Returns the containers that needed it.
pub fn repair(
    engine: &Engine,
    manifest: &Manifest,
    networks: &Networks,
    containers: &HashMap<String, Container>,
) -> Result<BTreeSet<String>> {
    let cluster = manifest.name();
    let paused = containers
        .iter()
        .filter(|(_, it)| it.state.status == "paused");
    let paused = Vec::from_iter(paused.map(|(name, _)| name.clone()));
    engine.run_on(&["unpause"], &paused)?;
    let mut repaired = BTreeSet::from_iter(paused);

    for network in &networks.all {
        // Two members may each hold the other's address, so both are disconnected first.
        let mut connections = Vec::new();
        for &member in &network.members {
            let name = member.name_in(cluster);
            let Some(container) = containers.get(&name) else {
                continue;
            };
            let fixed = network.fixed_address(member).map(|it| it.to_string());
            if let Some(held) = container.network_settings.networks.get(&network.name) {
                if held.address.is_empty() || fixed.as_ref().is_none_or(|it| *it == held.address) {
                    continue;
                }
                engine.run(&["network", "disconnect", &network.name, &name])?;
            }
            connections.push((name, fixed));
        }
        for (name, fixed) in connections {
            let mut arguments = vec!["network", "connect", &network.name, &name];
            arguments.extend(fixed.iter().flat_map(|address| ["--ip", address]));
            arguments.extend(network.alias().iter().flat_map(|alias| ["--alias", alias]));
            engine.run(&arguments)?;
            repaired.insert(name);
        }
        for service in network.guests.iter().map(|it| &manifest.services[*it]) {
            let name = service.name_in(cluster);
            let held = containers
                .get(&name)
                .map(|it| &it.network_settings.networks);
            if held.is_some_and(|it| !it.contains_key(&network.name)) {
                let alias = format!("--alias={}", service.name);
                engine.run(&["network", "connect", &alias, &network.name, &name])?;
                repaired.insert(name);
            }
        }
    }
    Ok(repaired)
}
