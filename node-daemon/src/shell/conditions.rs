//! Links that are cut or slow on purpose. The state machine only sees streams that break, and
//! messages that come late.

use std::{
    collections::VecDeque,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use rdv_agent_runtime::Port;
use rdv_proto::cluster::{Conditions, LinkMessage, Order};
use tokio::{sync::Notify, task::spawn_blocking, time::timeout_at};
use tracing::{info, warn};

use super::daemon::{Daemon, State};
use crate::limits::{MAX_LATE_MESSAGES, MAX_LINK_DELAY, TIMER_SLACK};

pub const CUT: &str = "the link is cut on purpose";

#[derive(Default)]
pub struct LinkConditions {
    /// As the clock gave them.
    pub given: Conditions,
    /// For each port. Empty until there have been any conditions.
    wires: Vec<Wire>,
    has_earlier_message: Arc<Notify>,
}

#[derive(Default)]
struct Wire {
    is_cut: bool,
    delay: Duration,
    /// What has come in, each with the time when it is due.
    late: VecDeque<(Instant, LinkMessage)>,
}

impl LinkConditions {
    pub fn is_cut(&self, port: Port) -> bool {
        let wire = self.wires.get(port.0 as usize);
        wire.is_some_and(|wire| wire.is_cut)
    }

    /// What a stream had on its way is lost with it.
    pub fn forget_late(&mut self, port: Port) {
        if let Some(wire) = self.wires.get_mut(port.0 as usize) {
            wire.late.clear();
        }
    }

    fn next_due(&self) -> Option<Instant> {
        let firsts = self.wires.iter().filter_map(|wire| wire.late.front());
        firsts.map(|(due, _)| *due).min()
    }
}

impl State {
    /// Takes the conditions that an order has, and hands the rest to the machine.
    #[inline]
    pub fn obey(&mut self, mut order: Order) {
        if let Some(conditions) = order.conditions.take() {
            self.set_conditions(*conditions);
            if order.kind.is_none() {
                return;
            }
        }
        self.spans.note_order(&mut order);
        self.node.handle_order(order);
    }

    fn set_conditions(&mut self, given: Conditions) {
        if given == self.conditions.given {
            return;
        }
        info!(faults = given.faults.len(), "the links have new conditions");
        let degree = self.links.len();
        self.conditions.wires.resize_with(degree, Wire::default);
        for port in 0..degree {
            let faults = given.faults.iter();
            let delays = faults.filter(|it| it.ports.contains(&(port as u32)));
            let delays = delays.map(|fault| fault.delay_micros);
            let latency = given.latency_micros.get(port).copied().unwrap_or(0);
            let micros = delays.clone().fold(latency, u64::saturating_add);
            let wire = &mut self.conditions.wires[port];
            wire.delay = Duration::from_micros(micros).min(MAX_LINK_DELAY);
            wire.is_cut = delays.min() == Some(0);
            if wire.is_cut && self.links[port].is_some() {
                self.lose_link(Port(port as u32), CUT);
            }
        }
        self.conditions.given = given;
    }

    pub fn lose_link(&mut self, port: Port, cause: &str) {
        warn!(%port, cause, "link lost");
        self.links[port.0 as usize] = None;
        self.conditions.forget_late(port);
        self.node.handle_link_lost(port);
    }

    /// Hands a message to the machine, now or when it is due. None overtakes another.
    #[inline]
    pub fn receive(&mut self, port: Port, message: LinkMessage) {
        let wire = self.conditions.wires.get_mut(port.0 as usize);
        match wire.filter(|wire| !wire.delay.is_zero() || !wire.late.is_empty()) {
            None => self.deliver(port, message),
            Some(wire) if wire.late.len() == MAX_LATE_MESSAGES => {
                self.lose_link(port, "too many messages are delayed");
            }
            Some(wire) => {
                wire.late.push_back((Instant::now() + wire.delay, message));
                if wire.late.len() == 1 {
                    self.conditions.has_earlier_message.notify_one();
                }
            }
        }
    }

    #[inline]
    fn deliver(&mut self, port: Port, mut message: LinkMessage) {
        self.spans.note_link_message(port, &mut message);
        self.node.handle_link_message(port, message);
    }

    fn deliver_one(&mut self) {
        let (wires, now) = (self.conditions.wires.iter_mut(), Instant::now());
        let due = (0..).map(Port).zip(wires).find_map(|(port, wire)| {
            Some((port, wire.late.pop_front_if(|(due, _)| *due <= now)?.1))
        });
        if let Some((port, message)) = due {
            self.deliver(port, message);
        }
    }
}

pub async fn keep_delivering(daemon: Arc<Daemon>) {
    let has_earlier_message = daemon.state().conditions.has_earlier_message.clone();
    loop {
        let Some(due) = daemon.state().conditions.next_due() else {
            has_earlier_message.notified().await;
            continue;
        };
        match due.saturating_duration_since(Instant::now()) {
            Duration::ZERO => {
                daemon.update(State::deliver_one);
                tokio::task::consume_budget().await;
            }
            left if left > TIMER_SLACK => {
                let nearly = (due - TIMER_SLACK).into();
                let _ = timeout_at(nearly, has_earlier_message.notified()).await;
            }
            left => drop(spawn_blocking(move || thread::sleep(left)).await),
        }
    }
}
