//! Plays a check's findings again. A verdict rests on steps that are pure functions, and outside the
//! sandbox only the agent's author sees to that.

use std::collections::BTreeSet;

use rdv_agent_runtime::{Round, host::Question};
use rdv_plan::{End, Outcome, Plan, Start};

use super::{CheckError, Report, claims::Allowed, report::agents};
use crate::{
    limits::{REPLAYED_STARTS, REPLAYED_STEPS},
    simulate, simulate_steps,
};

/// Whether the agents have met, or reached their other goal.
pub(super) fn succeeds(outcome: &Outcome) -> bool {
    matches!(outcome.end, End::Met { .. }) || outcome.reached == Some(true)
}

pub(super) fn refutes(outcome: &Outcome, allowed: Allowed) -> bool {
    !succeeds(outcome) || allowed.is_exceeded_by(outcome)
}

/// Whether it was given up although it may be right never to end, since its judge has `often`.
pub(super) fn is_undecided(plan: &Plan, outcome: &Outcome) -> bool {
    let has_ended = outcome.reached != Some(false)
        || outcome.refused_by.is_some()
        || outcome.round < plan.rules().last_round()
        || outcome.agents.iter().all(|it| it.lost().is_some());
    !has_ended && asks_often(plan)
}

pub(super) fn asks_often(plan: &Plan) -> bool {
    plan.rules().judge.iter().any(|it| it.has(Question::Often))
}

/// Makes sure that the commands of a report give what it says, in new processes as a user starts them.
pub(crate) fn confirm(report: &Report) -> Result<(), CheckError> {
    // A judge may be in Python too.
    if !report.plan.program().leaves_sandbox() && report.plan.rules().judge.is_none() {
        return Ok(());
    }
    if let Some(found) = &report.counterexample {
        return repeat(&found.plan, |outcome| {
            refutes(outcome, report.all_allowed())
        });
    }
    // First in the processes that have answered the whole check, and may remember it.
    let mut others = from_other_degrees(&report.plan);
    // A schedule that a search has found fits its own start only.
    others.retain(|_| report.states.is_none());
    let found = Vec::from_iter(others.iter().map(|plan| summary(&simulate(plan))));
    for (plan, found) in others.iter().zip(found) {
        repeat(plan, |outcome| summary(outcome) == found)?;
    }
    if let Some(worst) = &report.worst_time {
        repeat(&worst.plan, |it| succeeds(it) && it.time == worst.value)?;
    }
    if let Some(worst) = &report.worst_cost {
        repeat(&worst.plan, |it| succeeds(it) && it.cost == worst.value)?;
    }
    if let Some(worst) = &report.worst_rest_round {
        repeat(&worst.plan, |it| it.rest_round == Some(Round(worst.value)))?;
    }
    if let Some(worst) = &report.worst_memory_bits {
        repeat(&worst.plan, |it| it.memory_bits() == Some(worst.value))?;
    }
    Ok(())
}

fn summary(outcome: &Outcome) -> (bool, u64, u64) {
    (succeeds(outcome), outcome.time, outcome.cost)
}

/// The same agents from starts of other degrees, where a new process gets another first question.
fn from_other_degrees(plan: &Plan) -> Vec<Plan> {
    let (nodes, mut seen) = (plan.nodes(), BTreeSet::new());
    let shifted = (0..nodes.len()).map(|shift| {
        let start = |it: &Start| {
            let place = nodes.partition_point(|node| *node < it.node);
            let node = nodes[(place + shift) % nodes.len()];
            Start { node, ..*it }
        };
        Vec::from_iter(plan.starts().iter().map(start))
    });
    let degree = |it: &Start| plan.graph().degree(it.node);
    let new = shifted.filter(|starts| seen.insert(Vec::from_iter(starts.iter().map(degree))));
    let others = new.skip(1).take(REPLAYED_STARTS);
    others.map(|starts| plan.with_starts(starts)).collect()
}

/// A short execution is played many times, since a hidden coin may fall the same way twice.
fn repeat(plan: &Plan, is_as_found: impl Fn(&Outcome) -> bool) -> Result<(), CheckError> {
    plan.program().restart_children();
    let mut steps = 0;
    while steps < REPLAYED_STEPS {
        steps += 1;
        let outcome = simulate_steps(plan, || false, |_| {}, |_| steps += 1).continue_value();
        let outcome = outcome.expect("nothing stops it");
        if !is_as_found(&outcome) {
            return Err(not_deterministic(plan, &outcome));
        }
        if plan.rules().judge.is_some() {
            steps = steps.saturating_add(outcome.round.0);
        }
        // A failure may have taken a child's whole time limit.
        if matches!(outcome.end, End::Failed { .. }) {
            break;
        }
    }
    Ok(())
}

/// `again` is not what the check has found for `plan`.
pub(super) fn not_deterministic(plan: &Plan, again: &Outcome) -> CheckError {
    let agents = Vec::from_iter(agents(plan).iter().map(ToString::to_string)).join(" ");
    let failure = match &again.end {
        End::Failed { cause, .. } => format!(" ({cause})"),
        _ => String::new(),
    };
    let judge = plan
        .rules()
        .judge
        .as_ref()
        .map_or("", |_| "; the judge may be the cause too");
    CheckError::NotDeterministic(format!(
        "{agents} gave another result when it was played again{failure}{judge}"
    ))
}
