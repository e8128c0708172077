//! How the reports of one window become part of the ledger.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
};

use prost::Message;
use rdv_agent_runtime::{Label, Round, host::Board};
use rdv_model::{Ending, Failed, Goal, Route, Tally, World};
use rdv_proto::{
    operator::{Failure, Print, Reading},
    store::{Leg, WindowTrace},
};
use rdv_store::internal::spell_out;
use rdv_topology::NodeId;

use super::{
    audit::{self, Account, Accounts, Disagreement},
    ledger::{Ledger, bytes_of},
    parking::Parking,
};
use crate::limits::CHUNK_READING_BYTES;

/// What became of a window that was committed.
pub enum Committed {
    Plainly,
    /// Some parties have become one.
    Merged,
    Failed,
}

/// Why nothing was committed.
pub enum Refusal {
    /// The run fails in this round, and somebody has acted after it. Memory cannot be wound back, so
    /// the window must be played again, to end there.
    Overshot(Round),
    /// A party wrote on this node, whose daemon was lost during the window.
    BoardLost(NodeId),
    /// The run has turned out to read files, and a party has read too much to finish this joint
    /// window. Later ones are shorter.
    CutShort,
    Audit(Disagreement),
}

impl From<Disagreement> for Refusal {
    fn from(disagreement: Disagreement) -> Self {
        Self::Audit(disagreement)
    }
}

impl Ledger {
    /// Takes a window that every party in it has ended. `lost` are the daemons lost during it.
    pub fn commit(
        &mut self,
        horizon: Round,
        lost: &BTreeSet<NodeId>,
        parkings: BTreeMap<Label, Parking>,
    ) -> Result<Committed, Refusal> {
        let account = |(label, parking)| {
            let before = &self.world().members[self.world().index_of(label)];
            Ok((label, Account::new(&self.rules, before, parking, horizon)?))
        };
        let mut accounts: Accounts = parkings
            .into_iter()
            .map(account)
            .collect::<Result<_, Disagreement>>()?;
        self.note_readings(&accounts, horizon)?;
        let written = BTreeSet::from_iter(accounts.values().flat_map(Account::written_nodes));
        if let Some(node) = written.intersection(lost).next() {
            return Err(Refusal::BoardLost(*node));
        }

        // The window is played on a copy. Boards can be many, so they are lent to it.
        let (committed, counted) = (&mut self.progress.world, &self.progress.tally);
        let erased = Vec::from_iter(
            written
                .iter()
                .map(|&node| (node, committed.boards.get(node))),
        );
        let mut world = World {
            boards: mem::take(&mut committed.boards),
            ..committed.clone()
        };
        let mut tally = Tally {
            moves: counted.moves.clone(),
            meetings: Vec::new(),
            ..*counted
        };
        let played = audit::replay(&mut world, &self.rules, &mut tally, &mut accounts);
        let checked = played.map_err(Refusal::from).and_then(|failed| {
            let (last_step, last_move) = last_rounds(failed.as_ref(), horizon);
            if accounts.values().any(|it| it.route.last_action > last_step) {
                return Err(Refusal::Overshot(last_step));
            }
            audit::check_meetings(committed, &tally.meetings, &accounts, last_move)?;
            Ok(failed)
        });
        let failed = checked.inspect_err(|_| {
            committed.boards = mem::take(&mut world.boards);
            for (node, board) in erased {
                committed.boards.set(node, board);
            }
        })?;

        self.record(&mut accounts, last_rounds(failed.as_ref(), horizon));
        for (label, Account { parking, .. }) in accounts {
            let index = world.index_of(label);
            let agent = &mut world.members[index].agent;
            (agent.state, agent.forecast) = (parking.state, parking.forecast);
        }
        let verdict = if let Some(Failed {
            round,
            label,
            cause,
        }) = failed
        {
            let (label, of_judge) = (Some(label.0), false);
            (world.round, self.progress.failure) = (
                round,
                Some(Failure {
                    label,
                    cause,
                    of_judge,
                }),
            );
            Committed::Failed
        } else if tally.meetings.is_empty() {
            if world.ending(&self.rules) != Some(Ending::Explored) {
                // The idle rounds at the window's end are over too.
                world.round = Round(world.next_due().0 - 1).min(horizon);
            }
            Committed::Plainly
        } else {
            Committed::Merged
        };
        tally
            .meetings
            .splice(..0, mem::take(&mut self.progress.tally.meetings));
        (self.progress.world, self.progress.tally) = (world, tally);
        Ok(verdict)
    }

