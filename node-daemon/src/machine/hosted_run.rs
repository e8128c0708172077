//! What this node holds of one run: parties of one epoch, coming, staying and leaving.

use rdv_agent_runtime::{Label, Port};
use rdv_proto::{
    Epoch,
    cluster::{Encounter, Hop, Log, Party, Window},
};

use super::{Peer, resident::Resident};

pub struct HostedRun {
    pub epoch: Epoch,
    /// Their luggage is still on its way.
    pub arriving: Vec<Arrival>,
    pub residents: Vec<Resident>,
    /// Their port is closed.
    pub leaving: Vec<(Port, Hop)>,
}

/// A party that a link or the clock has brought.
pub struct Arrival {
    pub from: Peer,
    pub party: Party,
    pub window: Option<Window>,
    pub log: Log,
}

impl HostedRun {
    pub fn new(epoch: Epoch) -> Self {
        Self {
            epoch,
            arriving: Vec::new(),
            // Nearly always one. A vector's first growth is to four, which malloc serves slowly.
            residents: Vec::with_capacity(1),
            leaving: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.arriving.is_empty() && self.residents.is_empty() && self.leaving.is_empty()
    }

    pub fn parties(&self) -> impl Iterator<Item = &Party> {
        let arriving = self.arriving.iter().map(|arrival| &arrival.party);
        let leaving = self
            .leaving
            .iter()
            .filter_map(|(_, hop)| hop.party.as_ref());
        arriving
            .chain(self.residents.iter().map(Resident::party))
            .chain(leaving)
    }

    pub fn index_of(&self, label: Label) -> Option<usize> {
        self.residents
            .iter()
            .position(|resident| resident.label() == label)
    }

    /// Whom the resident at `index` has met.
    pub fn encounter_of(&self, index: usize) -> Option<Encounter> {
        let stay = self.residents[index].stay()?;
        let mut encounter = None;
        for (_, other) in self
            .residents
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != index)
        {
            if let Some(round) = other.stay().and_then(|theirs| stay.meets(theirs)) {
                let encounter = encounter.get_or_insert(Encounter {
                    round: round.0,
                    labels: Vec::new(),
                });
                encounter.labels.push(other.label().0);
            }
        }
        encounter
    }
}
