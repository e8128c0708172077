//! The one form of a result, from the simulator or the clock, and its JSON.

use rdv_agent_runtime::Label;
use rdv_model::Schedule;
use rdv_proto::operator::{self, AgentReport, Run};
use rdv_topology::Graph;
use serde_json::{Value, json};

use crate::{
    AgentSpec, Choice, End, Goal, Outcome, Plan, PlanError, Planner, Settings, Start, request,
    schedule,
};

/// The result of a simulation. `settings` and `agents` are those of its request.
pub fn of_outcome(
    plan: &Plan,
    outcome: &Outcome,
    settings: Option<operator::Settings>,
    agents: &[operator::Agent],
) -> Run {
    let mut run = Run {
        algorithm: plan.algorithm(),
        exploration: plan.exploration(),
        exploration_rounds: plan.exploration_rounds(),
        labels: plan.labels(),
        bound: Some(plan.bound().into()),
        settings: Some(settings.unwrap_or_default()),
        warnings: plan.warnings().to_vec(),
        schedule: schedule_as_played(plan, outcome),
        ..what_happened(plan.graph(), plan.goal(), plan.starts(), outcome)
    };
    for (report, agent) in run.agents.iter_mut().zip(agents) {
        report.payload_bytes = agent.payload.as_ref().map(|it| it.len() as u64);
    }
    run
}

/// What the adversary did in the rounds that were played, as the lines of a file for `--schedule`.
pub fn schedule_as_played(plan: &Plan, outcome: &Outcome) -> String {
    let Some(whole) = &plan.rules().schedule else {
        return String::new();
    };
    let agents = plan.starts().iter().zip(&outcome.agents);
    let losses = agents.filter_map(|(start, end)| Some((start.label, end.loss?)));
    schedule::text_as_played(
        whole,
        plan.graph(),
        outcome.round.max(outcome.last_played),
        losses,
    )
}

/// The part of a result that its launch does not fix, whoever carried the run out.
pub fn what_happened(graph: &Graph, goal: Goal, starts: &[Start], outcome: &Outcome) -> Run {
    let name = |node| graph.name(node).to_owned();
    let report = |(index, start): (usize, &Start)| {
        let end = outcome.agents.get(index);
        AgentReport {
            label: start.label.0,
            node: name(start.node),
            delay: start.delay,
            moves: outcome.moves.get(index).copied().unwrap_or(0),
            last_node: end.and_then(|it| it.node).map(name),
            memory: end.and_then(|it| Some(it.memory()?.to_string())),
            memory_bytes: end.map(|it| it.memory_bytes),
            memory_bits: end.and_then(|it| it.memory_bits),
            lost: end.and_then(|it| Some(it.lost()?.0)),
            ..Default::default()
        }
    };
    let board = |node| operator::Board {
        node: name(node),
        json: outcome.boards.json(node).to_string(),
    };
    let meetings = outcome.meetings.iter().map(|meeting| operator::Meeting {
        round: meeting.round.0,
        node: name(meeting.node),
        labels: meeting.labels.iter().map(|label| label.0).collect(),
    });
    let prints = outcome.prints.iter().map(|print| operator::Print {
        round: print.round.0,
        label: print.label.0,
        text: print.text.clone(),
    });
    let (kind, node, failure) = match outcome.end.clone() {
        End::Met { node } => (operator::Outcome::Met, Some(name(node)), None),
        End::NotMet => {
            let gathered = goal == Goal::Gather && outcome.reached == Some(true);
            let node = outcome
                .agents
                .iter()
                .find_map(|it| it.node)
                .filter(|_| gathered);
            (operator::Outcome::NotMet, node.map(name), None)
        }
        End::Failed { label, cause } => {
            let (label, of_judge) = ((label.0 > 0).then_some(label.0), label.0 == 0);
            (
                operator::Outcome::Failed,
                None,
                Some(operator::Failure {
                    label,
                    cause,
                    of_judge,
                }),
            )
        }
    };
    Run {
        outcome: kind.into(),
        round: outcome.round.0,
        time: outcome.time,
        cost: outcome.cost,
        node,
        agents: starts.iter().enumerate().map(report).collect(),
        meetings: meetings.collect(),
        prints: prints.collect(),
        print_count: outcome.prints.len() as u64,
        failure,
        reached: outcome.reached,
        refused_by: outcome.refused_by(),
        boards: outcome.boards.nodes().map(board).collect(),
        reading_count: outcome.readings,
        rest_round: outcome.rest_round.map(|round| round.0),
        board_bits: Some(outcome.board_bits),
        ..Default::default()
    }
}

/// What a run is for.
pub fn goal(run: &Run) -> Goal {
    let read = run.settings.as_ref().map(crate::request::goal);
    read.and_then(Result::ok).unwrap_or_default()
}

impl From<crate::Bound> for operator::Bound {
    fn from(crate::Bound { time, cost }: crate::Bound) -> Self {
        Self { time, cost }
    }
}

