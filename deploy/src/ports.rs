//! Finds free loopback ports, which Docker or the clock's dashboard binds later, and keeps ports free.

use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};

use crate::{
    DeployError, Result,
    limits::{POLL_INTERVAL, PUBLISHED_PORTS},
    random,
};

pub fn on_loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

pub fn is_free(port: u16) -> bool {
    TcpListener::bind(on_loopback(port)).is_ok()
}

/// The first of so many pairs of free ports in a row: one for a clock, and one for its dashboard.
pub fn free_ports(preferred: Option<u16>, pairs: usize) -> Result<u16> {
    let starts = random::rotation(PUBLISHED_PORTS.len() / 2 - pairs + 1);
    preferred
        .into_iter()
        .chain(starts.map(|pair| PUBLISHED_PORTS.start + 2 * pair as u16))
        .find(|&port| (0..2 * pairs as u16).all(|offset| is_free(port.saturating_add(offset))))
        .ok_or(DeployError::NoPort)
}

/// A killed process needs its port again, which another cluster might be given meanwhile. Linux gives
/// out no port for a minute after a connection to it was closed from its side. Most daemons leave
/// such connections when they die, but one that nobody dials has only this one.
pub fn reserve_for_a_minute(listener: TcpListener) -> TcpListener {
    let connect = |address| TcpStream::connect_timeout(&address, POLL_INTERVAL);
    if let Ok(_closed_last) = listener.local_addr().and_then(connect) {
        drop(listener.accept());
    }
    listener
}
