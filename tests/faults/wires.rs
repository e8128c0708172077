//! Streams as TCP gives them: each in order, none in step with another. One that is cut delivers
//! a prefix of what was sent, and its two ends notice at different times.

use std::{ops::Range, time::Duration};

use rand::{Rng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rdv_agent_runtime::Port;
use rdv_proto::cluster::{LinkMessage, Order, Report};
use rdv_topology::{Graph, NodeId};

use crate::world::{Event, Process, World};

const DIALLER: usize = 0;
const ACCEPTOR: usize = 1;

/// A link, or a daemon's way to a clock. Those to the first clock come first, then the links.
pub struct Wire {
    pub ends: [End; 2],
    latency_micros: u64,
    /// The connection that the dialler has, or is making.
    pub connection: Option<usize>,
    pub partitioned_until: Duration,
}

pub struct End {
    pub process: Process,
    pub port: Option<Port>,
    /// The connection that this end believes in.
    pub session: Option<usize>,
    last_delivery: Duration,
}

#[derive(Debug)]
pub struct Packet {
    wire: usize,
    to: usize,
    connection: usize,
    sent: Duration,
    arrives: Duration,
    message: Message,
}

#[derive(Debug)]
pub enum Message {
    Open,
    Link(LinkMessage),
    Report(Report),
    Order(Order),
}

impl Wire {
    pub fn all(graph: &Graph, clocks: usize, rng: &mut ChaCha8Rng) -> Vec<Self> {
        let end = |process, port: Option<u32>| End {
            process,
            port: port.map(Port),
            session: None,
            last_delivery: Duration::ZERO,
        };
        let to_clock = |at| {
            let ends = move |node| {
                [
                    end(Process::Node(node), None),
                    end(Process::Clock(at), None),
                ]
            };
            graph.node_ids().map(ends)
        };
        let links = graph.links().map(|it| {
            [
                end(Process::Node(it.a), Some(it.a_port)),
                end(Process::Node(it.b), Some(it.b_port)),
            ]
        });
        let wire = |ends| Self {
            ends,
            latency_micros: *[20, 20, 300, 5000].choose(rng).unwrap(),
            connection: None,
            partitioned_until: Duration::ZERO,
        };
        let others = (1..clocks).flat_map(to_clock);
        to_clock(0).chain(links).chain(others).map(wire).collect()
    }

    pub fn dialler(&self) -> Process {
        self.ends[DIALLER].process
    }

    fn node(&self) -> NodeId {
        let Process::Node(node) = self.dialler() else {
            unreachable!("clocks never dial");
        };
        node
    }
}

impl World {
    pub fn link_wires(&self) -> Range<usize> {
        self.nodes.len()..self.wires.len() - (self.clocks.len() - 1) * self.nodes.len()
    }

    pub fn wire_to_clock(&self, node: NodeId, clock: usize) -> usize {
        node.index() + clock * self.link_wires().end
    }

    pub fn dial(&mut self, index: usize, attempt: u32) {
        let wire = &self.wires[index];
        let dialler = wire.dialler();
        let has_a_clock = self.nodes[wire.node().index()].follows.is_some();
        let is_needless = has_a_clock && !self.link_wires().contains(&index);
        if !self.is_alive(dialler) || wire.connection.is_some() || is_needless {
            return;
        }
        if !self.is_alive(wire.ends[ACCEPTOR].process) || wire.partitioned_until > self.now {
            return self.within(
                2000 << attempt.min(10),
                dialler,
                Event::Dial {
                    wire: index,
                    attempt: attempt + 1,
                },
            );
        }
        self.cut_at.push(None);
        let connection = self.cut_at.len() - 1;
        self.wires[index].connection = Some(connection);
        self.transmit(index, ACCEPTOR, connection, Message::Open);
    }

    /// Sends on whatever connection `from` believes in.
    pub fn send(&mut self, wire: usize, from: usize, message: Message) {
        if let Some(connection) = self.wires[wire].ends[from].session {
            self.transmit(wire, 1 - from, connection, message);
        }
    }

    fn transmit(&mut self, index: usize, to: usize, connection: usize, message: Message) {
        let delayed = self.rng.random_ratio(1, 30);
        self.seen.add("fault: delay", delayed.into());
        let wire = &mut self.wires[index];
        let micros = self
            .rng
            .random_range(1..=if delayed { 30_000 } else { wire.latency_micros });
        let end = &mut wire.ends[to];
        end.last_delivery = end
            .last_delivery
            .max(self.now + Duration::from_micros(micros));
        let (arrives, process) = (end.last_delivery, end.process);
        let packet = Packet {
            wire: index,
            to,
            connection,
            sent: self.now,
            arrives,
            message,
        };
        self.at(arrives, process, Event::Deliver(Box::new(packet)));
    }

    pub fn deliver(
        &mut self,
        Packet {
            wire,
            to,
            connection,
            sent,
            arrives,
            message,
        }: Packet,
    ) {
        let End {
            process,
            port,
            session,
            ..
        } = self.wires[wire].ends[to];
        if !self.is_alive(process) || self.cut_at[connection].is_some_and(|cut| arrives > cut) {
            return;
        }
        let latest = self.latest_received.entry(process).or_default();
        self.seen.add("fault: reordering", (sent < *latest).into());
        *latest = sent.max(*latest);
        match (message, process) {
            (Message::Open, _) => self.open(wire, to, connection),
            _ if session != Some(connection) => {}
            (Message::Link(message), Process::Node(node)) => {
                self.with_node(node, |machine| {
                    machine.handle_link_message(port.unwrap(), message)
                });
            }
            (Message::Order(order), Process::Node(node)) => self.order(wire, node, order),
            (Message::Report(report), Process::Clock(at)) => {
                self.report(at, self.wires[wire].node(), report)
            }
            (message, _) => unreachable!("{message:?}"),
        }
    }

    /// A daemon hangs up on a second clock, and on one that has been replaced.
    fn order(&mut self, wire: usize, node: NodeId, order: Order) {
        let host = &mut self.nodes[node.index()];
        if host.follows.is_none() {
            let is_welcome = host.machine.as_ref().unwrap().may_follow(&order);
            self.seen.add(
                "recovery: daemon refused an old clock",
                (!is_welcome).into(),
            );
            host.follows = is_welcome.then_some(wire);
        }
        if host.follows == Some(wire) {
            self.with_node(node, |machine| machine.handle_order(order));
        } else {
            self.wires[wire].ends[DIALLER].session = None;
            self.cut(wire);
        }
    }

    fn lose_clock(&mut self, wire: usize, node: NodeId) {
        let follows = &mut self.nodes[node.index()].follows;
        if follows.is_some_and(|it| it != wire) {
            return;
        }
        *follows = None;
        self.with_node(node, |machine| machine.handle_clock_lost());
        for clock in 0..self.clocks.len() {
            let other = self.wire_to_clock(node, clock);
            if other != wire {
                let dial = Event::Dial {
                    wire: other,
                    attempt: 0,
                };
                self.soon(Process::Node(node), dial);
            }
        }
    }

    fn open(&mut self, wire: usize, end: usize, connection: usize) {
        if end == DIALLER && self.wires[wire].connection != Some(connection) {
            return;
        }
        let replaced = self.wires[wire].ends[end]
            .session
            .replace(connection)
            .is_some();
        if end == ACCEPTOR {
            self.send(wire, end, Message::Open);
        }
        match self.wires[wire].ends[end] {
            End {
                process: Process::Clock(at),
                ..
            } => self.attach(at, self.wires[wire].node(), replaced),
            End {
                process: Process::Node(node),
                port: Some(port),
                ..
            } => {
                self.with_node(node, |machine| machine.handle_link_connected(port));
            }
            _ => {}
        }
    }

    /// Cuts the wire's connection, if it has one.
    pub fn cut(&mut self, wire: usize) {
        self.cut_unnoticed_for(wire, Duration::ZERO);
    }

    pub fn cut_unnoticed_for(&mut self, wire: usize, silence: Duration) {
        let Some(connection) = self.wires[wire]
            .connection
            .filter(|it| self.cut_at[*it].is_none())
        else {
            return;
        };
        self.cut_at[connection] = Some(self.now);
        for end in [DIALLER, ACCEPTOR] {
            // At once, as after a reset, or only when a keep-alive fails.
            let micros = *[100, 5000, 2_000_000].choose(&mut self.rng).unwrap();
            let delay = silence + Duration::from_micros(self.rng.random_range(0..=micros));
            self.at(
                self.now + delay,
                self.wires[wire].ends[end].process,
                Event::Notice {
                    wire,
                    end,
                    connection,
                },
            );
        }
    }

    pub fn notice(&mut self, index: usize, end: usize, connection: usize) {
        let wire = &mut self.wires[index];
        let End { process, port, .. } = wire.ends[end];
        let was_open = wire.ends[end]
            .session
            .take_if(|session| *session == connection)
            .is_some();
        if end == DIALLER && wire.connection.take_if(|it| *it == connection).is_some() {
            self.soon(
                process,
                Event::Dial {
                    wire: index,
                    attempt: 0,
                },
            );
        }
        match (process, port) {
            _ if !was_open => {}
            (Process::Clock(at), _) => self.detach(at, self.wires[index].node()),
            (Process::Node(node), None) => self.lose_clock(index, node),
            (Process::Node(node), Some(port)) => {
                self.with_node(node, |machine| machine.handle_link_lost(port))
            }
        }
    }

    /// What a crash does to a process's connections.
    pub fn drop_connections(&mut self, process: Process) {
        for index in 0..self.wires.len() {
            for end in [DIALLER, ACCEPTOR] {
                if self.wires[index].ends[end].process == process {
                    self.cut(index);
                    let wire = &mut self.wires[index];
                    wire.ends[end].session = None;
                    wire.connection.take_if(|_| end == DIALLER);
                }
            }
        }
    }
}