/// The settings that a run was launched with.
pub fn settings(run: &Run) -> Settings {
    let read = run.settings.as_ref().map(request::settings);
    read.and_then(Result::ok).unwrap_or_default()
}

/// Whether any of its agents runs a user's own algorithm.
#[doc(hidden)]
pub fn has_own_agents(run: &Run) -> bool {
    let given = run.settings.as_ref();
    given.is_some_and(|given| (run.agents.iter()).any(|it| request::is_scripted(given, it.label)))
}

/// A run that comes to rest counts its rounds up to the last move, but scripts may step after that.
#[doc(hidden)]
pub fn last_step_round(run: &Run) -> u64 {
    match run.outcome() {
        operator::Outcome::NotMet => u64::MAX,
        _ => run.round,
    }
}

/// Plays a run again, as far as it has come. It has no readings yet.
#[doc(hidden)]
pub fn plan_of(planner: &Planner, run: &Run) -> Result<Plan, PlanError> {
    let (agents, mut settings) = (agent_specs(run), settings(run));
    let plan = match planner.plan(&settings, &agents) {
        // A judge in Python may be gone. It decided only when the run ended, and we know that.
        Err(_) if matches!(settings.judge, Some(Choice::Installed(_))) => {
            (settings.judge, settings.max_rounds) = (None, Some(run.round));
            planner.plan(&settings, &agents)
        }
        planned => planned,
    }?;
    Ok(match last_step_round(run) {
        u64::MAX => plan,
        round => plan.with_max_rounds(round),
    })
}

/// What the adversary did in a run that has ended, if anything.
pub fn schedule_of(run: &Run, graph: &Graph) -> Result<Option<Schedule>, PlanError> {
    let labels = Vec::from_iter(run.agents.iter().map(|it| Label(it.label)));
    schedule::parse(&run.schedule, graph, &labels)
}

/// How a run stands, as JSON and tables say it.
pub fn outcome_word(run: &Run) -> &'static str {
    match run.outcome() {
        operator::Outcome::Running | operator::Outcome::Unspecified => "running",
        operator::Outcome::Met => "met",
        operator::Outcome::NotMet => match run.reached {
            None => "not-met",
            Some(true) => "reached",
            Some(false) => "not-reached",
        },
        operator::Outcome::Failed => "failed",
        operator::Outcome::Cancelled => "cancelled",
    }
}

fn agent_specs(run: &Run) -> Vec<AgentSpec> {
    let spec = |agent: &AgentReport| AgentSpec {
        label: agent.label,
        node: agent.node.clone(),
        delay: agent.delay,
    };
    run.agents.iter().map(spec).collect()
}

/// A run's agents as the command line takes them.
pub fn agent_words(run: &Run) -> Vec<String> {
    agent_specs(run).iter().map(ToString::to_string).collect()
}

/// A result for programs. `reproduce` is shown for a run that its launch does not fix: an open one,
/// or one that read files.
pub fn json(run: &Run, reproduce: Option<String>) -> Value {
    let bound = run.bound.unwrap_or_default();
    let parsed = |json: &String| json.parse::<Value>().unwrap_or_default();
    let agents = run.agents.iter().map(|agent| {
        json!({
            "label": agent.label,
            "moves": agent.moves,
            "node": agent.last_node,
            "memory": agent.memory.as_ref().map(parsed),
            "memory_bytes": agent.memory_bytes,
            "memory_bits": agent.memory_bits,
            "lost": agent.lost,
        })
    });
    let boards = run
        .boards
        .iter()
        .map(|it| (it.node.clone(), parsed(&it.json)));
    let meetings = run
        .meetings
        .iter()
        .map(|it| json!({"round": it.round, "node": it.node, "labels": it.labels}));
    let mut value = json!({
        // A simulation has no number, and prints that of the only run of `rdv run`.
        "run": run.id.max(1).to_string(),
        "outcome": outcome_word(run),
        "round": run.round,
        "time": run.time,
        "cost": run.cost,
        "node": run.node,
        "rest_round": run.rest_round,
        "algorithm": run.algorithm,
        "exploration": run.exploration,
        "exploration_rounds": run.exploration_rounds,
        "labels": run.labels,
        "bound": {"time": bound.time, "cost": bound.cost},
        "agents": agents.collect::<Value>(),
        "starts": agent_words(run),
        "meetings": meetings.collect::<Value>(),
        "failure": run.failure.as_ref().map(|it| json!({"label": it.label, "round": run.round, "cause": it.cause})),
        "goal": goal(run).to_string(),
        "boards": (!run.abridged).then(|| boards.collect::<Value>()),
        "board_bits": run.board_bits,
        "refused_by": run.refused_by,
        "schedule": (!run.abridged).then(|| schedule::flags(&run.schedule)),
        "waiting_for": run.waiting_for,
        "seconds": run.seconds,
    });
    if let Some(command) = reproduce.filter(|_| {
        run.settings.as_ref().is_some_and(|settings| settings.open) || run.reading_count > 0
    }) {
        value["reproduce"] = command.into();
    }
    value
}
