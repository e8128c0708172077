//! How a run stands, without its moves.

use rdv_plan::{Choice, result, rules};
use rdv_proto::operator::Run;
use serde::Serialize;

use super::Big;
use crate::steps::is_scheduled;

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
    goal: String,
    boards: bool,
    seed: Big,
    max_rounds: Option<Big>,
    origin: Big,
    /// It has a schedule, which is drawn if there are `powers`.
    scheduled: bool,
    powers: Option<String>,
    /// Which of `sense`, `snapshot` and `anonymous` are on.
    switches: Vec<&'static str>,
    judge: Option<String>,
    refused_by: Option<String>,
    judge_failed: bool,
    agents: Vec<Agent>,
    failure: Option<String>,
    waiting_for: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct Agent {
    label: Big,
    node: String,
    delay: Big,
    position: Option<String>,
    last_node: Option<String>,
    lost: Option<Big>,
    /// The name of a program of its own.
    program: Option<String>,
}

impl Summary {
    pub fn of(run: &Run) -> Summary {
        let settings = result::settings(run);
        let agents = run.agents.iter().map(|agent| Agent {
            label: Big(agent.label),
            node: agent.node.clone(),
            delay: Big(agent.delay),
            position: agent.position.clone(),
            last_node: agent.last_node.clone(),
            lost: agent.lost.map(Big),
            program: settings.programs.get(&agent.label).and_then(name_of),
        });
        let parachute = settings.agents_start_absent();
        let switches = [
            ("sense", settings.sense),
            ("snapshot", settings.snapshot),
            ("anonymous", settings.anonymous),
        ];
        let given = run.settings.as_ref();
        Summary {
            id: Big(run.id),
            outcome: result::outcome_word(run),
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
            parachute,
            open: settings.open,
            goal: settings.goal.to_string(),
            boards: settings.has_boards(),
            seed: Big(settings.seed),
            max_rounds: settings.max_rounds.map(Big),
            origin: Big(rules::origin(parachute, run.agents.iter().map(|it| it.delay)).0),
            scheduled: is_scheduled(run),
            powers: given
                .map(|it| it.adversary.clone())
                .filter(|it| !it.is_empty()),
            switches: switches.iter().filter(|it| it.1).map(|it| it.0).collect(),
            judge: given.and_then(|it| Some(it.judge.as_ref()?.name.clone())),
            refused_by: run.refused_by.clone(),
            judge_failed: run.failure.as_ref().is_some_and(|it| it.of_judge),
            agents: agents.collect(),
            failure: run.failure.as_ref().map(|failure| failure.cause.clone()),
            waiting_for: run.waiting_for.clone(),
            warnings: run.warnings.clone(),
        }
    }
}

fn name_of(program: &Choice) -> Option<String> {
    match program {
        Choice::Builtin(algorithm) => Some(algorithm.to_string()),
        Choice::Script { name, .. } => Some(name.clone()),
        Choice::Installed(name) => Some(name.path.clone()),
        _ => None,
    }
}
