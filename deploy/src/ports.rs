//! Finds free loopback ports, which Docker or the clock's dashboard binds later.

use std::net::{Ipv4Addr, TcpListener};

use crate::{DeployError, limits::PUBLISHED_PORTS, random};

/// A port that is free, as is the one after it.
pub fn free_port(preferred: Option<u16>) -> Result<u16, DeployError> {
    let is_free = |port: u16| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
    let pairs = random::rotation(PUBLISHED_PORTS.len() / 2);
    preferred
        .into_iter()
        .chain(pairs.map(|pair| PUBLISHED_PORTS.start + 2 * pair as u16))
        .find(|&port| is_free(port) && is_free(port.saturating_add(1)))
        .ok_or(DeployError::NoPort)
}
