//! Bounds what all runs together grow in the clock's memory.
//!
//! A window is granted only if the most that it can bring back fits. Runs that do not fit wait in
//! line. The oldest run never waits, so some run always goes on, and frees its share at its end.

use std::collections::VecDeque;

use rdv_proto::{RunId, operator::settings::Choice};

use super::{
    Clock,
    run::{Phase, Run},
};
use crate::limits::{EFFECTS_WINDOW_BYTES, MAX_RUN_STATE_BYTES, SCRIPT_WINDOW_BYTES};

pub struct Room {
    pub limit_bytes: usize,
    /// The sum of the runs' `charged_bytes`.
    used_bytes: usize,
    line: VecDeque<RunId>,
    oldest: Option<RunId>,
}

impl Default for Room {
    fn default() -> Self {
        Self {
            limit_bytes: MAX_RUN_STATE_BYTES,
            used_bytes: 0,
            line: VecDeque::new(),
            oldest: None,
        }
    }
}

impl Room {
    /// Whether the run may have its next window. If not, it is in line.
    pub fn admit(&mut self, run: &mut Run) -> bool {
        self.charge(run);
        // A run without scripts needs next to nothing, so it does not wait behind those that do.
        let is_next = run.window_bytes() == 0 || self.line.is_empty() || run.is_called;
        let admitted = (is_next && self.fits(run)) || self.oldest == Some(run.id);
        match (admitted, run.is_in_line) {
            (false, false) => self.line.push_back(run.id),
            (true, true) => self.line.retain(|id| *id != run.id),
            _ => {}
        }
        run.is_in_line = !admitted;
        admitted
    }

    fn fits(&self, run: &Run) -> bool {
        self.used_bytes + run.window_bytes() <= self.limit_bytes
    }

    /// Brings the run's share up to date.
    pub fn charge(&mut self, run: &mut Run) {
        let bytes = match run.phase {
            _ if !run.ledger.is_running() => 0,
            Phase::Window(_) => run.ledger.grown_bytes() + run.window_bytes(),
            _ => run.ledger.grown_bytes(),
        };
        self.used_bytes = self.used_bytes - run.charged_bytes + bytes;
        run.charged_bytes = bytes;
    }
}

impl Run {
    fn window_bytes(&self) -> usize {
        let launch = &self.ledger.launch;
        let each = match (
            &launch.interaction,
            launch.settings.as_ref().and_then(|it| it.choice.as_ref()),
        ) {
            (Some(rules), _) if rules.boards || rules.reads => EFFECTS_WINDOW_BYTES,
            (Some(_), _) | (_, Some(Choice::Script(_))) => SCRIPT_WINDOW_BYTES,
            _ => 0,
        };
        self.ledger.parties.len() * each
    }
}

impl Clock {
    /// Lets those in line go on, as far as they fit.
    pub(super) fn call_waiting_runs(&mut self) {
        loop {
            let room = &mut self.context.room;
            let oldest = self.runs.values().next();
            room.oldest = oldest.map(|run| run.id);
            let id = match (oldest, room.line.front()) {
                (_, None) => return,
                (Some(oldest), _) if oldest.is_in_line => oldest.id,
                (_, Some(id)) if self.runs.get(id).is_none_or(|run| room.fits(run)) => *id,
                _ => return,
            };
            room.line.retain(|waiting| *waiting != id);
            self.change_run(id, |run, context| {
                (run.is_in_line, run.is_called) = (false, true);
                if let Phase::Resting = run.phase {
                    run.advance(context);
                }
                run.is_called = false;
            });
        }
    }

    /// For tests, which cannot fill the real limit.
    pub fn limit_room(&mut self, bytes: usize) {
        self.context.room.limit_bytes = bytes;
    }
}
