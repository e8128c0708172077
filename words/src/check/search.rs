//! What only a search of all schedules has to say.

use std::io::{self, Write};

use rdv_analysis::{Coverage, Cut, CutCause, Report, Witness, limits::DEFAULT_SEARCH_BYTES};

use super::text::{Limits, commands, succeed};
use crate::{
    Request, cells,
    phrase::{count, grouped, only_if, plain, size, write_table},
};

/// The verdict on a search of so many `states` that has found no counterexample.
pub(super) fn verdict(request: &Request, report: &Report, states: u64) -> String {
    let Limits {
        graphs,
        delays,
        coins,
        ports,
    } = Limits::of(report);
    let (states, powers) = (count(grouped(states), "state"), &request.settings.adversary);
    let schedules = format!("every schedule within --adversary {}", plain(powers));
    let delays = only_if(!report.plan.simultaneous(), delays);
    if let Some(Cut { rounds, .. }) = report.cut {
        let runs = if powers.is_empty() {
            "every execution"
        } else {
            &schedules
        };
        let covered = match rounds {
            0 => "No round is covered from every start.".to_owned(),
            _ => format!("That covers {runs} up to round {rounds}{delays}{coins}{ports}."),
        };
        return format!(
            "The check is undecided: no counterexample was found in {states}{graphs}. {covered}"
        );
    }
    let all = match powers.is_empty() {
        true => format!("in all {}", count(grouped(report.executions), "execution")),
        false => format!(
            "under {schedules}, from all {}",
            count(grouped(report.executions), "start")
        ),
    };
    let but = match (report.time_unbounded, report.cost_unbounded) {
        (true, true) => ", but the worst time and cost have no bound",
        (true, false) => ", but the worst time has no bound",
        (false, true) => ", but the worst cost has no bound",
        (false, false) => "",
    };
    let delays = format!(" for delays up to {}", report.max_delay);
    let delays = only_if(report.coverage == Coverage::UpToMaxDelay, delays);
    let succeed = succeed(report);
    format!("The check holds{delays}{coins}{but}: {succeed} {all}{graphs}{ports} ({states}).")
}

/// Why the search has stopped short, and what to do about it.
pub(super) fn advice(request: &Request, cut: &Cut) -> Vec<String> {
    let why = match cut.cause {
        CutCause::Rounds => format!(
            "The search stopped after round {}, where it still found new states; {}a larger --max-rounds lets it go on.",
            cut.rounds,
            only_if(cut.growing.is_some(), "if they are finite, ")
        ),
        CutCause::Memory => format!(
            "The search stopped at its limit of {} of memory; a larger --max-memory lets it go on.",
            size(request.search.max_memory.unwrap_or(DEFAULT_SEARCH_BYTES))
        ),
        _ => "The search was interrupted.".to_owned(),
    };
    let growth = cut.growing.as_deref().map(|part| {
        let fix = match part {
            "view.round" => "Do not read it; count in `this`, and only as far as the agent needs",
            _ if part.contains('.') => "If it has no bound, give it one: stop counting at a limit, or count modulo a number",
            _ => "Check an agent that keeps drawing with --sample N",
        };
        format!("States do not recur while {} keeps growing. {fix}.", plain(part))
    });
    [why].into_iter().chain(growth).collect()
}

/// The word for a cause in JSON and CSV.
pub(super) fn cut_by(cut: &Cut) -> &'static str {
    match cut.cause {
        CutCause::Rounds => "max-rounds",
        CutCause::Memory => "max-memory",
        _ => "interrupt",
    }
}

/// Those of a search that holds and was not cut. Under a judge with `often` there is only the memory.
pub(super) fn write_worst_cases(
    out: &mut impl Write,
    request: &Request,
    report: &Report,
) -> io::Result<()> {
    let row =
        |name: &str, worst: &Option<Witness>, words: fn(u64) -> String, is_unbounded: bool| {
            let unbounded = is_unbounded
                .then(|| "no bound: the adversary can make it as large as it likes".into());
            let value = worst.as_ref().map(|it| words(it.value)).or(unbounded)?;
            Some(cells![format!("  worst {name}"), value])
        };
    let figures = [
        row(
            "time",
            &report.worst_time,
            |it| count(it, "round"),
            report.time_unbounded,
        ),
        row(
            "cost",
            &report.worst_cost,
            |it| count(it, "move"),
            report.cost_unbounded,
        ),
        row(
            "rest",
            &report.worst_rest_round,
            |it| format!("round {it}"),
            report.rest_unbounded,
        ),
        row(
            "memory",
            &report.worst_memory_bits,
            |it| count(it, "bit"),
            false,
        ),
    ];
    let figures = Vec::from_iter(figures.into_iter().flatten());
    for rows in [figures, commands(request, report)] {
        if !rows.is_empty() {
            writeln!(out)?;
            write_table(out, &rows)?;
        }
    }
    Ok(())
}
