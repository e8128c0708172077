//! `check --html`: the executions that the adversary found, as a page that replays them.

use std::ops::ControlFlow::{Break, Continue};

use anyhow::Result;
use rdv_analysis::{Coverage, Report};
use rdv_dashboard::{Recording, Replay, Steps, replay_page};
use rdv_plan::{Plan, result};
use rdv_proto::operator::Settings;

use super::{request::Request, text};

pub fn of_report(request: &Request, report: &Report) -> Result<String> {
    let found = [
        (
            "Counterexample",
            report.counterexample.as_ref().map(|it| &it.plan),
        ),
        ("Worst time", report.worst_time.as_ref().map(|it| &it.plan)),
        ("Worst cost", report.worst_cost.as_ref().map(|it| &it.plan)),
    ];
    // A page has one map.
    let graph = report.plan.graph();
    let replays = found.into_iter().filter_map(|(title, plan)| {
        let plan = plan.filter(|it| it.graph().is_same_network(graph))?;
        Some(replay(request, plan).map(|it| it.titled(title)))
    });
    let caveat = match report.coverage {
        Coverage::Sample => " The true worst cases may be worse.",
        _ => "",
    };
    let caption = format!("{}{caveat} {}", text::verdict(report), text::range(report));
    Ok(replay_page(
        graph,
        Some(&caption),
        &replays.collect::<Result<Vec<_>>>()?,
    )?)
}

/// Runs an execution as `simulate` would.
fn replay(request: &Request, plan: &Plan) -> Result<Replay> {
    let settings = Settings {
        max_rounds: plan.max_rounds(),
        seed: request.rules_of(plan).seed,
        ..request.settings()?
    };
    let (mut recording, mut steps) = (Recording::default(), Steps::new(plan));
    let (Continue(outcome) | Break(outcome)) = rdv_analysis::simulate_steps(
        plan,
        || false,
        |step| recording.push(step.into()),
        |step| steps.push(step),
    );
    let run = result::of_outcome(plan, &outcome, Some(settings), &[]);
    Ok(Replay::new(&run, &recording, request.replay(plan)).with_steps(&run, steps))
}
