//! A check's result for programs.

use rdv_analysis::{Coverage, Report, Search, Witness};
use rdv_plan::Bound;
use serde_json::{Value, json};

use super::{
    request::{Request, agent_words},
    text::fault,
};

pub fn of_report(request: &Request, report: &Report, search: &Search) -> Value {
    let (plan, counterexample) = (&report.plan, report.counterexample.as_ref());
    json!({
        "executions": report.executions,
        "all_met": report.all_met,
        "worst_time": of_witness(&report.worst_time),
        "time_unbounded": report.time_unbounded,
        "worst_cost": of_witness(&report.worst_cost),
        "bound": of_bound(plan.bound()),
        "counterexample": counterexample.map(|found| agent_words(&found.plan)),
        "fault": counterexample.map(|found| fault(report, found)),
        "replay": counterexample.map(|found| request.replay(&found.plan)),
        "coverage": coverage(report),
        "sample": of_sample(search),
        "max_delay": report.max_delay,
        "sufficient_delay": report.sufficient_delay,
        "max_rounds": plan.max_rounds(),
        "algorithm": plan.algorithm(),
        "exploration": plan.exploration(),
        "exploration_rounds": plan.exploration_rounds(),
        "labels": plan.labels(),
    })
}

pub fn of_witness(witness: &Option<Witness>) -> Value {
    let parts = witness.as_ref().map(|it| (it.value, agent_words(&it.plan)));
    let (value, agents) = parts.unzip();
    json!({"value": value, "agents": agents})
}

pub fn of_bound(bound: Bound) -> Value {
    json!({"time": bound.time, "cost": bound.cost})
}

pub fn of_sample(search: &Search) -> Value {
    json!(
        search
            .sample
            .map(|size| json!({"size": size, "seed": search.seed}))
    )
}

pub fn coverage(report: &Report) -> &'static str {
    match report.coverage {
        Coverage::Complete => "complete",
        Coverage::UpToMaxDelay => "up-to-max-delay",
        _ => "sample",
    }
}
