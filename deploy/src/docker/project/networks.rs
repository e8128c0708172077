//! The networks of a Compose project, and who has which address on them.
//!
//! No two daemons share a network unless a link joins them: each has one of its own to each clock.
//! Docker's smallest subnet has five addresses for containers. All that a network's members do not
//! need are reserved, so a container that is disconnected and connected again is where it is sought.
//! The user's containers meet a daemon or the clocks on further networks, which are open to any number.

use std::{collections::HashMap, net::Ipv4Addr};

use ipnet::Ipv4Net;
use rdv_topology::{Graph, NodeId};

use crate::{
    Manifest, Member,
    limits::{NETWORK_PREFIX, NODE_KEY_CHARS, OPEN_NETWORK_PREFIX, PORT},
    manifest::short_hash,
};

/// The network on which operators reach the clocks.
pub const OPERATORS: &str = "operators";

/// How many of the smallest subnets that of an open network holds.
const OPEN_SIZE: usize = 1 << (NETWORK_PREFIX - OPEN_NETWORK_PREFIX);

/// `at-Main-Hall`: the key of a node's open network, and its daemon's name there. Unlike an index,
/// it stays when the topology changes.
pub fn node_key(graph: &Graph, node: NodeId) -> String {
    let plain = |node| {
        let words = graph
            .name(node)
            .split(|it: char| !it.is_ascii_alphanumeric());
        let mut text = Vec::from_iter(words.filter(|it| !it.is_empty())).join("-");
        text.truncate(NODE_KEY_CHARS);
        text
    };
    let own = plain(node);
    // Names in DNS have no case.
    let is_shared = |other| other != node && plain(other).eq_ignore_ascii_case(&own);
    match own.is_empty() || graph.node_ids().any(is_shared) {
        true => format!("at-{own}-{}", &short_hash(graph.name(node))[..6]),
        false => format!("at-{own}"),
    }
}

impl Manifest {
    /// A cluster that the user has named is one for another project to include.
    pub(crate) fn has_operators(&self) -> bool {
        self.project.is_some() || self.services.iter().any(|it| it.is_operator)
    }

    /// Each node that has an open network, and then `None` for that of the clocks.
    fn hosts_of_guests(&self, graph: &Graph) -> Vec<Option<NodeId>> {
        let has_guests = |node: &NodeId| {
            self.project.is_some()
                || (self.services.iter()).any(|it| it.stands_beside(graph, *node))
        };
        let nodes = graph.node_ids().filter(has_guests).map(Some);
        nodes.chain(self.has_operators().then_some(None)).collect()
    }
}

pub struct Network {
    /// In the Compose file.
    pub key: String,
    /// In Docker.
    pub name: String,
    pub subnet: Ipv4Net,
    pub members: Vec<Member>,
    /// Whether the user's containers may join.
    is_open: bool,
    /// The indices of the services that do.
    pub guests: Vec<usize>,
}

impl Network {
    /// Only the network that a clock has to itself leads out, to publish its ports and to its database.
    pub fn is_internal(&self) -> bool {
        self.is_open || self.members.len() > 1
    }

    /// The name by which the containers beside a daemon reach it.
    pub fn alias(&self) -> Option<&str> {
        (self.is_open && self.key != OPERATORS).then_some(&self.key)
    }

    pub fn gateway(&self) -> Ipv4Addr {
        self.host(1)
    }

    /// The ends of a link take its two addresses in any order. The others have fixed ones, so that
    /// a status can say where a daemon's metrics are.
    pub fn fixed_address(&self, member: Member) -> Option<Ipv4Addr> {
        let seat = self.members.iter().position(|it| *it == member)?;
        self.members
            .iter()
            .any(|it| it.is_clock() && !self.is_open)
            .then(|| self.seat(seat))
    }

    pub fn reserved(&self) -> impl Iterator<Item = Ipv4Addr> {
        let spare = self.subnet.hosts().skip(1 + self.members.len());
        spare.filter(|_| !self.is_open)
    }

    pub fn seat(&self, seat: usize) -> Ipv4Addr {
        self.host(2 + seat as u32)
    }

