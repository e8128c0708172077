//! What a run has committed: where its parties stand, and its result so far.

use std::{collections::BTreeMap, mem};

use prost::Message;
use rdv_agent_runtime::{Label, Round};
use rdv_plan::rules;
use rdv_proto::{
    operator::{Failure, Outcome, Print},
    store::{Checkpoint, Launch, Leg, Meeting, PlacedParty, Stretch, Tally, WindowTrace},
};
use rdv_topology::Graph;

use super::{
    audit::{self, Disagreement, Landing, Meetings, Parking},
    committed_party::CommittedParty,
};
use crate::{report::origin, trace::Route};

pub struct Ledger {
    pub launch: Launch,
    pub parties: Vec<CommittedParty>,
    pub tally: Tally,
    pub last_move: Round,
    unsaved_trace: Stretch,
    pub unsaved_trace_bytes: usize,
    /// What the prints take in memory.
    print_bytes: usize,
}

impl Ledger {
    pub fn new(launch: Launch, checkpoint: Checkpoint) -> Self {
        let mut tally = checkpoint.tally.unwrap_or_default();
        tally.set_outcome(Outcome::Running);
        Self {
            launch,
            parties: checkpoint
                .parties
                .into_iter()
                .map(CommittedParty::from)
                .collect(),
            print_bytes: bytes_of(&tally.prints),
            tally,
            last_move: Round(checkpoint.last_move_round),
            unsaved_trace: Stretch::default(),
            unsaved_trace_bytes: 0,
        }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            tally: Some(self.tally.clone()),
            parties: self.placed_parties(),
            last_move_round: self.last_move.0,
        }
    }

    pub fn placed_parties(&self) -> Vec<PlacedParty> {
        let parties = self.parties.iter().filter(|_| self.is_running());
        parties.map(Into::into).collect()
    }

    pub fn take_trace(&mut self) -> Stretch {
        self.unsaved_trace_bytes = 0;
        mem::take(&mut self.unsaved_trace)
    }

    /// The memory that the run has grown to take, with the copy that a save makes of it.
    pub fn grown_bytes(&self) -> usize {
        let states: usize = self.parties.iter().map(|it| it.party.state.len()).sum();
        let meetings = self.tally.meetings.len() * self.launch.agents.len() * size_of::<u64>();
        // A trace takes some ten times its encoded size, since its windows can be tiny.
        2 * (states + meetings + self.print_bytes) + 10 * self.unsaved_trace_bytes
    }

    pub fn is_running(&self) -> bool {
        self.tally.outcome() == Outcome::Running
    }

    /// Whether the launch has agents that are not among the parties yet: all at first, then joiners.
    pub fn has_newcomers(&self) -> bool {
        self.launch.agents.len() > self.tally.moves.len()
    }

    pub fn seat_newcomers(&mut self) {
        for agent in &self.launch.agents[self.tally.moves.len()..] {
            self.parties
                .push(CommittedParty::before_waking(&self.launch, agent));
            self.tally.moves.push(0);
        }
    }

    /// The first agent of an open run is one party too, but it has met nobody.
    pub fn is_gathered(&self) -> bool {
        self.parties.len() == 1 && !self.tally.meetings.is_empty() && !self.has_newcomers()
    }

    pub fn next_due(&self) -> Round {
        self.parties
            .iter()
            .map(CommittedParty::due)
            .min()
            .unwrap_or(Round::NEVER)
    }

    /// Commits a window that every party in it has ended. Returns whether parties merged.
    pub fn commit(
        &mut self,
        graph: &Graph,
        horizon: Round,
        mut parkings: BTreeMap<Label, Parking>,
    ) -> Result<bool, Disagreement> {
        let (mut routes, mut landings) = (BTreeMap::new(), Vec::new());
        for before in &self.parties {
            let (party, parking) = (before.label(), parkings.get(&before.label()));
            if !parking
                .map_or(&before.party, |parking| &parking.party)
                .absent
            {
                let since = if before.party.absent {
                    before.party.due
                } else {
                    before.party.since
                };
                landings.push(Landing {
                    round: Round(since),
                    party,
                    node: before.node,
                });
            }
            if let Some(parking) = parking {
                let route = audit::follow(graph, before, parking)?;
                landings.extend(route.crossings.iter().map(|it| Landing {
                    round: it.round,
                    party,
                    node: it.end.to,
                }));
                routes.insert(party, route);
            }
        }
        // The earliest failure is the run's. Others may have gone further, and that does not count.
        let failed = |parking: &Parking| {
            Some((
                parking.party.due,
                parking.party.label,
                parking.failure.clone()?,
            ))
        };
        let failure = parkings.values().filter_map(failed).min();
        let last_round = failure
            .as_ref()
            .map_or(horizon, |(round, ..)| Round(round.saturating_sub(1)));
        let mut meetings = audit::reported_meetings(parkings.values());
        if failure.is_some() {
            meetings.retain(|(round, _), _| *round <= last_round);
            landings.retain(|landing| landing.round <= last_round);
        }
        audit::check_meetings(&meetings, landings)?;

        self.record_prints(
            &mut parkings,
            failure.as_ref().map_or(horizon.0, |(round, ..)| *round),
        );
        self.record_moves(last_round, &routes, parkings);
        if let Some((round, label, cause)) = failure {
            self.tally.round = round;
            self.tally.failure = Some(Failure {
                label: Some(label),
                cause,
            });
            return Ok(false);
        }
        let reached = Round(self.next_due().0 - 1).min(horizon);
        self.tally.round = meetings
            .keys()
            .next()
            .map_or(reached, |(round, _)| *round)
            .0;
        let merged = !meetings.is_empty();
        self.merge(meetings);
        Ok(merged)
    }

    fn record_prints(&mut self, parkings: &mut BTreeMap<Label, Parking>, last_round: u64) {
        let earlier = self.tally.prints.len();
        for (label, parking) in parkings {
            let prints = parking
                .log
                .prints
                .drain(..)
                .filter(|print| print.round <= last_round);
            self.tally.prints.extend(prints.map(|print| Print {
                round: print.round,
                label: label.0,
                text: print.text,
            }));
        }
        self.tally.prints[earlier..].sort_by_key(|print| (print.round, print.label));
        self.print_bytes += bytes_of(&self.tally.prints[earlier..]);
    }

    fn record_moves(
        &mut self,
        last_round: Round,
        routes: &BTreeMap<Label, Route>,
        mut parkings: BTreeMap<Label, Parking>,
    ) {
        let origin = origin(&self.launch);
        let mut window = WindowTrace {
            legs: Vec::new(),
            last_round: last_round.0,
        };
        for committed in &mut self.parties {
            let Some(parking) = parkings.remove(&committed.label()) else {
                continue;
            };
            let crossings = &routes[&committed.label()].crossings;
            let crossings =
                &crossings[..crossings.partition_point(|crossing| crossing.round <= last_round)];
            if let Some(last) = crossings.last() {
                self.last_move = self.last_move.max(last.round);
                let paid = crossings
                    .iter()
                    .filter(|crossing| crossing.round > origin)
                    .count();
                self.tally.cost += (paid * committed.members.len()) as u64;
                for (agent, moves) in self.launch.agents.iter().zip(&mut self.tally.moves) {
                    if committed.members.binary_search(&agent.label).is_ok() {
                        *moves += crossings.len() as u64;
                    }
                }
                window.legs.push(Leg {
                    members: committed.members.clone(),
                    node: committed.node.0,
                    round: committed.first_action().0,
                    itinerary: parking.log.itinerary,
                });
            }
            (committed.node, committed.party, committed.forecast) =
                (parking.node, parking.party, parking.forecast);
        }
        if !window.legs.is_empty() {
            self.unsaved_trace_bytes += window.encoded_len();
            self.unsaved_trace.windows.push(window);
        }
    }

    fn merge(&mut self, meetings: Meetings) {
        for ((round, node), labels) in meetings {
            let mut met: Vec<CommittedParty> = self
                .parties
                .extract_if(.., |party| labels.contains(&party.label()))
                .collect();
            let agents = self
                .launch
                .agents
                .iter()
                .map(|it| (it.delay, Label(it.label)));
            let leader = rules::leader(agents.filter(|(_, label)| labels.contains(label)));
            let leader = met.iter().position(|party| Some(party.label()) == leader);
            let mut leader = met.remove(leader.expect("the audit has found these parties here"));
            met.into_iter().for_each(|other| leader.absorb(other));
            self.tally.meetings.push(Meeting {
                round: round.0,
                node: node.0,
                labels: leader.members.clone(),
            });
            self.parties.push(leader);
        }
    }
}

fn bytes_of(prints: &[Print]) -> usize {
    prints
        .iter()
        .map(|print| size_of::<Print>() + print.text.len())
        .sum()
}
