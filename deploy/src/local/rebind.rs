//! Getting a stopped process its addresses back.

use std::{
    io,
    net::{SocketAddr, TcpListener},
    thread,
    time::Instant,
};

use rdv_store::ClockConfig;
use rdv_topology::Graph;
use rdv_transport::TransportError;

use super::layout::free_dashboard_address;
use crate::{
    ClusterDirectory, DeployError, Member, Result, files,
    limits::{POLL_INTERVAL, PUBLISHED_PORTS, REBIND_TIMEOUT},
    ports::reserve_for_a_minute,
};

/// The process's listener, at the address that the others know.
pub fn rebind(directory: &ClusterDirectory, graph: &Graph, process: Member) -> Result<TcpListener> {
    let address = directory.server(process)?.listen;
    let listener = bind_unless_taken(address)?
        .ok_or_else(|| taken(directory, process.describe(graph), address))?;
    if process.is_clock() {
        make_room_for_dashboard(directory, process)?;
    }
    Ok(reserve_for_a_minute(listener))
}

/// No process dials the dashboard, so it moves if its address is taken, unless the user chose that.
fn make_room_for_dashboard(directory: &ClusterDirectory, clock: Member) -> Result<()> {
    let Some(dashboard) = ClockConfig::read(&directory.config(clock))?.dashboard else {
        return Ok(());
    };
    let old = dashboard.listen;
    dashboard.check()?;
    if bind_unless_taken(old)?.is_some() {
        return Ok(());
    }
    let is_our_choice =
        old.ip().is_loopback() && PUBLISHED_PORTS.contains(&old.port()) && dashboard.url.is_none();
    if !is_our_choice {
        return Err(taken(directory, "the dashboard".into(), old));
    }
    // The other clocks list the address too. Files are edited as text, so that the user's comments stay.
    let (old, new) = (old.to_string(), free_dashboard_address()?.to_string());
    directory.manifest()?.clocks().try_for_each(|clock| {
        let path = directory.config(clock);
        let text = files::read(&path)?;
        files::write(&path, text.replace(&old, &new))
    })
}

fn bind_unless_taken(address: SocketAddr) -> Result<Option<TcpListener>, TransportError> {
    let deadline = Instant::now() + REBIND_TIMEOUT;
    loop {
        match TcpListener::bind(address) {
            Ok(listener) => return Ok(Some(listener)),
            Err(cause) if cause.kind() != io::ErrorKind::AddrInUse => {
                return Err(TransportError::Listen { address, cause });
            }
            Err(_) if Instant::now() > deadline => return Ok(None),
            Err(_) => thread::sleep(POLL_INTERVAL),
        }
    }
}

fn taken(directory: &ClusterDirectory, process: String, address: SocketAddr) -> DeployError {
    DeployError::AddressTaken {
        process,
        address,
        path: directory.path().into(),
    }
}
