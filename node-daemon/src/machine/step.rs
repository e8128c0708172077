//! How residents act within their windows, meet and park.

use std::{sync::Arc, time::Duration};

use rdv_agent_runtime::Label;
use rdv_proto::{
    Epoch, RunId,
    cluster::{Blocked, Encounter, Grant, report},
};
use tracing::{debug, debug_span, trace};

use super::{
    Node,
    hosted_run::HostedRun,
    resident::{Resident, SlowStepState, Step},
    slow_steps::{ComputedStep, Lane, SlowStep, StepId},
};

impl Node {
    pub(super) fn handle_grant(&mut self, grant: Grant, listeners: &[u64]) {
        let (run, epoch) = (RunId(grant.run), Epoch(grant.epoch));
        let Some(window) = grant.window else {
            return self.refuse("a grant without a window");
        };
        let hosted = self
            .runs
            .get_mut(&run)
            .filter(|hosted| hosted.epoch == epoch);
        let found = hosted.and_then(|hosted| hosted.grant(&grant, listeners, window));
        match found {
            Some(index) => self.take_turn_or_park(run, index),
            None => self.doubt(run, epoch, None),
        }
    }

    /// Lets the next resident in turn take one step. Returns whether more wait for their turn.
    pub fn work(&mut self) -> bool {
        if let Some((run, epoch, label)) = self.turns.pop_front() {
            self.take_turn(run, epoch, label);
        }
        !self.turns.is_empty()
    }

    fn take_turn(&mut self, run: RunId, epoch: Epoch, label: Label) {
        // A turn outlives a resident that was evicted.
        let Some((_, index, resident)) = self.resident(run, label).filter(|it| it.0 == epoch)
        else {
            return;
        };
        match resident.look_further() {
            Some(true) => self.turns.push_back((run, epoch, label)),
            Some(false) => {
                self.counts.looks_ahead += 1;
                self.park(run, index, None, None);
            }
            None if resident.may_act() => self.step(run, index),
            None => {}
        }
    }

    fn step(&mut self, run: RunId, index: usize) {
        let degree = self.links.len() as u32;
        let hosted = self.runs.get_mut(&run).expect("it has a resident");
        let asks_user = hosted.residents[index].agent().asks_user_next();
        let mut here = asks_user.then(|| hosted.surroundings(index));
        if let Some((batch, here)) = hosted.batch.as_mut().zip(here.as_mut()) {
            (batch.lineup).hand_over(hosted.residents[index].label(), here, false);
        }
        let step = hosted.residents[index].step(degree, here.unwrap_or_default());
        self.follow_step(run, index, step);
    }

    pub fn has_slow_steps(&self) -> bool {
        self.slow_steps.values().any(|queue| !queue.is_empty())
    }

    /// The slow step whose turn it is, in any lane.
    pub fn poll_slow_step(&mut self) -> Option<SlowStep> {
        self.poll_slow_step_where(|_| true)
    }

    /// The slow step whose turn it is, in a lane that `has_room`.
    pub fn poll_slow_step_where(&mut self, has_room: impl Fn(&Lane) -> bool) -> Option<SlowStep> {
        let degree = self.links.len() as u32;
        loop {
            let mut open = self.slow_steps.iter_mut().filter(|it| has_room(it.0));
            let ((run, label), lane) =
                open.find_map(|(lane, queue)| Some((queue.pop()?, lane.clone())))?;
            if let Some((_, index, resident)) = self.resident(run, label)
                && resident.slow_step == Some(SlowStepState::Queued)
            {
                let waiting = Arc::new(());
                let waiter = Arc::downgrade(&waiting);
                resident.slow_step = Some(SlowStepState::Computing(waiting));
                let (agent, view) = (resident.agent().clone(), resident.stay.view(degree));
                let hosted = self.runs.get_mut(&run).expect("it has a resident");
                return Some(SlowStep {
                    id: StepId {
                        run,
                        label,
                        lane,
                        waiter,
                    },
                    agent,
                    view,
                    here: hosted.surroundings(index),
                    lineup: hosted.take_lineup(index, degree),
                });
            }
        }
    }

