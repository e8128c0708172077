//! The curve as JSON.

use rdv_analysis::{Curve, Search};
use serde_json::{Value, json};

use crate::check::{json, request::agent_words};

pub fn of_curve(curve: &Curve, search: &Search) -> Value {
    let points = curve.points.iter().map(|point| {
        let report = &point.report;
        json!({
            "algorithm": point.algorithm(),
            "time": point.time(),
            "cost": point.cost(),
            "time_unbounded": report.time_unbounded,
            "bound": json::of_bound(report.plan.bound()),
            "frontier": point.frontier,
            "worst_time": json::of_witness(&report.worst_time),
            "worst_cost": json::of_witness(&report.worst_cost),
            "counterexample": report.counterexample.as_ref().map(|found| agent_words(&found.plan)),
            "coverage": json::coverage(report),
            "max_delay": report.max_delay,
            "sufficient_delay": report.sufficient_delay,
            "max_rounds": report.plan.max_rounds(),
        })
    });
    json!({
        "points": points.collect::<Value>(),
        "exploration_rounds": curve.exploration_rounds(),
        "sample": json::of_sample(search),
    })
}
