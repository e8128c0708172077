//! A check's result for programs.

use rdv_analysis::{Coverage, Loop, Mean, Report, Search, Witness};
use rdv_plan::Bound;
use serde_json::{Value, json};

use super::{search::cut_by, text::fault};
use crate::{Request, request::agent_words};

/// What `check --json` prints.
pub fn of_report(request: &Request, report: &Report) -> Value {
    let (plan, counterexample) = (&report.plan, report.counterexample.as_ref());
    let worst = |witness: &Option<Witness>| {
        let mut worst = of_witness(witness);
        // Otherwise the agents and the flags of the check are all that a run needs.
        if request.graph_varies()
            || request.draws_schedules()
            || report.states.is_some()
            || report.depends_on_coins()
        {
            worst["graph"] = json!(witness.as_ref().map(|it| it.graph));
            worst["replay"] = json!(witness.as_ref().map(|it| request.portable_replay(&it.plan)));
        }
        worst
    };
    let mean = |it: Mean| json!({"value": it.value, "low": it.low, "high": it.high});
    let lap = |it: &Loop| {
        let replay = request.portable_replay(&it.plan);
        json!({"first": it.first, "last": it.last, "stays_false": it.stays_false, "replay": replay})
    };
    let cut = report.cut.as_ref();
    json!({
        "graphs": report.graphs,
        "executions": report.executions,
        "all_met": report.all_met,
        "undecided": report.undecided,
        "worst_time": worst(&report.worst_time),
        "time_unbounded": report.time_unbounded,
        "cost_unbounded": report.cost_unbounded,
        "rest_unbounded": report.rest_unbounded,
        "states": report.states,
        "worst_cost": worst(&report.worst_cost),
        "worst_rest_round": worst(&report.worst_rest_round),
        "worst_memory_bits": worst(&report.worst_memory_bits),
        "worst_memory": worst(&report.worst_memory),
        "mean_time": report.mean_time.map(mean),
        "mean_cost": report.mean_cost.map(mean),
        "bound": of_bound(plan.bound()),
        "counterexample": counterexample.map(|found| agent_words(&found.plan)),
        "fault": counterexample.map(|found| fault(report, found)),
        "refused_by": counterexample.and_then(|found| found.outcome.refused_by()),
        "replay": counterexample.map(|found| request.portable_replay(&found.plan)),
        "graph": counterexample.map(|found| found.graph),
        "loop": counterexample.and_then(|found| found.repeats.as_ref()).map(lap),
        "coverage": coverage(report),
        "rounds_covered": cut.map(|it| it.rounds),
        "cut_by": cut.map(cut_by),
        "growing": cut.and_then(|it| it.growing.as_ref()),
        "one_numbering": report.one_numbering,
        "all_listening": report.all_listening,
        "sample": of_sample(&request.search),
        "max_delay": report.max_delay,
        "sufficient_delay": report.sufficient_delay,
        "max_rounds": plan.max_rounds(),
        "algorithm": plan.algorithm(),
        "exploration": plan.exploration(),
        "exploration_rounds": plan.exploration_rounds(),
        "labels": plan.labels(),
        "goal": plan.goal().to_string(),
        "agents": plan.starts().len(),
    })
}

pub(crate) fn of_witness(witness: &Option<Witness>) -> Value {
    let parts = witness.as_ref().map(|it| (it.value, agent_words(&it.plan)));
    let (value, agents) = parts.unzip();
    json!({"value": value, "agents": agents})
}

pub(crate) fn of_bound(bound: Bound) -> Value {
    json!({"time": bound.time, "cost": bound.cost})
}

pub(crate) fn of_sample(search: &Search) -> Value {
    let sample = |size| json!({"size": size, "seed": search.seed});
    search.sample.map_or(Value::Null, sample)
}

pub(crate) fn coverage(report: &Report) -> &'static str {
    match report.coverage {
        Coverage::Complete => "complete",
        Coverage::UpToMaxDelay => "up-to-max-delay",
        Coverage::UpToMaxRounds => "up-to-max-rounds",
        Coverage::OneSeed => "one-seed",
        _ => "sample",
    }
}
