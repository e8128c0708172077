//! The runs that have left by a port. If it closes, no other run can have lost a hop there.

use std::collections::BTreeMap;

use rdv_proto::{
    RunId,
    cluster::{Departure, Departures, Party},
};

use crate::limits::{DEPARTURE_TICKS, MAX_DEPARTURES};

/// A daemon never hears that a window is over, so it keeps each run's latest hop, and the clock
/// works out whether that still matters.
#[derive(Clone, Default)]
pub struct RecentDepartures(BTreeMap<RunId, Latest>);

#[derive(Clone, Default)]
struct Latest {
    epoch_and_round: (u64, u64),
    idle_ticks: u32,
}

impl RecentDepartures {
    pub fn note(&mut self, party: &Party) {
        let latest = self.0.entry(RunId(party.run)).or_default();
        // A leftover of an older epoch may pass after the party that counts.
        latest.epoch_and_round = latest.epoch_and_round.max((party.epoch, party.since));
        latest.idle_ticks = 0;
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MAX_DEPARTURES
    }

    pub fn take_all(&mut self) -> Departures {
        self.take(|_| true)
    }

    /// Ages them by a tick, and takes those that are old.
    pub fn take_old(&mut self) -> Departures {
        self.take(|latest| {
            latest.idle_ticks += 1;
            latest.idle_ticks >= DEPARTURE_TICKS
        })
    }

    fn take(&mut self, mut chosen: impl FnMut(&mut Latest) -> bool) -> Departures {
        let taken = self.0.extract_if(.., |_, latest| chosen(latest));
        let latest = taken.map(|(run, latest)| Departure {
            run: run.0,
            epoch: latest.epoch_and_round.0,
            round: latest.epoch_and_round.1,
        });
        Departures {
            latest: latest.collect(),
        }
    }
}
