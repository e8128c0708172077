//! How residents act within their windows, meet and park.

use rdv_agent_runtime::Label;
use rdv_proto::{
    Epoch, RunId,
    cluster::{Encounter, Grant, report},
};
use tracing::{debug, debug_span, trace};

use super::{Node, resident::Step};

impl Node {
    pub(super) fn handle_grant(&mut self, grant: Grant) {
        let (run, epoch) = (RunId(grant.run), Epoch(grant.epoch));
        let Some(window) = grant.window else {
            return self.refuse("a grant without a window");
        };
        let guests = self
            .runs
            .get_mut(&run)
            .filter(|guests| guests.epoch == epoch);
        let found = guests.and_then(|guests| {
            let index = guests.index_of(Label(grant.label))?;
            let resident = &mut guests.residents[index];
            resident.is_parked().then(|| resident.grant(window))?;
            Some(index)
        });
        match found {
            Some(index) => self.take_turn_or_park(run, index),
            None => self.doubt(run, epoch, None),
        }
    }

    /// Lets the next resident in turn take one step. Returns whether more wait for their turn.
    pub fn work(&mut self) -> bool {
        if let Some((run, label)) = self.turns.pop_front() {
            self.step(run, label);
        }
        !self.turns.is_empty()
    }

    fn step(&mut self, run: RunId, label: Label) {
        // A turn outlives a resident that was evicted.
        let Some(guests) = self.runs.get_mut(&run) else {
            return;
        };
        let Some(index) = guests
            .index_of(label)
            .filter(|index| guests.residents[*index].may_act())
        else {
            return;
        };
        let epoch = guests.epoch;
        match guests.residents[index].step(self.links.len() as u32) {
            Step::Appeared | Step::Stayed => self.settle(run, index),
            Step::Failed(cause) => self.park(run, index, None, Some(cause)),
            Step::Left(port) => {
                trace!(%run, %epoch, %label, %port, "leaves");
                let hop = guests.residents.remove(index).into_hop();
                self.depart(run, epoch, port, hop);
            }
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
        let resident = &self.runs[&run].residents[index];
        if resident.may_act() {
            self.turns.push_back((run, resident.label()));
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
        let Some(guests) = self.runs.get_mut(&run) else {
            return;
        };
        let _span = debug_span!("run", %run, epoch = %guests.epoch).entered();
        let resident = &mut guests.residents[index];
        debug!(label = %resident.label(), ?encounter, ?failure, "parks");
        let parked = resident.park(encounter, failure);
        self.report(report::Kind::Parked(parked));
    }
}
