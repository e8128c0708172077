//! The floor's ring without gRPC: each process blocks in `read`, and writes the 100 bytes on.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use crate::{floor::WARM_UP_LAPS, samples::timed};

/// Set in a process of the ring, as [`crate::floor::ROLE`] is.
pub const ROLE: &str = "RDV_BARE_TCP";

pub fn relay(role: &str) {
    let (next, laps) = role.split_once(' ').unwrap();
    let mut next = TcpStream::connect(next).unwrap();
    next.set_nodelay(true).unwrap();
    let listener = rdv_deploy::internal::inherited_listener().unwrap();
    let (mut previous, mut message) = (listener.accept().unwrap().0, [0; 100]);

    let laps: usize = laps.parse().unwrap();
    if laps == 0 {
        while previous.read_exact(&mut message).is_ok() {
            next.write_all(&message).unwrap();
        }
        return;
    }
    let mut go_round = |laps| {
        for _ in 0..laps {
            next.write_all(&message).unwrap();
            previous.read_exact(&mut message).unwrap();
        }
    };
    go_round(WARM_UP_LAPS);
    println!("{}", timed(|| go_round(laps)));
}
