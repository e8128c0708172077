//! The pages for what the adversary found. They take types of crates that have no stable interface.

use std::ops::ControlFlow::{Break, Continue};

use rdv_analysis::{Curve, Point, Report, simulate_attempts};
use rdv_plan::{Bound, Plan, result};
pub use rdv_plot::Optimum;
use rdv_words::{Request, check::text::caption, phrase::count};

pub use crate::page::{check_replay, replay_data};
use crate::{
    DashboardError, Recording, Replay, Steps, TradeoffPoint,
    page::{replay_page_around, tradeoff_page_around},
};

/// A page that replays the counterexample and the worst cases of a check.
pub fn check_page(request: &Request, report: &Report) -> Result<String, DashboardError> {
    check_data(request, report).map(|data| replay_page_around(&data))
}

/// What that page holds, as JSON.
pub fn check_data(request: &Request, report: &Report) -> Result<String, DashboardError> {
    // A loop's own run has the laps marked, and ends after two of them.
    let counterexample = (report.counterexample.as_ref())
        .map(|it| it.repeats.as_ref().map_or(&it.plan, |lap| &lap.plan));
    let rest = report.worst_rest_round.as_ref();
    let memory = report.worst_memory_bits.as_ref().filter(|it| it.value > 0);
    let found = [
        ("Counterexample", counterexample),
        ("Worst time", report.worst_time.as_ref().map(|it| &it.plan)),
        ("Worst cost", report.worst_cost.as_ref().map(|it| &it.plan)),
        ("Worst rest", rest.map(|it| &it.plan)),
        ("Worst memory", memory.map(|it| &it.plan)),
    ];
    // A page has one map.
    let graph = report.plan.graph();
    let replays = found.into_iter().filter_map(|(title, plan)| {
        let plan = plan.filter(|it| it.graph().is_same_network(graph))?;
        Some(replay(request, plan).titled(title))
    });
    replay_data(
        graph,
        Some(&caption(request, report)),
        &Vec::from_iter(replays),
    )
}

/// Runs an execution as `simulate` would.
fn replay(request: &Request, plan: &Plan) -> Replay {
    let (mut recording, mut steps) = (Recording::default(), Steps::new(plan));
    let (Continue(outcome) | Break(outcome)) = simulate_attempts(
        plan,
        || false,
        |step, failed| recording.add(step.into(), failed),
        |step| steps.push(step),
    );
    let run = result::of_outcome(plan, &outcome, Some(request.settings_of(plan)), &[]);
    Replay::new(&run, &recording, request.replay(plan)).with_steps(&run, steps)
}

/// A curve and the best of all algorithms, as a plot and as a page with that plot.
pub fn curve_pictures(
    curve: &Curve,
    optimal: &[Optimum],
    title: &str,
    sample: Option<u64>,
) -> (String, String) {
    let point = |it: &Point| {
        let bound = it.report.plan.bound();
        TradeoffPoint::new(it.algorithm(), it.measured(), bound, it.frontier)
            .with_unbounded_time(it.cost().is_some() && it.time().is_none())
    };
    let best = |it: &Optimum| {
        TradeoffPoint::new(it.name().into(), Some(it.worst), Bound::default(), false)
    };
    let mut points = Vec::from_iter(curve.points.iter().map(point));
    points.extend(optimal.iter().map(best));
    let plot = curve.svg_with(title, optimal);
    let caption = match sample {
        Some(size) => format!("{title}; a sample of {}", count(size, "execution")),
        None => title.to_owned(),
    };
    let page = tradeoff_page_around(&plot, &caption, &points);
    (plot, page)
}
