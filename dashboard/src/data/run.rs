//! How a run stands, without its moves.

use rdv_proto::operator::{Outcome, Run};
use serde::Serialize;

use super::Big;

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    id: Big,
    outcome: &'static str,
    round: Big,
    time: Big,
    cost: Big,
    node: Option<String>,
    algorithm: String,
    exploration: String,
    exploration_rounds: Option<Big>,
    labels: Big,
    time_bound: Option<Big>,
    cost_bound: Option<Big>,
    parachute: bool,
    open: bool,
    agents: Vec<Agent>,
    failure: Option<String>,
    waiting_for: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Agent {
    label: Big,
    node: String,
    delay: Big,
    position: Option<String>,
}

impl Summary {
    pub fn of(run: &Run) -> Summary {
        let agents = run.agents.iter().map(|agent| Agent {
            label: Big(agent.label),
            node: agent.node.clone(),
            delay: Big(agent.delay),
            position: agent.position.clone(),
        });
        Summary {
            id: Big(run.id),
            outcome: match run.outcome() {
                Outcome::Unspecified | Outcome::Running => "running",
                Outcome::Met => "met",
                Outcome::NotMet => "not-met",
                Outcome::Failed => "failed",
                Outcome::Cancelled => "cancelled",
            },
            round: Big(run.round),
            time: Big(run.time),
            cost: Big(run.cost),
            node: run.node.clone(),
            algorithm: run.algorithm.clone(),
            exploration: run.exploration.clone(),
            exploration_rounds: run.exploration_rounds.map(Big),
            labels: Big(run.labels),
            time_bound: run.bound.and_then(|bound| bound.time).map(Big),
            cost_bound: run.bound.and_then(|bound| bound.cost).map(Big),
            parachute: run
                .settings
                .as_ref()
                .is_some_and(|it| it.parachute || it.open),
            open: run.settings.as_ref().is_some_and(|it| it.open),
            agents: agents.collect(),
            failure: run.failure.as_ref().map(|failure| failure.cause.clone()),
            waiting_for: run.waiting_for.clone(),
            warnings: run.warnings.clone(),
        }
    }
}
