//! Which ports are open, and what waits for the closed ones.

use rdv_agent_runtime::Port;
use rdv_proto::{
    Epoch, RunId,
    cluster::{Blocked, Departures, Hop, PortChange, Report, link_message, report},
};

use super::{Node, Peer};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    Down,
    /// The stream is up, but the other end would drop an arrival.
    Connected,
    Open,
}

impl Node {
    pub fn handle_link_connected(&mut self, port: Port) {
        self.handle_link_lost(port);
        self.set_link(port, Link::Connected);
        self.send(port, link_message::Kind::Ready(self.attached));
    }

    pub fn handle_link_lost(&mut self, port: Port) {
        self.set_link(port, Link::Down);
        self.downloads.abandon(Peer::Link(port));
        self.give_up(|arrival| arrival.from == Peer::Link(port));
    }

    pub fn open_port_count(&self) -> usize {
        self.links
            .iter()
            .filter(|link| **link == Link::Open)
            .count()
    }

    pub(super) fn set_peer_ready(&mut self, port: Port, ready: bool) {
        self.set_link(port, if ready { Link::Open } else { Link::Connected });
    }

    pub(super) fn set_attached(&mut self, attached: bool) {
        if std::mem::replace(&mut self.attached, attached) == attached {
            return;
        }
        for port in 0..self.links.len() as u32 {
            let link = self.links[port as usize];
            if link != Link::Down {
                self.send(Port(port), link_message::Kind::Ready(attached));
            }
            if link == Link::Open {
                self.report_port(Port(port), Departures::default());
            }
        }
    }

    /// The clock must hear of every closing: a hop may have been lost just before it.
    fn set_link(&mut self, port: Port, link: Link) {
        let was_open = std::mem::replace(&mut self.links[port.0 as usize], link) == Link::Open;
        let open = link == Link::Open;
        if open != was_open {
            let departures = self.departures[port.0 as usize].take_all();
            self.report_port(port, departures);
        }
        if open {
            self.release(port);
        }
    }

    fn report_port(&mut self, port: Port, departures: Departures) {
        let change = PortChange {
            port: port.0,
            open: self.links[port.0 as usize] == Link::Open,
        };
        self.send_report(Report {
            kind: Some(report::Kind::PortChange(change)),
            departures: Some(departures),
            board: None,
        });
    }

    pub(super) fn hand_over_old_departures(&mut self) {
        for port in 0..self.links.len() {
            let old = self.departures[port].take_old();
            if !old.latest.is_empty() {
                self.report_port(Port(port as u32), old);
            }
        }
    }

    fn send_hop(&mut self, port: Port, hop: Hop) {
        let departures = &mut self.departures[port.0 as usize];
        hop.party.iter().for_each(|party| departures.note(party));
        if departures.is_full() {
            let all = departures.take_all();
            self.report_port(port, all);
        }
        self.send(port, link_message::Kind::Hop(hop));
    }

    /// Sends a hop, or holds it until its port opens.
    pub(super) fn depart(&mut self, run: RunId, epoch: Epoch, port: Port, hop: Hop) {
        if self.links[port.0 as usize] == Link::Open {
            self.send_hop(port, hop);
        } else if let Some(hosted) = self.runs.get_mut(&run) {
            hosted.leaving.push((port, hop));
            self.report(report::Kind::Blocked(Blocked {
                run: run.0,
                epoch: epoch.0,
                port: port.0,
                computing: false,
            }));
        }
        self.tidy(run);
    }

    fn release(&mut self, port: Port) {
        let mut hops = Vec::new();
        self.runs.retain(|_, hosted| {
            hops.extend(
                hosted
                    .leaving
                    .extract_if(.., |(held_at, _)| *held_at == port),
            );
            !hosted.is_empty()
        });
        for (_, hop) in hops {
            self.send_hop(port, hop);
        }
    }
}
