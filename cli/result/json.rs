//! A run's result for programs.

use rdv_proto::operator::Run;
use serde_json::{Value, json};

use super::{agent_words, outcome_word};

/// `reproduce` is shown for an open run, whose delays were not known at its launch.
pub fn of_run(run: &Run, reproduce: Option<String>) -> Value {
    let bound = run.bound.unwrap_or_default();
    let agents = run
        .agents
        .iter()
        .map(|agent| json!({"label": agent.label, "moves": agent.moves}));
    let meetings = run
        .meetings
        .iter()
        .map(|it| json!({"round": it.round, "node": it.node, "labels": it.labels}));
    let mut value = json!({
        "run": run.id.to_string(),
        "outcome": outcome_word(run.outcome()),
        "round": run.round,
        "time": run.time,
        "cost": run.cost,
        "node": run.node,
        "algorithm": run.algorithm,
        "exploration": run.exploration,
        "exploration_rounds": run.exploration_rounds,
        "labels": run.labels,
        "bound": {"time": bound.time, "cost": bound.cost},
        "agents": agents.collect::<Value>(),
        "starts": agent_words(run),
        "meetings": meetings.collect::<Value>(),
        "failure": run.failure.as_ref().map(|it| json!({"label": it.label, "round": run.round, "cause": it.cause})),
        "waiting_for": run.waiting_for,
        "seconds": run.seconds,
    });
    if let Some(command) =
        reproduce.filter(|_| run.settings.as_ref().is_some_and(|settings| settings.open))
    {
        value["reproduce"] = command.into();
    }
    value
}
