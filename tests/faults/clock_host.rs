//! What the clock's shell, its disk and its operators do, in simulated time.

use std::{collections::BTreeMap, time::Duration};

use rand::{Rng, seq::IndexedRandom};
use rdv_agent_runtime::Port;
use rdv_clock_sync::{
    PreparedRun,
    machine::{Change, Clock, Joiners, Output, RunRecord, Save},
};
use rdv_proto::{
    RunId,
    cluster::{Report, report},
    operator::{JoinRequest, Outcome},
    store::WindowTrace,
};
use rdv_topology::NodeId;

use crate::{
    footprints::Site,
    scenario::Order,
    wires::Message,
    world::{Event, Process, STARTUP, World},
};

#[derive(Debug)]
pub enum Task {
    Launch(RunId),
    /// Repeated, like an operator's retries, until the joiner is on disk or is refused.
    Join(RunId, usize),
    Cancel(RunId),
    Alarm,
    Checkpoint,
    Sync,
    /// The disk tells the clock of one incarnation whether it takes a join or a cancellation.
    Verdict(u64, Box<Save>),
}

pub struct StoredRun {
    pub record: RunRecord,
    pub trace: Vec<WindowTrace>,
    pub ended: bool,
}

pub struct ClockHost {
    pub machine: Option<Clock>,
    /// Run N is order N.
    pub orders: Vec<Order>,
    pub disk: BTreeMap<RunId, StoredRun>,
    unsynced: Vec<Save>,
    incarnation: u64,
    armed: Option<Duration>,
    checkpoint_pending: bool,
}

impl ClockHost {
    pub fn new(orders: Vec<Order>) -> Self {
        let (disk, unsynced) = Default::default();
        Self {
            machine: None,
            orders,
            disk,
            unsynced,
            incarnation: 0,
            armed: None,
            checkpoint_pending: false,
        }
    }

    fn write(&mut self, save: Save) {
        let run = self.disk.get_mut(&save.run).unwrap();
        assert!(!run.ended, "a run changed after its outcome was synced");
        run.ended = save.outcome() != Outcome::Running;
        run.trace.extend(save.trace.windows);
        run.record.checkpoint = save.checkpoint;
        run.record.launch = save.launch.unwrap_or_else(|| run.record.launch.clone());
        run.record.payloads.retain(|_| !run.ended);
        run.record.payloads.extend(save.payloads);
    }
}

impl World {
    pub fn schedule_orders(&mut self) {
        for index in 0..self.clock.orders.len() {
            // With faults, a launch may also come before the cluster has formed.
            let start = if self.fault_free || self.rng.random() {
                STARTUP
            } else {
                Duration::ZERO
            };
            let time = start + Duration::from_micros(self.rng.random_range(0..20_000));
            self.at(
                time,
                Process::Clock,
                Event::Clock(Task::Launch(RunId(index as u64))),
            );
        }
    }

    pub fn start_clock(&mut self) {
        self.clock.incarnation += 1;
        let mut clock = Clock::new(self.graph.clone(), self.clock.incarnation);
        if self.rng.random_ratio(1, 5) {
            clock.limit_room(*[0, 2000, 1 << 20].choose(&mut self.rng).unwrap());
        }
        self.clock.machine = Some(clock);
        let unfinished = self.clock.disk.iter().filter(|(_, run)| !run.ended);
        for (id, record) in unfinished
            .map(|(id, run)| (*id, run.record.clone()))
            .collect::<Vec<_>>()
        {
            self.seen.add("recovery: clock took up a run", 1);
            self.with_clock(|clock| clock.handle_launch(id, record));
        }
    }

