//! A check's result for people.

use std::io::{self, Write};

use indicatif::HumanCount;
use rdv_analysis::{Counterexample, Coverage, Report, Search};
use rdv_plan::{End, Plan};

use super::request::Request;
use crate::terminal::{count, plain, write_table};

pub fn write(
    out: &mut impl Write,
    request: &Request,
    report: &Report,
    search: &Search,
) -> io::Result<()> {
    let executions = count(HumanCount(report.executions), "execution");
    match &report.counterexample {
        Some(found) => write_counterexample(out, request, report, found)?,
        None => writeln!(out, "{}", verdict(report))?,
    }
    write_worst_cases(out, request, report)?;
    writeln!(out, "\n{}", method(&report.plan))?;
    match report.coverage {
        Coverage::Sample => writeln!(
            out,
            "This is a sample of {executions} with --seed {}; the true worst cases may be worse.",
            search.seed
        )?,
        _ if report.holds() => {}
        _ => writeln!(out, "{executions} were covered.")?,
    }
    writeln!(out, "{}", range(report))
}

/// The verdict in one line, which claims nothing about executions that were not covered.
pub fn verdict(report: &Report) -> String {
    let executions = count(HumanCount(report.executions), "execution");
    let but = match report.time_unbounded {
        true => ", but the worst time has no bound",
        false => "",
    };
    match (&report.counterexample, report.coverage) {
        (Some(found), _) => format!("The check fails: {}.", plain(&fault(report, found))),
        (None, Coverage::Sample) => format!(
            "No counterexample in a sample of {executions} with delays up to {}{but}.",
            report.max_delay
        ),
        (None, Coverage::Complete) => {
            format!("The check holds{but}: the agents meet in all {executions}.")
        }
        (None, _) => format!(
            "The check holds for delays up to {}{but}: the agents meet in all {executions}.",
            report.max_delay
        ),
    }
}

pub fn write_counterexample(
    out: &mut impl Write,
    request: &Request,
    report: &Report,
    found: &Counterexample,
) -> io::Result<()> {
    let among = if report.coverage == Coverage::Sample {
        " in the sample"
    } else {
        ""
    };
    writeln!(out, "{}", verdict(report))?;
    writeln!(out, "\nThe smallest counterexample{among}:")?;
    for start in found.plan.starts() {
        let node = plain(&found.plan.graph().describe(start.node));
        let late = (start.delay > 0).then(|| format!(", {} late", count(start.delay, "round")));
        writeln!(
            out,
            "  label {} from {node}{}",
            start.label,
            late.unwrap_or_default()
        )?;
    }
    writeln!(out, "  {}", request.replay(&found.plan))
}

/// What goes wrong in a counterexample.
pub fn fault(report: &Report, found: &Counterexample) -> String {
    let (outcome, round) = (&found.outcome, found.outcome.round);
    let excess = |value: u64, unit, allowed: Option<u64>, proven| {
        let source = if allowed == proven {
            "proven"
        } else {
            "claimed"
        };
        let allowed = allowed.filter(|&allowed| value > allowed)?;
        Some(format!(
            "the agents need {} to meet, over the {source} {allowed}",
            count(value, unit)
        ))
    };
    match &outcome.end {
        End::Failed { label, cause } => format!("label {label} fails in round {round}: {cause}"),
        End::NotMet if found.plan.max_rounds() == Some(round.0) => {
            format!("the agents have not met by round {round}")
        }
        End::NotMet => format!("the agents halt apart, and nobody moves after round {round}"),
        End::Met { .. } => {
            let (allowed, proven) = (report.allowed, report.plan.bound());
            let slow = excess(outcome.time, "round", allowed.time, proven.time);
            let dear = excess(outcome.cost, "move", allowed.cost, proven.cost);
            slow.or(dear).expect("agents that meet refute a bound")
        }
    }
}

fn write_worst_cases(out: &mut impl Write, request: &Request, report: &Report) -> io::Result<()> {
    let (Some(time), Some(cost)) = (&report.worst_time, &report.worst_cost) else {
        return Ok(());
    };
    writeln!(
        out,
        "{}",
        if report.all_met {
            ""
        } else {
            "\nOf the executions in which they do meet:"
        }
    )?;
    let bound = report.plan.bound();
    let rows = [
        ("time", time, "round", bound.time),
        ("cost", cost, "move", bound.cost),
    ];
    let mut rows = rows.map(|(name, worst, unit, proven)| {
        vec![
            format!("  worst {name}"),
            count(worst.value, unit),
            in_units_of_e(&report.plan, worst.value),
            proven.map_or("no proven bound".into(), |bound| {
                format!("proven at most {bound}")
            }),
        ]
    });
    if report.time_unbounded {
        rows[0][3] = format!("with delays up to {}; no bound beyond", report.max_delay);
    }
    write_table(out, &rows)?;
    writeln!(out, "\n  slowest  {}", request.replay(&time.plan))?;
    writeln!(out, "  dearest  {}", request.replay(&cost.plan))
}

/// Such as "2.5 E". It is empty for exploration by doubling, which has no E.
pub fn in_units_of_e(plan: &Plan, value: u64) -> String {
    let units = plan
        .exploration_rounds()
        .map(|rounds| value as f64 / rounds as f64);
    units
        .map(|units| format!("{units:.1} E"))
        .unwrap_or_default()
}

pub fn method(plan: &Plan) -> String {
    format!(
        "Algorithm {} for {}.",
        plain(&plan.algorithm()),
        setting(plan)
    )
}

pub fn setting(plan: &Plan) -> String {
    let rounds = plan
        .exploration_rounds()
        .map(|rounds| format!(" in E = {}", count(rounds, "round")));
    format!(
        "labels up to {} on {} nodes, exploring by {}{}",
        plan.labels(),
        plan.nodes().len(),
        plan.exploration(),
        rounds.unwrap_or_default()
    )
}

/// The delays that were tried, and the horizon.
pub fn range(report: &Report) -> String {
    let last = report.max_delay;
    let delays = match report.coverage {
        _ if report.plan.simultaneous() => "Both agents wake in the same round.".to_owned(),
        Coverage::Complete if report.time_unbounded => {
            format!("Delays from 0 to {last} (--max-delay); longer ones only put a meeting off.")
        }
        Coverage::Complete => {
            format!("Delays from 0 to {last} (--max-delay), which are all that can matter.")
        }
        Coverage::Sample => format!("Delays from 0 to {last} (--max-delay)."),
        _ => format!("Only delays from 0 to {last} (--max-delay); a longer one may do worse."),
    };
    let mut lines = vec![delays];
    if let Some(enough) = report.sufficient_delay.filter(|&enough| enough > last) {
        lines.push(format!(
            "Delays up to {enough} can matter; --max-delay {enough} tries them all."
        ));
    }
    if report.time_unbounded {
        lines.push(
            "An agent can halt without finding the other, so the time grows with the delay.".into(),
        );
    }
    if let Some(rounds) = report.plan.max_rounds() {
        lines.push(format!(
            "An execution is given up after round {rounds} (--max-rounds)."
        ));
    }
    lines.join("\n")
}
