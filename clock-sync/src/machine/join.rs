//! Agents that join an open run.

use std::time::Duration;

use rdv_agent_runtime::Round;
use rdv_plan::limits::MAX_AGENTS;
use rdv_proto::operator::Bound;

use super::{
    cluster::Cluster,
    records::Joiners,
    run::{Phase, Run},
};
use crate::LaunchError;

impl Run {
    /// The latest round that is over. In a paced run, idle rounds pass without a window.
    pub fn current_round(&self, now: Duration) -> Round {
        let committed = Round(self.ledger.tally.round);
        match (&self.pace, &self.phase) {
            (Some(pace), Phase::Resting) => pace
                .round_at(now)
                .min(Round(self.ledger.next_due().0 - 1))
                .min(self.limit())
                .max(committed),
            _ => committed,
        }
    }

    pub fn join(&mut self, cluster: &mut Cluster, mut joiners: Joiners) -> Result<(), LaunchError> {
        let entrants = &self.ledger.launch.entrants;
        let request_id = joiners
            .entrants
            .first()
            .map_or("", |joiner| &joiner.request_id);
        if !request_id.is_empty()
            && entrants
                .iter()
                .any(|entrant| entrant.request_id == request_id)
        {
            return Ok(());
        }
        if self.ledger.is_gathered() {
            return Err(LaunchError::Closed(format!(
                "the agents of run {} have already met",
                self.id
            )));
        }
        // Another join may have come since these were planned.
        if let Some(taken) = joiners
            .entrants
            .iter()
            .find(|it| entrants.iter().any(|other| other.label == it.label))
        {
            return Err(LaunchError::Invalid(format!(
                "run {} already has an agent {}",
                self.id, taken.label
            )));
        }
        let agents = entrants.len() + joiners.entrants.len();
        if agents > MAX_AGENTS {
            return Err(LaunchError::TooLarge(format!(
                "a run holds at most {MAX_AGENTS} agents"
            )));
        }
        let past = self.granted.max(self.current_round(cluster.now));
        for joiner in &mut joiners.entrants {
            let round = joiner
                .delay
                .checked_add(past.0 + 1)
                .filter(|round| *round < Round::NEVER.0 - 1);
            joiner.delay = round.ok_or(LaunchError::Invalid(
                "the delay overflows 64-bit rounds".into(),
            ))?;
        }

        self.granted = past;
        self.ledger.launch.entrants.append(&mut joiners.entrants);
        self.ledger.launch.bound = Some(if agents > 2 {
            Bound::default()
        } else {
            joiners.bound
        });
        // Cost counts from the latest wake-up, which now lies ahead.
        self.ledger.tally.cost = 0;
        self.stow(&joiners.payloads);
        self.unsaved.payloads.append(&mut joiners.payloads);
        (self.unsaved.progress, self.unsaved.launch) = (true, true);
        if let Phase::Resting = self.phase {
            self.advance(cluster);
        }
        Ok(())
    }
}