    fn with_clock<T>(&mut self, feed: impl FnOnce(&mut Clock) -> T) -> Option<T> {
        let mut clock = self.clock.machine.take()?;
        clock.handle_time(self.now);
        let result = feed(&mut clock);
        for (run, epoch, parties) in clock.placements() {
            if self.footprints.epoch(run.0) != Some(epoch.0) {
                let parties = parties.map(|(label, node)| (label.0, node)).collect();
                self.footprints.placed(run.0, epoch.0, parties);
            }
            self.footprints.holds_boards(run.0, clock.boards_of(run));
        }
        while let Some(output) = clock.poll_output() {
            match output {
                Output::Order(node, order) => {
                    self.footprints.ordered(&order);
                    self.send(node.index(), 1, Message::Order(order));
                }
                Output::Ended(save) => {
                    self.clock.unsynced.push(*save);
                    self.later(5000, Task::Sync);
                }
            }
        }
        if let Some(alarm) = clock
            .poll_alarm()
            .filter(|alarm| self.clock.armed.is_none_or(|armed| *alarm < armed))
        {
            self.clock.armed = Some(alarm);
            self.at(alarm, Process::Clock, Event::Clock(Task::Alarm));
        }
        self.clock.machine = Some(clock);
        Some(result)
    }

    /// Tells the clock of a fault at `site`, which may cost only the runs that touch it their epoch.
    fn tell_of_fault(&mut self, site: Site, tell: impl FnOnce(&mut Clock)) {
        let epochs = |clock: &mut Clock| -> Vec<_> {
            clock
                .placements()
                .map(|(run, epoch, _)| (run, epoch))
                .collect()
        };
        let mut untouched = self.clock.machine.as_mut().map(epochs).unwrap_or_default();
        untouched.retain(|(run, _)| !self.footprints.touches(run.0, site));
        // In one input with the alarms, or their orders would go ahead of `Accepted` on a new stream.
        let after_alarms = self.with_clock(|clock| {
            let after_alarms = epochs(clock);
            tell(clock);
            after_alarms
        });
        untouched.retain(|it| after_alarms.iter().flatten().any(|other| other == it));
        for (run, epoch) in untouched {
            let kept = self.footprints.epoch(run.0) == Some(epoch.0);
            assert!(
                kept,
                "a fault at {site:?} sent back run {run}, which was not there"
            );
            self.seen.add("run: kept its epoch through a fault", 1);
        }
        for cause in self
            .clock
            .machine
            .iter()
            .flat_map(Clock::runs)
            .flat_map(|it| it.1)
        {
            self.seen.add(
                "run: named what undoes it",
                cause.contains("keeps undoing").into(),
            );
            self.seen
                .add("run: waited for room", cause.contains("memory").into());
        }
    }

    fn later(&mut self, micros: u64, task: Task) {
        self.within(micros, Process::Clock, Event::Clock(task));
    }

    fn checkpoint_soon(&mut self) {
        if !std::mem::replace(&mut self.clock.checkpoint_pending, true) {
            self.later(30_000, Task::Checkpoint);
        }
    }

    pub fn attach(&mut self, node: usize, replaced: bool) {
        self.seen.add(
            "recovery: daemon attached before its loss was noticed",
            replaced.into(),
        );
        let node = NodeId(node as u32);
        self.tell_of_fault(Site::Node(node), |clock| clock.handle_attach(node));
    }

    pub fn detach(&mut self, node: usize) {
        let node = NodeId(node as u32);
        self.tell_of_fault(Site::Node(node), |clock| clock.handle_detach(node));
    }

    pub fn report(&mut self, node: usize, report: Report) {
        let node = NodeId(node as u32);
        if let Some(report::Kind::Parked(parked)) = &report.kind {
            self.footprints.parked(parked.party.as_ref().unwrap(), node);
            self.seen
                .add("step: failed", parked.failure.is_some().into());
        }
        match &report.kind {
            Some(report::Kind::PortChange(change)) if !change.open => {
                let site = Site::Port(node, Port(change.port));
                self.tell_of_fault(site, |clock| clock.handle_report(node, report));
            }
            _ => drop(self.with_clock(|clock| clock.handle_report(node, report))),
        }
        self.checkpoint_soon();
    }

