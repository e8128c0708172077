//! Agents that join an open run.

use rdv_agent_runtime::Round;
use rdv_plan::limits::MAX_AGENTS;
use rdv_proto::{
    operator::Bound,
    store::{Launch, Tally},
};

use super::{records::Joiners, run::Run};
use crate::LaunchError;

impl Run {
    /// Checks the joiners and gives them their rounds. False if this join is already in the run.
    pub fn schedule(&self, joiners: &mut Joiners) -> Result<bool, LaunchError> {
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
            return Ok(false);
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
        let past = self.granted.max(Round(self.ledger.tally.round));
        for joiner in &mut joiners.entrants {
            let round = joiner
                .delay
                .checked_add(past.0 + 1)
                .filter(|round| *round < Round::NEVER.0 - 1);
            joiner.delay = round.ok_or(LaunchError::Invalid(
                "the delay overflows 64-bit rounds".into(),
            ))?;
        }
        if agents > 2 {
            joiners.bound = Bound::default();
        }
        Ok(true)
    }
}

impl Joiners {
    pub(super) fn add_to(&self, launch: &mut Launch, tally: &mut Tally) {
        launch.entrants.extend_from_slice(&self.entrants);
        launch.bound = Some(self.bound);
        // Cost counts from the latest wake-up, which now lies ahead.
        tally.cost = 0;
    }
}
