//! The curve as a plot, and as a page.

use std::path::Path;

use rdv_analysis::{Curve, Point, Search};
use rdv_dashboard::{TradeoffPoint, tradeoff_page_around};
use rdv_optimal::Frontier;
use rdv_plan::Bound;

use super::{
    optimum::{name, worst},
    text::caveats,
};
use crate::{check::request::Request, terminal::count};

pub fn svg(request: &Request, curve: &Curve, optimal: Option<&Frontier>) -> String {
    let mut plotted = curve.plotted();
    let points = optimal.into_iter().flat_map(|frontier| &frontier.points);
    plotted.optimal = points
        .map(|it| rdv_plot::Optimum {
            worst: worst(it),
            proven: it.proven,
        })
        .collect();
    rdv_plot::Plot::new(&plotted, &title(request, curve)).to_string()
}

pub fn page(
    request: &Request,
    curve: &Curve,
    search: &Search,
    optimal: Option<&Frontier>,
) -> String {
    let point = |it: &Point| {
        TradeoffPoint::new(
            it.algorithm(),
            it.measured(),
            it.report.plan.bound(),
            it.frontier,
        )
        .with_unbounded_time(it.cost().is_some() && it.time().is_none())
    };
    let best = optimal.into_iter().flat_map(|frontier| &frontier.points);
    let best = best.map(|it| {
        TradeoffPoint::new(
            name(it).to_owned(),
            Some(worst(it)),
            Bound::default(),
            false,
        )
    });
    let points: Vec<TradeoffPoint> = curve.points.iter().map(point).chain(best).collect();
    let sample = search
        .sample
        .map(|size| format!("; a sample of {}", count(size, "execution")));
    let caption = [title(request, curve), sample.unwrap_or_default()].concat();
    tradeoff_page_around(&svg(request, curve, optimal), &caption, &points)
}

fn title(request: &Request, curve: &Curve) -> String {
    let plan = &curve.points[0].report.plan;
    let model = match (plan.simultaneous(), plan.parachute()) {
        (true, _) => "simultaneous start",
        (_, true) => "parachute model",
        _ => "dormant agents",
    };
    let topology = Path::new(&request.topology.source)
        .file_stem()
        .unwrap_or_default();
    format!(
        "{}, {} nodes, L = {}, {model}{}",
        topology.display(),
        plan.nodes().len(),
        plan.labels(),
        caveats(curve)
    )
}