    pub fn do_task(&mut self, task: Task) {
        match task {
            Task::Launch(_) | Task::Join(..) if self.clock.machine.is_none() => {
                self.later(1_000_000, task)
            }
            Task::Launch(id) => self.launch(id),
            Task::Join(id, joiner) => self.join(id, joiner),
            Task::Cancel(id) => drop(self.change(id, Change::Cancel)),
            Task::Verdict(of, _)
                if of != self.clock.incarnation || self.clock.machine.is_none() => {}
            Task::Verdict(_, save) => {
                let (id, written) = (save.run, self.fault_free || self.rng.random_ratio(3, 4));
                self.seen.add("fault: refused change", (!written).into());
                self.clock.unsynced.extend(written.then_some(*save));
                self.do_task(Task::Sync);
                self.with_clock(|clock| clock.handle_verdict(id, written));
            }
            Task::Alarm => {
                self.clock.armed = None;
                self.with_clock(|_| {});
            }
            Task::Checkpoint => {
                self.clock.checkpoint_pending = false;
                let saves = self
                    .with_clock(|clock| clock.take_saves(|_| true))
                    .unwrap_or_default();
                self.clock.unsynced.extend(saves);
                self.later(20_000, Task::Sync);
            }
            Task::Sync => std::mem::take(&mut self.clock.unsynced)
                .into_iter()
                .for_each(|save| self.clock.write(save)),
        }
    }

    fn launch(&mut self, id: RunId) {
        let order = &self.clock.orders[id.0 as usize];
        let (joiners, cancel) = (order.joiners.len(), order.cancel);
        let record = PreparedRun::new(&self.planner, &order.launch)
            .unwrap()
            .into_record();
        self.clock.disk.insert(
            id,
            StoredRun {
                record: record.clone(),
                trace: Vec::new(),
                ended: false,
            },
        );
        self.with_clock(|clock| clock.handle_launch(id, record));
        (0..joiners).for_each(|joiner| self.later(60_000, Task::Join(id, joiner)));
        if cancel {
            self.later(60_000, Task::Cancel(id));
        }
    }

    fn join(&mut self, id: RunId, joiner: usize) {
        let agents = vec![self.clock.orders[id.0 as usize].joiners[joiner].clone()];
        let request = JoinRequest {
            request_id: format!("join {joiner}"),
            run: id.0,
            agents,
        };
        // Planned on what is on disk, which may lack another joiner: the machine must cope.
        let launch = &self.clock.disk[&id].record.launch;
        let Ok(joiners) = Joiners::new(&self.planner, launch, &request) else {
            return;
        };
        if self.change(id, Change::Join(joiners)) {
            self.later(100_000, Task::Join(id, joiner));
        }
    }

    /// Returns false if the run refuses the change for good.
    fn change(&mut self, id: RunId, change: Change) -> bool {
        let propose = |clock: &mut Clock| (!clock.is_held(id)).then(|| clock.propose(id, change));
        let Some(proposed) = self.with_clock(propose).flatten() else {
            return true;
        };
        let Ok(Some(proposal)) = proposed else {
            return false;
        };
        self.clock.unsynced.push(proposal.progress);
        self.later(
            5000,
            Task::Verdict(self.clock.incarnation, proposal.change.into()),
        );
        true
    }

    /// Ends the clock, and keeps its counts. What it had not synced may or may not be on disk.
    pub fn retire_clock(&mut self) {
        let Some(clock) = self.clock.machine.take() else {
            return;
        };
        let mut unsynced = std::mem::take(&mut self.clock.unsynced);
        for lost in unsynced.split_off(self.rng.random_range(0..=unsynced.len())) {
            self.seen.add(
                if lost.outcome() == Outcome::Running {
                    "fault: lost checkpoint"
                } else {
                    "fault: lost outcome"
                },
                1,
            );
        }
        unsynced.into_iter().for_each(|save| self.clock.write(save));

        let counts = clock.counts();
        assert_eq!(
            counts.refused_reports, 0,
            "the clock refused a report of our own"
        );
        self.seen.add("windows", counts.windows);
        self.seen
            .add("recovery: stale report answered", counts.stale_reports);
        let recoveries = counts.recoveries;
        for (times, what) in [
            (recoveries.node_attached, "recovery: daemon attached"),
            (recoveries.node_lost, "recovery: daemon lost"),
            (recoveries.link_lost, "recovery: link lost"),
            (recoveries.doubt, "recovery: doubt"),
            (recoveries.deadline, "recovery: deadline missed"),
        ] {
            self.seen.add(what, times);
        }
    }
}
