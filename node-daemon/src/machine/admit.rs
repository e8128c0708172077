//! How a party that a link or the clock brings becomes a resident.

use rdv_agent_runtime::{Agent, Port};
use rdv_proto::{
    Epoch, RunId,
    cluster::{Hop, Party, Transfer},
    luggage::Received,
};
use tracing::debug;

use super::{
    Node, Peer,
    guests::{Arrival, Guests},
    resident::Resident,
    shelf::luggage_of,
};

impl Node {
    pub(super) fn handle_hop(&mut self, port: Port, hop: Hop) {
        let Hop {
            party: Some(party),
            window: window @ Some(_),
            log,
        } = hop
        else {
            return self.refuse("a hop without a party or a window");
        };
        // A daemon that is not attached has lost its sleepers, so a visitor could miss one.
        if !self.attached {
            self.counts.stale += 1;
            return;
        }
        self.counts.arrivals += u64::from(party.members);
        let party = Party {
            entry: Some(port.0),
            ..party
        };
        self.receive(Arrival {
            from: Peer::Link(port),
            party,
            window,
            log: log.unwrap_or_default(),
        });
    }

    pub(super) fn receive(&mut self, arrival: Arrival) {
        let party = &arrival.party;
        let (run, epoch) = (RunId(party.run), Epoch(party.epoch));
        if luggage_of(party).any(|id| id.is_none()) {
            return self.refuse("a party whose luggage is not named by hashes");
        }
        let guests = self.runs.entry(run).or_insert_with(|| Guests::new(epoch));
        if epoch < guests.epoch {
            self.counts.stale += 1;
            return debug!(%run, %epoch, "dropped a party of an older epoch");
        }
        if epoch > guests.epoch {
            // Or an agent would meet its own copy.
            self.counts.stale += guests.parties().count() as u64;
            *guests = Guests::new(epoch);
        }
        if guests.parties().any(|here| here.label == party.label) {
            return self.refuse("a party that is already here");
        }
        let missing = self.shelf.renew(party);
        if missing.is_empty() {
            return self.admit(arrival);
        }
        let from = arrival.from;
        guests.arriving.push(arrival);
        for id in missing {
            if let Some(request) = self.downloads.request(from, id) {
                self.transfer(from, request);
            }
        }
    }

    fn admit(
        &mut self,
        Arrival {
            party, window, log, ..
        }: Arrival,
    ) {
        let (run, epoch) = (RunId(party.run), Epoch(party.epoch));
        let agent = self.shelf.program(&party.program).and_then(|program| {
            Agent::decode(&program, &party.state).map_err(|error| error.to_string())
        });
        match agent {
            Ok(agent) => {
                let guests = self.runs.entry(run).or_insert_with(|| Guests::new(epoch));
                guests
                    .residents
                    .push(Resident::new(party, agent, window, log));
                let index = guests.residents.len() - 1;
                self.settle(run, index);
            }
            Err(cause) => {
                self.refuse("an agent that cannot be decoded");
                let refusal = format!("it cannot decode agent {}: {cause}", party.label);
                self.doubt(run, epoch, Some(refusal));
                self.tidy(run);
            }
        }
    }

    pub(super) fn handle_transfer(&mut self, from: Peer, transfer: Transfer) {
        match self
            .downloads
            .receive(from, transfer, |id| self.shelf.bytes(id))
        {
            Received::Reply(reply) => self.transfer(from, reply),
            Received::Complete(id, bytes) => {
                self.counts.luggage_fetched += 1;
                self.shelf.put(id, bytes);
                let mut complete = Vec::new();
                for guests in self.runs.values_mut() {
                    let has_all =
                        |arrival: &mut Arrival| self.shelf.renew(&arrival.party).is_empty();
                    complete.extend(guests.arriving.extract_if(.., has_all));
                }
                complete.into_iter().for_each(|arrival| self.admit(arrival));
            }
            Received::Failed(id) => self.give_up(|arrival| {
                arrival.from == from && luggage_of(&arrival.party).any(|needed| needed == Some(id))
            }),
            Received::Unwanted => {}
        }
    }

    /// Drops the arrivals whose luggage will not come, and has the clock try again.
    pub(super) fn give_up(&mut self, hopeless: impl Fn(&Arrival) -> bool) {
        let mut doubted = Vec::new();
        self.runs.retain(|run, guests| {
            if guests
                .arriving
                .extract_if(.., |arrival| hopeless(arrival))
                .count()
                > 0
            {
                doubted.push((*run, guests.epoch));
            }
            !guests.is_empty()
        });
        for (run, epoch) in doubted {
            self.doubt(run, epoch, None);
        }
    }
}