    /// The answer to a slow step, which `took` so long. Its resident may have been evicted since.
    pub fn handle_step(
        &mut self,
        ComputedStep {
            id,
            agent,
            answer,
            lineup,
        }: ComputedStep,
        took: Duration,
    ) {
        let queue = self.slow_steps.entry(id.lane).or_default();
        queue.charge(id.run, took);
        if id.waiter.strong_count() > 0
            && let Some((_, index, resident)) = self.resident(id.run, id.label)
        {
            let step = resident.finish_slow_step(agent, answer);
            if let Some(batch) = self.runs.get_mut(&id.run).and_then(|it| it.batch.as_mut()) {
                batch.lineup = lineup;
            }
            self.follow_step(id.run, index, step);
        }
    }

    /// Tells the clock which windows are waiting for steps here, so that they miss no deadline.
    pub(super) fn report_computing(&mut self) {
        let busy = (self.runs.iter())
            .filter(|(_, hosted)| !hosted.residents.iter().all(Resident::is_parked))
            .map(|(run, hosted)| Blocked {
                run: run.0,
                epoch: hosted.epoch.0,
                port: 0,
                computing: true,
            });
        for blocked in busy.collect::<Vec<_>>() {
            self.report(report::Kind::Blocked(blocked));
        }
    }

    fn resident(&mut self, run: RunId, label: Label) -> Option<(Epoch, usize, &mut Resident)> {
        let hosted = self.runs.get_mut(&run)?;
        let index = hosted.index_of(label)?;
        Some((hosted.epoch, index, &mut hosted.residents[index]))
    }

    fn follow_step(&mut self, run: RunId, index: usize, step: Step) {
        let hosted = self.runs.get_mut(&run).expect("a resident has stepped");
        let (epoch, label) = (hosted.epoch, hosted.residents[index].label());
        match step {
            Step::Slow => {
                let lane = Lane::of(hosted.residents[index].agent());
                return self.slow_steps.entry(lane).or_default().push(run, label);
            }
            Step::Appeared => {
                hosted.end_window_at_listener(index);
                self.settle(run, index);
            }
            Step::Failed(cause) => self.park(run, index, None, Some(cause)),
            Step::Acted(turn, left_by, board) => {
                let resident = &hosted.residents[index];
                if let Some(batch) = &mut hosted.batch {
                    batch
                        .company
                        .note(resident.agent(), turn, resident.stay.has_halted());
                }
                if let Some(board) = board {
                    hosted.board = board;
                }
                let is_in_batch = hosted.batch.is_some();
                if let Some(port) = left_by {
                    trace!(%run, %epoch, %label, %port, "leaves");
                    let hop = hosted.residents.swap_remove(index).into_hop();
                    self.depart(run, epoch, port, hop);
                } else {
                    self.settle(run, index);
                }
                if !is_in_batch {
                    return;
                }
            }
        }
        if let Some(index) = self.runs.get_mut(&run).and_then(HostedRun::next_in_batch) {
            self.take_turn_or_park(run, index);
        }
    }

    /// To be called whenever a stay begins or grows: a hop can overtake the grant of the resident
    /// that it finds, whose wait then makes the meeting.
    pub(super) fn settle(&mut self, run: RunId, index: usize) {
        match self.runs[&run].encounter_of(index) {
            Some(encounter) => {
                self.counts.meetings += 1;
                self.park(run, index, Some(encounter), None);
            }
            None => self.take_turn_or_park(run, index),
        }
    }

    fn take_turn_or_park(&mut self, run: RunId, index: usize) {
        let hosted = self.runs.get_mut(&run).expect("it has a resident");
        let resident = &mut hosted.residents[index];
        let turn = (run, hosted.epoch, resident.label());
        if resident.may_act() && !resident.agent().asks_user_next() {
            // It takes next to no time, so it need not wait for the scripts.
            self.turns.push_front(turn);
        } else if resident.may_act() || resident.begin_look_ahead(self.links.len() as u32) {
            self.turns.push_back(turn);
        } else {
            self.park(run, index, None, None);
        }
    }

    fn park(
        &mut self,
        run: RunId,
        index: usize,
        encounter: Option<Encounter>,
        failure: Option<String>,
    ) {
        let Some(hosted) = self.runs.get_mut(&run) else {
            return;
        };
        let _span = debug_span!("run", %run, epoch = %hosted.epoch).entered();
        let resident = &mut hosted.residents[index];
        debug!(label = %resident.label(), ?encounter, ?failure, "parks");
        let parked = resident.park(encounter, failure);
        self.report(report::Kind::Parked(parked));
    }
}