    /// A step that asks for a file, even a missing one, shows that the run reads.
    fn note_readings(&mut self, accounts: &Accounts, horizon: Round) -> Result<(), Refusal> {
        let has_read =
            |it: &Account| it.effects.unexpected_reading || !it.effects.readings.is_empty();
        let choice = self.rules.choice(horizon);
        let is_unfinished = |Account { parking, .. }: &Account| {
            parking.failure.is_none()
                && parking.stay.due <= horizon
                && !choice.is_black_hole(parking.node)
        };
        if self.expects_no_reading() && accounts.values().any(has_read) {
            let is_cut_short = accounts.len() > 1 && accounts.values().any(is_unfinished);
            self.expect_readings();
            if is_cut_short {
                return Err(Refusal::CutShort);
            }
        }
        Ok(())
    }

    /// Keeps the window's prints, measures its boards, and adds its readings and moves to the trace.
    fn record(&mut self, accounts: &mut Accounts, (last_step, last_move): (Round, Round)) {
        let (mut prints, mut readings, mut legs) = (Vec::new(), Vec::new(), Vec::new());
        for (&label, account) in accounts {
            let (log, (node, round)) = (mem::take(&mut account.parking.log), account.start);
            prints.extend(log.prints.into_iter().map(|it| Print {
                round: it.round,
                label: label.0,
                text: it.text,
            }));
            if let Some(most) = &mut self.progress.board_bits {
                let writes = account.effects.writes.iter();
                let bits = writes.map(|it| Board::from_packed(&it.board).bits());
                *most = bits.fold(*most, u64::max);
            }
            readings.extend(account.effects.readings.drain(..).map(|it| Reading {
                round: it.round,
                label: label.0,
                name: it.name,
                text: it.text,
                failed: it.failed,
            }));
            let Route {
                crossings, bounces, ..
            } = &account.route;
            if (crossings.first().into_iter().chain(bounces.first()))
                .any(|it| it.round <= last_move)
            {
                let members = match self.rules.goal {
                    Goal::Meet => self.world().party_of(label).map(|it| it.label.0).collect(),
                    _ => vec![label.0],
                };
                let mut leg = Leg {
                    members,
                    node: node.0,
                    round: round.0,
                    itinerary: log.itinerary,
                    ..Default::default()
                };
                if self.rules.schedule.is_some() {
                    spell_out(&mut leg, &account.route);
                }
                legs.push(leg);
            }
        }
        prints.retain(|it| it.round <= last_step.0);
        prints.sort_by_key(|it| (it.round, it.label));
        self.print_bytes += bytes_of(&prints);
        self.progress.prints.append(&mut prints);

        readings.retain(|it| it.round <= last_step.0);
        readings.sort_by_key(|it| (it.round, it.label));
        self.progress.readings += readings.len() as u64;
        // In parts, so that each fits a message.
        let (mut part, mut bytes) = (WindowTrace::default(), 0);
        for reading in readings {
            bytes += reading.encoded_len();
            part.readings.push(reading);
            if bytes > CHUNK_READING_BYTES {
                self.add_to_trace(mem::take(&mut part));
                bytes = 0;
            }
        }
        self.add_to_trace(part);
        self.add_to_trace(WindowTrace {
            legs,
            last_round: last_move.0,
            ..Default::default()
        });
    }
}

/// The last rounds whose steps and whose moves count.
fn last_rounds(failed: Option<&Failed>, horizon: Round) -> (Round, Round) {
    failed.map_or((horizon, horizon), |it| (it.round, Round(it.round.0 - 1)))
}
