//! The folder that a process gets where it runs: its configuration and its own keys, and nothing of
//! any other process. A target says only where each process is.

use std::{
    net::{Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
};

use rdv_topology::NodeId;
use rdv_transport::{DashboardConfig, Identity, ServerConfig};

use crate::{
    ClusterDirectory, Manifest, Member, Result,
    deployment::Draft,
    files,
    limits::PORT,
    paths::{
        CLOCK_CONFIG, DASHBOARD_TOKEN, NODE_CONFIG, PROCESSES, READINGS_MOUNT, STORE_FOLDER,
        TOPOLOGY,
    },
    wiring::Wiring,
};

/// Where one process is.
pub struct Place {
    pub folder: PathBuf,
    pub listen: SocketAddr,
    /// As a status shows it.
    pub address: String,
    /// Further names for its certificate.
    pub hosts: Vec<String>,
    /// A daemon's readings are mounted.
    pub has_readings: bool,
    /// A clock's.
    pub dashboard: Option<DashboardConfig>,
}

/// Whom a daemon dials.
pub enum Peer {
    Clock(usize),
    BeyondPort(u32),
}

impl Place {
    /// With no readings and no dashboard. A clock is also reached through a port on loopback.
    pub fn in_container(
        draft: &Draft,
        process: Member,
        host: Option<String>,
        address: String,
    ) -> Self {
        let loopback = ["localhost", "127.0.0.1"].map(String::from);
        let loopback = loopback.into_iter().filter(|_| process.is_clock());
        Self {
            folder: draft.directory.container_folder(process),
            listen: (Ipv4Addr::UNSPECIFIED, PORT).into(),
            address,
            hosts: host.into_iter().chain(loopback).collect(),
            has_readings: false,
            dashboard: None,
        }
    }

    /// Listens with the keys that lie beside the configuration file.
    fn server(&self) -> ServerConfig {
        let mut server = ServerConfig::new(self.listen);
        server.tls = Some(".".into());
        server
    }
}

impl ClusterDirectory {
    pub(crate) fn container_folder(&self, process: Member) -> PathBuf {
        self.path().join(PROCESSES).join(process.slug())
    }
}

impl Draft<'_> {
    /// The configuration file of each process, clocks first. It writes nothing. A daemon dials a
    /// peer at its address, unless `detour` has another. A store in SQLite is in `store_folder`.
    pub fn configs(
        &self,
        store_folder: &Path,
        place_of: impl Fn(Member) -> Place,
        detour: impl Fn(NodeId, &Peer) -> Option<String>,
    ) -> Result<Vec<(Member, String)>> {
        let (graph, manifest) = (self.graph, &self.manifest);
        let wiring = Wiring::new(graph, &manifest.seed);
        let clocks = Vec::from_iter(manifest.clocks().map(&place_of));
        let nodes = Vec::from_iter(graph.node_ids().map(Member::Node).map(place_of));
        let mut configs = Vec::new();

        for (clock, place) in manifest.clocks().zip(&clocks) {
            let store = store_folder.join(manifest.store_name());
            let address_of = |node: NodeId| Some(nodes[node.index()].address.clone());
            let mut config =
                wiring.clock_config(TOPOLOGY.into(), store, place.server(), address_of);
            // The address by which Prometheus has found a single clock is right on any network.
            if clocks.len() > 1 {
                config.clocks = clocks.iter().map(|it| it.address.clone()).collect();
            }
            config.dashboard.clone_from(&place.dashboard);
            (config.latency, config.faults) =
                (manifest.conditions.latency, manifest.conditions.faults);
            manifest.name_database_in(&mut config, Path::new(""));
            let text = files::as_toml(&place.folder.join(CLOCK_CONFIG), &config)?;
            configs.push((clock, text));
        }

        for (node, place) in graph.node_ids().zip(&nodes) {
            let dial = |peer| {
                detour(node, &peer).unwrap_or_else(|| match peer {
                    Peer::Clock(clock) => clocks[clock].address.clone(),
                    Peer::BeyondPort(it) => {
                        nodes[graph.follow(node, it).to.index()].address.clone()
                    }
                })
            };
            let beyond = |port| dial(Peer::BeyondPort(port));
            let mut config = wiring.node_config(node, place.server(), dial(Peer::Clock(0)), beyond);
            config.other_clocks = (1..clocks.len()).map(Peer::Clock).map(dial).collect();
            config.readings = place.has_readings.then(|| READINGS_MOUNT.into());
            config.agents = manifest.agents_side_by_side();
            let text = files::as_toml(&place.folder.join(NODE_CONFIG), &config)?;
            configs.push((Member::Node(node), text));
        }
        Ok(configs)
    }

    /// With the arguments of [`Draft::configs`].
    pub fn write_folders(
        &self,
        store_folder: &Path,
        place_of: impl Fn(Member) -> Place,
        detour: impl Fn(NodeId, &Peer) -> Option<String>,
    ) -> Result<()> {
        let (directory, manifest) = (&self.directory, &self.manifest);
        let authority = directory.authority(self.certificates)?;
        directory.keep_agents(manifest, &self.agents)?;
        directory.keep_credentials(&self.credentials)?;
        let wiring = Wiring::new(self.graph, &manifest.seed);
        // Clocks last, so that an agent that cannot be handed out leaves them as they were.
        for (process, config) in self.configs(store_folder, &place_of, detour)?.iter().rev() {
            let Place { folder, hosts, .. } = &place_of(*process);
            if let Member::Node(node) = process {
                authority.provide(folder, &Identity::Node(wiring.node_id(*node)), hosts)?;
                for name in self.before.iter().flat_map(Manifest::agent_files) {
                    if !manifest.agent_files().contains(name) {
                        files::remove(&folder.join(name))?;
                    }
                }
                directory.hand_out_agents(manifest, folder)?;
            } else {
                authority.provide(folder, &Identity::Clock, hosts)?;
                files::write(&folder.join(TOPOLOGY), self.graph.to_json())?;
                self.credentials.write(folder)?;
            }
            files::write(&folder.join(process.config_name()), config)?;
        }
        // All have the first one's token, so that one link leads to whichever is active.
        let first = place_of(Member::Clock(0));
        if let Some(mut dashboard) = first.dashboard {
            dashboard.resolve_paths(&first.folder);
            dashboard.create_token()?;
            for clock in manifest.clocks() {
                let path = place_of(clock).folder.join(DASHBOARD_TOKEN);
                files::write_secret(&path, dashboard.token()? + "\n")?;
            }
        }
        Ok(())
    }

    /// For processes that are all [`Place::in_container`]. The folders of any others are removed.
    /// A loop never leaves its container.
    pub fn write_container_folders(
        &self,
        place_of: impl Fn(Member) -> Place,
        detour: impl Fn(NodeId, &Peer) -> Option<String>,
    ) -> Result<()> {
        self.write_folders(STORE_FOLDER.as_ref(), place_of, |node, peer| match *peer {
            Peer::BeyondPort(port) if self.graph.follow(node, port).to == node => {
                Some(format!("127.0.0.1:{PORT}"))
            }
            _ => detour(node, peer),
        })?;
        let folder = self.directory.path().join(PROCESSES);
        files::keep_only(&folder, self.members().map(Member::slug))
    }
}
