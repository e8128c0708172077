//! What this node holds of one run: parties of one epoch, coming, staying and leaving.

use std::{collections::VecDeque, mem};

use rdv_agent_runtime::{
    Label, Port, Round, Surroundings,
    host::{Board, Company, Lineup},
};
use rdv_proto::{
    Epoch,
    cluster::{Encounter, Grant, Hop, Log, Party, Window},
};

use super::{Peer, resident::Resident};

pub struct HostedRun {
    pub epoch: Epoch,
    /// Their luggage is still on its way.
    pub arriving: Vec<Arrival>,
    pub residents: Vec<Resident>,
    /// Their port is closed.
    pub leaving: Vec<(Port, Hop)>,
    pub board: Board,
    pub batch: Option<Batch>,
}

/// Residents that act in the same round, one after another.
pub struct Batch {
    /// By rising label. The first is taking its turn.
    pub waiting: VecDeque<Label>,
    /// It still holds those that have left in this round.
    pub company: Company,
    /// Made for the first step that a child takes, and lent to each slow step.
    pub lineup: Lineup,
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
            board: Board::default(),
            batch: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.arriving.is_empty()
            && self.residents.is_empty()
            && self.leaving.is_empty()
            && self.board.packed().is_empty()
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

    /// Gives the window to those that the grant is for, and returns the index of the first.
    pub fn grant(&mut self, grant: &Grant, listeners: &[u64], window: Window) -> Option<usize> {
        let first = self
            .index_of(Label(grant.label))
            .filter(|it| self.residents[*it].is_parked())?;
        let listen_until = match grant.listen_until {
            0 => Round::NEVER,
            round => Round(round),
        };
        if !grant.everyone {
            self.residents[first].stay.listen_until(listen_until);
            self.residents[first].grant(window);
            return Some(first);
        }
        let mut waiting = Vec::new();
        for resident in &mut self.residents {
            if listeners.is_empty() || listeners.contains(&resident.label().0) {
                resident.stay.listen_until(listen_until);
            }
            if resident.stay.due == Round(window.horizon) {
                resident.grant(window);
                waiting.push(resident.label());
            }
        }
        waiting.sort_unstable();
        let first = self.index_of(*waiting.first()?);
        self.batch = Some(Batch {
            waiting: waiting.into(),
            company: self.company(Round(window.horizon)),
            lineup: Lineup::default(),
        });
        first
    }

    /// Ends a turn, and returns the index of the resident whose turn is next in the same round.
    pub fn next_in_batch(&mut self) -> Option<usize> {
        let batch = self.batch.as_mut()?;
        batch.waiting.pop_front();
        let next = batch.waiting.front().copied();
        self.batch.take_if(|_| next.is_none());
        self.index_of(next?)
    }

    /// Who was here at the end of the round before `round`. An agent that arrives in `round` itself
    /// may be here already, since a hop can overtake a grant.
    pub fn company(&self, round: Round) -> Company {
        let seen = |it: &&Resident| it.rules().apart && it.agent().program().has_users_code();
        let here = self
            .residents
            .iter()
            .filter(seen)
            .filter(|it| it.stay.is_seen_in(round));
        let here = here.map(|it| (it.agent(), it.stay.has_halted(), it.stay.entry));
        Company::of(here, self.board.clone())
    }

    /// What the next step of the resident at `index` finds, but for the files.
    pub fn surroundings(&self, index: usize) -> Surroundings {
        let resident = &self.residents[index];
        let company = match &self.batch {
            Some(batch) => batch.company.clone(),
            None if self.residents.len() > 1 => self.company(resident.stay.due),
            None => Company::default(),
        };
        let board = resident.rules().boards.then(|| self.board.clone());
        let missing = resident.rules().sense.then(|| resident.missing_ports());
        Surroundings::new(company, board, None).with_missing(missing.unwrap_or_default())
    }

    /// Those whose turn in this round is still to come, if the resident at `index` is to ask Python.
    pub fn take_lineup(&mut self, index: usize, degree: u32) -> Lineup {
        let is_wanted = self.residents[index].agent().steps_in_python_next();
        let Some(batch) = self.batch.as_mut().filter(|_| is_wanted) else {
            return Lineup::default();
        };
        let mut lineup = mem::take(&mut batch.lineup);
        if lineup.is_empty() {
            let is_waiting = |it: &&Resident| batch.waiting.binary_search(&it.label()).is_ok();
            let mut waiting = Vec::from_iter(self.residents.iter().filter(is_waiting));
            waiting.sort_unstable_by_key(|it| it.label());
            waiting
                .iter()
                .for_each(|it| it.line_up(&mut lineup, degree));
        }
        lineup
    }

    /// The resident at `index` has just come. A listener here is due in the next round, so the
    /// window is over. In a joint window that is its last round anyway.
    pub fn end_window_at_listener(&mut self, index: usize) {
        if self.residents.iter().any(|it| it.stay.listening.is_some()) {
            self.residents[index].end_solo_window();
        }
    }

    /// Whom the resident at `index` has met.
    pub fn encounter_of(&self, index: usize) -> Option<Encounter> {
        let resident = &self.residents[index];
        if resident.rules().apart {
            return None;
        }
        let others = self
            .residents
            .iter()
            .filter(|it| it.label() != resident.label());
        let mut met = others.filter_map(|it| Some((resident.stay.meets(it.stay)?, it.label().0)));
        let (round, first) = met.next()?;
        Some(Encounter {
            round: round.0,
            labels: [first]
                .into_iter()
                .chain(met.map(|(_, label)| label))
                .collect(),
        })
    }
}
