//! The curve as a plot, and as a page.

use std::path::Path;

use rdv_analysis::{Curve, Point, Search};
use rdv_dashboard::{TradeoffPoint, tradeoff_page};

use super::text::caveats;
use crate::{check::request::Request, terminal::count};

pub fn svg(request: &Request, curve: &Curve) -> String {
    curve.svg(&title(request, curve))
}

pub fn page(request: &Request, curve: &Curve, search: &Search) -> String {
    let point = |it: &Point| {
        TradeoffPoint::new(
            it.algorithm(),
            it.measured(),
            it.report.plan.bound(),
            it.frontier,
        )
        .with_unbounded_time(it.cost().is_some() && it.time().is_none())
    };
    let points: Vec<TradeoffPoint> = curve.points.iter().map(point).collect();
    let sample = search
        .sample
        .map(|size| format!("; a sample of {}", count(size, "execution")));
    let caption = [title(request, curve), sample.unwrap_or_default()].concat();
    tradeoff_page(&caption, curve.exploration_rounds(), &points)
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
