//! What the daemon's shell does, in simulated time.

use std::time::Duration;

use rand::Rng;
use rdv_node_daemon::machine::{Node, Output};
use rdv_proto::cluster::report;
use rdv_topology::NodeId;

use crate::{
    wires::Message,
    world::{Event, Process, World},
};

#[derive(Default)]
pub struct NodeHost {
    pub machine: Option<Node>,
    ticking: bool,
}

impl World {
    pub fn start_node(&mut self, node: NodeId) {
        self.nodes[node.index()].machine = Some(Node::new(self.graph.degree(node)));
    }

    pub fn with_node(&mut self, node: NodeId, feed: impl FnOnce(&mut Node)) {
        let Some(mut machine) = self.nodes[node.index()].machine.take() else {
            return;
        };
        let process = Process::Node(node);
        feed(&mut machine);
        // A step may come at once, or after other messages.
        if self.rng.random_ratio(1, 5) || machine.work() {
            self.within(200, process, Event::Work);
        }
        while let Some(output) = machine.poll_output() {
            self.emit(node, output);
        }
        let host = &mut self.nodes[node.index()];
        let start_ticking =
            !host.ticking && !machine.is_empty() && self.now < Duration::from_secs(3600);
        host.machine = Some(machine);
        if start_ticking {
            host.ticking = true;
            self.at(self.now + Duration::from_secs(1), process, Event::Tick);
        }
    }

    pub fn tick(&mut self, node: NodeId) {
        self.nodes[node.index()].ticking = false;
        self.with_node(node, Node::handle_tick);
    }

    fn emit(&mut self, node: NodeId, output: Output) {
        match output {
            Output::Clock(report) => {
                let blocked = matches!(report.kind, Some(report::Kind::Blocked(_)));
                self.seen
                    .add("recovery: party held at a closed port", blocked.into());
                self.send(node.index(), 0, Message::Report(report));
            }
            Output::Link(port, message) => {
                let is_here = |end: &crate::wires::End| {
                    (end.process, end.port) == (Process::Node(node), Some(port))
                };
                let mut wires = self.wires.iter().enumerate();
                let (wire, end) = wires
                    .find_map(|(wire, it)| Some((wire, it.ends.iter().position(is_here)?)))
                    .unwrap();
                self.send(wire, end, Message::Link(message));
            }
        }
    }

    /// Ends a daemon, and keeps its counts.
    pub fn retire_node(&mut self, node: NodeId) {
        let Some(machine) = self.nodes[node.index()].machine.take() else {
            return;
        };
        let counts = machine.counts();
        assert_eq!(counts.refused, 0, "{node:?} refused a message of our own");
        self.seen.add("arrivals", counts.arrivals);
        self.seen.add("recovery: stale party dropped", counts.stale);
    }
}
