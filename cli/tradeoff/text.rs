//! The curve as a table, for people.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use rdv_analysis::{Coverage, Curve, Point, Search};

use crate::{
    check::{request::Request, text},
    model_args::ModelArgs,
    terminal::{count, plain, write_table},
};

pub fn write(
    out: &mut impl Write,
    request: &Request,
    curve: &Curve,
    search: &Search,
) -> io::Result<()> {
    let setting = text::setting(&curve.points[0].report.plan);
    let caveats = caveats(curve);
    writeln!(
        out,
        "Worst time (rounds) and cost (moves) for {setting}{caveats}.\n"
    )?;
    let header = ["  algorithm", "time", "", "proven", "cost", "", "proven"].map(String::from);
    let rows = [header.into()]
        .into_iter()
        .chain(curve.points.iter().map(row));
    write_table(out, &rows.collect::<Vec<_>>())?;
    writeln!(
        out,
        "\n* On the Pareto frontier: no other algorithm here is better in time or cost, and as good in the other."
    )?;
    if let Some(size) = search.sample {
        let (size, seed) = (count(size, "execution"), search.seed);
        writeln!(
            out,
            "Each row is a sample of {size} with --seed {seed}; the true worst cases may be worse."
        )?;
    }
    for Point { report, .. } in &curve.points {
        let algorithm = report.plan.algorithm();
        if report.coverage == Coverage::UpToMaxDelay || report.plan.program().scheme().is_none() {
            writeln!(
                out,
                "{}: {}",
                plain(&algorithm),
                text::range(report).replace('\n', " ")
            )?;
        }
        if let Some(found) = &report.counterexample {
            let model = ModelArgs {
                algorithm: Some(algorithm.clone()),
                max_cost: None,
                ..request.model.clone()
            };
            let request = Request {
                model,
                ..request.clone()
            };
            writeln!(
                out,
                "{}",
                plain(&format!(
                    "{algorithm} fails its check: {}.",
                    text::fault(report, found)
                ))
            )?;
            writeln!(out, "  {}", request.replay(&found.plan))?;
        }
    }
    Ok(())
}

/// What the points do not show, as clauses to end a title with.
pub fn caveats(curve: &Curve) -> String {
    let partial = |point: &&Point| point.report.coverage == Coverage::UpToMaxDelay;
    let mut ranges = BTreeMap::<u64, Vec<String>>::new();
    for point in curve.points.iter().filter(partial) {
        let names = ranges.entry(point.report.max_delay).or_default();
        names.push(point.algorithm());
    }
    let ranges = ranges.iter().map(|(last, names)| match names.len() {
        all if all == curve.points.len() => format!("; only delays up to {last}"),
        _ => format!("; only delays up to {last} for {}", names.join(", ")),
    });
    let unbounded = curve.points.iter().map(|point| &point.report);
    let unbounded = unbounded.filter(|report| report.all_met && report.time_unbounded);
    let unbounded = unbounded.map(|report| {
        format!(
            "; the worst time of {} has no bound",
            report.plan.algorithm()
        )
    });
    plain(&ranges.chain(unbounded).collect::<String>())
}

fn row(point: &Point) -> Vec<String> {
    let (plan, time, cost) = (&point.report.plan, point.time(), point.cost());
    let missing = if cost.is_some() { "unbounded" } else { "fails" };
    let cells = |measured: Option<u64>, proven: Option<u64>| {
        [
            measured.map_or(missing.into(), |value| value.to_string()),
            measured
                .map(|value| text::in_units_of_e(plan, value))
                .unwrap_or_default(),
            proven.map_or("-".into(), |value| value.to_string()),
        ]
    };
    let name = format!(
        "{} {}",
        if point.frontier { '*' } else { ' ' },
        plain(&point.algorithm())
    );
    let cells = cells(time, plan.bound().time)
        .into_iter()
        .chain(cells(cost, plan.bound().cost));
    [name].into_iter().chain(cells).collect()
}
