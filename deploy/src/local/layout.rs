//! Picks loopback addresses for a new local cluster, and writes its configuration.

use std::{
    collections::BTreeMap,
    net::{SocketAddr, TcpListener},
    num::NonZeroU32,
    path::{Path, PathBuf},
};

use rdv_node_daemon::AgentConfig;
use rdv_plan::Readings;
use rdv_store::ClockConfig;
use rdv_topology::Graph;
use rdv_transport::{DashboardConfig, Identity, ServerConfig, TransportError};

use crate::{
    Certificates, ClusterDirectory, Member, Result, files,
    limits::{KEEPALIVE_MILLIS_PER_NODE, NODES_AT_DEFAULT_KEEPALIVE},
    paths::{DASHBOARD_TOKEN, STORE, TLS, TOPOLOGY},
    ports::{free_ports, on_loopback, reserve_for_a_minute},
    wiring::Wiring,
};

#[derive(Clone, Copy)]
pub enum Lifetime<'a> {
    /// For one run: no pid files, and no history. Its files go once they are read, and links with
    /// them, so each daemon is told the path of its readings.
    Scratch {
        readings: Option<&'a Path>,
        agents: &'a [PathBuf],
    },
    /// With `tls`, it has the keys that [`issue_keys`] writes.
    Standing { tls: bool },
}

pub type Listeners = BTreeMap<Member, (TcpListener, SocketAddr)>;

/// The listeners stay bound until their processes have them, so two clusters never collide.
pub fn write(
    directory: &ClusterDirectory,
    graph: &Graph,
    seed: &str,
    lifetime: Lifetime,
) -> Result<Listeners> {
    let listeners = Member::all(graph, 1)
        .map(|process| Ok((process, bind_free_port()?)))
        .collect::<Result<Listeners>>()?;
    let address = |process: Member| listeners[&process].1.to_string();
    let server = |process: Member| server(graph, process, listeners[&process].1, lifetime);

    files::create_folder(&directory.path().join("nodes"))?;
    files::write(&directory.topology(), graph.to_json())?;
    let wiring = Wiring::new(graph, seed);
    for node in graph.node_ids() {
        let beyond = |port| address(Member::Node(graph.follow(node, port).to));
        let (own, clock) = (server(Member::Node(node)), address(Member::Clock(0)));
        let mut config = wiring.node_config(node, own, clock, beyond);
        if let Lifetime::Scratch { readings, agents } = lifetime {
            config.agents = agents.iter().cloned().map(AgentConfig::new).collect();
            config.readings = readings.and_then(|it| Readings::folder_of(it, graph.name(node)));
        }
        files::write_toml(&directory.config(Member::Node(node)), &config)?;
    }
    let address_of = |node| Some(address(Member::Node(node)));
    let (store, own) = (
        ClockConfig::TEMPORARY_STORE.into(),
        server(Member::Clock(0)),
    );
    let mut config = wiring.clock_config(TOPOLOGY.into(), store, own, address_of);
    if let Lifetime::Standing { .. } = lifetime {
        config.store = STORE.into();
        let address = free_dashboard_address()?;
        DashboardConfig::new(address, directory.path().join(DASHBOARD_TOKEN)).create_token()?;
        config.dashboard = Some(DashboardConfig::new(address, DASHBOARD_TOKEN.into()));
    }
    files::write_toml(&directory.config(Member::Clock(0)), &config)?;
    Ok(listeners)
}

fn server(graph: &Graph, process: Member, listen: SocketAddr, lifetime: Lifetime) -> ServerConfig {
    let mut server = ServerConfig::new(listen);
    if graph.node_count() > NODES_AT_DEFAULT_KEEPALIVE {
        server.keepalive_millis =
            NonZeroU32::new(graph.node_count() as u32 * KEEPALIVE_MILLIS_PER_NODE);
    }
    if let Lifetime::Standing { tls } = lifetime {
        server.pid_file = process.file("pid").file_name().map(Into::into);
        let to_root = if process.is_clock() { "" } else { ".." };
        server.tls = tls.then(|| [to_root, TLS, &process.slug()].iter().collect());
    }
    server
}

pub fn issue_keys(
    directory: &ClusterDirectory,
    graph: &Graph,
    seed: &str,
    terms: Certificates,
) -> Result<()> {
    let (authority, wiring) = (directory.authority(terms)?, Wiring::new(graph, seed));
    Member::all(graph, 1).try_for_each(|process| {
        let holder = match process {
            Member::Clock(_) => Identity::Clock,
            Member::Node(node) => Identity::Node(wiring.node_id(node)),
        };
        let folder = directory.path().join(TLS).join(process.slug());
        authority.provide(&folder, &holder, &["localhost".into(), "127.0.0.1".into()])
    })
}

/// The clock binds this port by itself, so it is one that no connection can take in the meantime.
pub fn free_dashboard_address() -> Result<SocketAddr> {
    free_ports(None, 1).map(on_loopback)
}

pub fn bind_free_port() -> Result<(TcpListener, SocketAddr), TransportError> {
    let address = on_loopback(0);
    let failed = |cause| TransportError::Listen { address, cause };
    let listener = TcpListener::bind(address).map_err(failed)?;
    let bound = listener.local_addr().map_err(failed)?;
    Ok((reserve_for_a_minute(listener), bound))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_port_of_a_process_that_has_just_died_is_given_to_nobody_else() {
        let ports = Vec::from_iter((0..200).map(|_| bind_free_port().unwrap().1));
        for _ in 0..2000 {
            let another = TcpListener::bind(on_loopback(0)).unwrap();
            assert!(!ports.contains(&another.local_addr().unwrap()));
        }
        TcpListener::bind(ports[0]).expect("its own process can have it again");
    }
}