    fn host(&self, number: u32) -> Ipv4Addr {
        (self.subnet.network().to_bits() + number).into()
    }

    /// A daemon dials whichever of the two is not its own.
    pub fn both_addresses(&self) -> String {
        format!("{}:{PORT},{}:{PORT}", self.seat(1), self.seat(0))
    }
}

pub struct Networks {
    /// For each clock its front network and each node's control network; then the links; then the open ones.
    pub all: Vec<Network>,
    per_clock: usize,
    of_port: HashMap<(NodeId, u32), usize>,
}

impl Networks {
    /// How many of the smallest subnets they take.
    pub fn count(graph: &Graph, manifest: &Manifest) -> usize {
        let links = graph.links().filter(|link| link.a != link.b).count();
        let closed = manifest.clock_count() * (1 + graph.node_count()) + links;
        match manifest.hosts_of_guests(graph).len() {
            0 => closed,
            open => closed.next_multiple_of(OPEN_SIZE) + open * OPEN_SIZE,
        }
    }

    pub fn new(graph: &Graph, manifest: &Manifest, block: Ipv4Net) -> Self {
        let mut wanted = Vec::new();
        for clock in manifest.clocks() {
            let suffix = match clock {
                Member::Clock(0) => String::new(),
                _ => format!("-{}", clock.slug()),
            };
            wanted.push((format!("front{suffix}"), vec![clock]));
            for node in graph.node_ids() {
                let key = format!("control-{}{suffix}", node.0);
                wanted.push((key, vec![Member::Node(node), clock]));
            }
        }
        let mut of_port = HashMap::new();
        for (number, link) in graph.links().enumerate().filter(|(_, it)| it.a != it.b) {
            of_port.insert((link.a, link.a_port), wanted.len());
            of_port.insert((link.b, link.b_port), wanted.len());
            let ends = vec![Member::Node(link.a), Member::Node(link.b)];
            wanted.push((format!("link-{number}"), ends));
        }
        let subnets = block.subnets(NETWORK_PREFIX).into_iter().flatten();
        let network = |((key, members), subnet)| Network {
            name: format!("{}-{key}", manifest.name()),
            key,
            subnet,
            members,
            is_open: false,
            guests: Vec::new(),
        };
        let mut all = Vec::from_iter(wanted.into_iter().zip(subnets).map(network));
        let subnets = block.subnets(OPEN_NETWORK_PREFIX).into_iter().flatten();
        let subnets = subnets.skip(all.len().div_ceil(OPEN_SIZE));
        for (node, subnet) in manifest.hosts_of_guests(graph).into_iter().zip(subnets) {
            let wanted = match node {
                Some(node) => (node_key(graph, node), vec![Member::Node(node)]),
                None => (OPERATORS.into(), manifest.clocks().collect()),
            };
            let is_guest = |index: &usize| {
                let service = &manifest.services[*index];
                node.map_or(service.is_operator, |it| service.stands_beside(graph, it))
            };
            all.push(Network {
                is_open: true,
                guests: (0..manifest.services.len()).filter(is_guest).collect(),
                ..network((wanted, subnet))
            });
        }
        Self {
            all,
            per_clock: 1 + graph.node_count(),
            of_port,
        }
    }

    pub fn of(&self, process: Member) -> impl Iterator<Item = &Network> {
        self.all
            .iter()
            .filter(move |network| network.members.contains(&process))
    }

    /// None for a loop, which never leaves its container.
    pub fn of_port(&self, node: NodeId, port: u32) -> Option<&Network> {
        self.all.get(*self.of_port.get(&(node, port))?)
    }

    /// A daemon's way to a clock, and to the machine that runs it even when all its links are cut.
    pub fn control(&self, clock: usize, node: NodeId) -> &Network {
        &self.all[clock * self.per_clock + 1 + node.index()]
    }

    /// A clock's address on the network that no daemon is on.
    pub fn front_host(&self, clock: usize) -> Ipv4Addr {
        self.all[clock * self.per_clock].seat(0)
    }
}
