//! A folder for each machine of an inventory, with its processes' folders and their systemd units.

mod inventory;
mod units;

use std::{collections::BTreeMap, path::PathBuf};

pub use self::inventory::Inventory;
use crate::{
    ClusterDirectory, DeployError, Deployment, Kind, Process,
    deployment::{Draft, check_name, server},
    files,
    paths::{READINGS_MOUNT, TOPOLOGY},
};

const HOSTS: &str = "hosts";
const UNITS: &str = "systemd";

/// How the hosts are laid out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HostsOptions {
    /// Where each process runs.
    pub inventory: Inventory,
    /// Begins the name of each unit; at first `rdv`.
    pub name: Option<String>,
}

impl HostsOptions {
    /// The default options, which keep the name that the directory has.
    pub fn new(inventory: Inventory) -> Self {
        Self {
            inventory,
            name: None,
        }
    }
}

impl ClusterDirectory {
    /// Writes a folder for each host, and returns those folders.
    ///
    /// # Panics
    ///
    /// If the inventory was read for a graph with another number of nodes.
    pub fn write_hosts(
        &self,
        deployment: &Deployment,
        options: &HostsOptions,
    ) -> Result<Vec<PathBuf>, DeployError> {
        check_name("name", options.name.as_deref())?;
        let inventory = &options.inventory;
        assert_eq!(
            inventory.node_count(),
            deployment.graph.node_count(),
            "the inventory was read for another graph"
        );
        let mut draft = self.draft(Kind::Hosts, deployment)?;
        let name = draft.take_name(options.name.as_deref());
        let mut residents = BTreeMap::<String, Vec<Process>>::new();
        for process in Process::all(draft.graph) {
            residents
                .entry(inventory.place(process).folder_name())
                .or_default()
                .push(process);
        }
        write_folders(&draft, inventory)?;

        // A host must not keep the keys of a node that has moved away.
        let root = self.path().join(HOSTS);
        files::keep_only(&root, residents.keys().cloned())?;
        for (host, processes) in &residents {
            files::keep_only(
                &root.join(host),
                processes.iter().map(|process| process.slug()),
            )?;
            let folder = root.join(host).join(UNITS);
            files::create_folder(&folder)?;
            for (file, text) in units::of_host(&draft, &name, processes) {
                files::write(&folder.join(file), text)?;
            }
        }
        draft.manifest.clock = Some(inventory.place(Process::Clock).address());
        draft.complete()?;
        Ok(residents.keys().map(|host| root.join(host)).collect())
    }
}

fn write_folders(draft: &Draft, inventory: &Inventory) -> Result<(), DeployError> {
    let folders = draft.folders()?;
    let folder = |process: Process| {
        draft
            .directory
            .path()
            .join(HOSTS)
            .join(inventory.place(process).folder_name())
            .join(process.slug())
    };
    let address = |node| inventory.place(Process::Node(node)).address();
    let clock = inventory.place(Process::Clock);
    for node in draft.graph.node_ids() {
        let place = inventory.place(Process::Node(node));
        let beyond = |port| address(draft.graph.follow(node, port).to);
        let mut config =
            folders
                .wiring
                .node_config(node, server(place.listen()), clock.address(), beyond);
        let readings = draft.manifest.readings_of(draft.graph, node);
        config.readings = readings.map(|_| READINGS_MOUNT.into());
        folders.write_node(&folder(Process::Node(node)), &config, &[&place.host])?;
    }
    let store = draft.manifest.store_name().into();
    let config =
        folders
            .wiring
            .clock_config(TOPOLOGY.into(), store, server(clock.listen()), |node| {
                Some(address(node))
            });
    folders.write_clock(&folder(Process::Clock), &config, &[&clock.host])
}
