//! Sets of labels that act alike. Most scripts use little of a label, so few sets need a search of their own.

use std::sync::{Arc, Mutex, PoisonError};

use rdv_agent_runtime::Label;
use rdv_plan::Plan;

use super::{Found, minds::Minds};
use crate::limits::{KEPT_SEARCH_BYTES, KEPT_SEARCHES};

/// A search that has covered every round, and found no counterexample.
struct Finished {
    /// Its place in the order of the searches.
    index: u64,
    plan: Plan,
    minds: Minds,
    states: u64,
    are_unbounded: [bool; 3],
}

/// Which searches it has depends on the threads. A result does not: one that it gives is the same as
/// if it had been searched, but for worst cases, which lose to those of the smaller labels.
#[derive(Default)]
pub struct Twins(Mutex<Vec<Arc<Finished>>>);

fn labels_of(plan: &Plan) -> Vec<Label> {
    let mut labels = Vec::from_iter(plan.starts().iter().map(|it| it.label));
    labels.sort_unstable();
    labels
}

impl Twins {
    pub fn keep(&self, index: u64, plan: &Plan, found: &Found, minds: Minds) {
        // A judge sees labels, and they pick the programs and the built-in schedules.
        let may_relabel = plan.rules().judge.is_none() && plan.program().is_one_users_code();
        let is_whole = found.cut.is_none() && found.counterexample.is_none();
        let all = &mut self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if may_relabel && is_whole && minds.bytes <= KEPT_SEARCH_BYTES && all.len() < KEPT_SEARCHES
        {
            let Found {
                states,
                are_unbounded,
                ..
            } = *found;
            all.push(Arc::new(Finished {
                index,
                plan: plan.clone(),
                minds,
                states,
                are_unbounded,
            }));
        }
    }

    /// What search number `index` would find, if its agents answer all that an earlier one has asked in the same way.
    pub fn recall(&self, index: u64, plan: &Plan) -> Option<Found> {
        let all = self
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        let twin = all.iter().find(|it| {
            let (theirs, ours) = (labels_of(&it.plan), labels_of(plan));
            let rename = |label| ours[theirs.partition_point(|it| *it < label)];
            it.index < index
                && it.plan.rules().schedule == plan.rules().schedule
                && it.minds.hold_for(plan.rules(), rename)
        })?;
        Some(Found {
            states: twin.states,
            are_unbounded: twin.are_unbounded,
            ..Found::default()
        })
    }
}
