//! A folder for each machine of an inventory, with its processes' folders and their systemd units.

mod install;
mod inventory;
mod units;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

pub use self::inventory::Inventory;
use crate::{
    ClusterDirectory, DeployError, Deployment, Kind, Member,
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
    /// Writes a folder for each host, and returns those folders. A host that the inventory no longer
    /// names keeps a folder with nothing to run, which clears that host up when it is installed.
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
        let (mut deployment, placed) = (deployment.clone(), inventory.clock_count());
        if let Some(asked) = deployment.store.clocks.replace(placed)
            && asked != placed
        {
            return Err(DeployError::ClocksInInventory { asked, placed });
        }
        let mut draft = self.draft(Kind::Hosts, &deployment)?;
        let name = draft.take_name(options.name.as_deref());
        let mut residents = BTreeMap::<String, Vec<Member>>::new();
        for process in draft.members() {
            residents
                .entry(inventory.place(process).folder_name())
                .or_default()
                .push(process);
        }
        write_folders(&draft, inventory)?;

        let root = self.path().join(HOSTS);
        let used: Vec<PathBuf> = residents.keys().map(|host| root.join(host)).collect();
        for (folder, processes) in used.iter().zip(residents.values()) {
            write_host(&draft, &name, folder, processes)?;
        }
        for folder in files::entries(&root)? {
            if !used.contains(&folder) && folder.is_dir() {
                write_host(&draft, &name, &folder, &[])?;
            }
        }
        let address = |clock| inventory.place(clock).address();
        (draft.manifest).set_clocks(Member::clocks(placed).map(address));
        draft.complete()?;
        Ok(used)
    }

    /// The folders of the hosts that once ran a part of the cluster, and are to run nothing now.
    #[doc(hidden)]
    pub fn retired_hosts(&self) -> Result<Vec<PathBuf>, DeployError> {
        let mut folders = files::entries(&self.path().join(HOSTS))?;
        folders.retain(|folder| folder.is_dir() && !folder.join(UNITS).exists());
        folders.sort();
        Ok(folders)
    }
}

fn write_host(
    draft: &Draft,
    cluster: &str,
    folder: &Path,
    processes: &[Member],
) -> Result<(), DeployError> {
    // A host must not keep the keys of a node that has moved away.
    files::keep_only(folder, processes.iter().map(|process| process.slug()))?;
    install::write(folder, cluster)?;
    if processes.is_empty() {
        return Ok(());
    }
    files::create_folder(&folder.join(UNITS))?;
    for (file, text) in units::of_host(draft, cluster, folder, processes)? {
        files::write(&folder.join(UNITS).join(file), text)?;
    }
    Ok(())
}

fn write_folders(draft: &Draft, inventory: &Inventory) -> Result<(), DeployError> {
    let folders = draft.folders()?;
    let folder = |process: Member| {
        draft
            .directory
            .path()
            .join(HOSTS)
            .join(inventory.place(process).folder_name())
            .join(process.slug())
    };
    let address = |node| inventory.place(Member::Node(node)).address();
    let clocks = || Member::clocks(inventory.clock_count());
    let addresses: Vec<String> = clocks().map(|it| inventory.place(it).address()).collect();
    for node in draft.graph.node_ids() {
        let place = inventory.place(Member::Node(node));
        let beyond = |port| address(draft.graph.follow(node, port).to);
        let mut config =
            folders
                .wiring
                .node_config(node, server(place.listen()), addresses[0].clone(), beyond);
        config.other_clocks = addresses[1..].to_vec();
        let readings = draft.manifest.readings_of(draft.graph, node);
        config.readings = readings.map(|_| READINGS_MOUNT.into());
        folders.write_node(&folder(Member::Node(node)), &config, &[&place.host])?;
    }
    for clock in clocks() {
        let (place, store) = (inventory.place(clock), draft.manifest.store_name().into());
        let (server, address_of) = (server(place.listen()), |node| Some(address(node)));
        let mut config = (folders.wiring).clock_config(TOPOLOGY.into(), store, server, address_of);
        config.clocks.clone_from(&addresses);
        folders.write_clock(&folder(clock), &config, &[&place.host])?;
    }
    Ok(())
}
