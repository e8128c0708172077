//! The checks of many algorithms, with a row for each.

use std::io::{self, Write};

use rdv_analysis::{Coverage, Loop, Report, Witness};
use rdv_plan::Plan;
use serde_json::{Value, json};

use super::{json, search::cut_by, text};
use crate::{
    Request, cells,
    phrase::{count, only_if, plain, plain_lines, write_table},
};

const COLUMNS: [&str; 27] = [
    "algorithm",
    "verdict",
    "coverage",
    "graphs",
    "executions",
    "worst_time",
    "worst_cost",
    "worst_memory",
    "mean_time",
    "mean_cost",
    "fault",
    "replay",
    "one_numbering",
    "all_listening",
    "undecided",
    "refused_by",
    "states",
    "time_unbounded",
    "cost_unbounded",
    "rounds_covered",
    "cut_by",
    "growing",
    "loop_first",
    "loop_last",
    "worst_rest_round",
    "rest_unbounded",
    "worst_memory_bits",
];

/// The check of one algorithm.
pub struct Row {
    /// Its name in the table.
    pub algorithm: String,
    /// What was asked, with this algorithm.
    pub request: Request,
    /// Or why the algorithm could not be checked.
    pub report: Result<Report, String>,
}

impl Row {
    /// Whether the algorithm was checked, and has no counterexample.
    pub fn holds(&self) -> bool {
        self.report.as_ref().is_ok_and(Report::holds)
    }

    fn verdict(&self) -> &'static str {
        match &self.report {
            Ok(report) if report.holds() && report.cut.is_some() => "undecided",
            Ok(report) if report.holds() => "holds",
            Ok(_) => "fails",
            Err(_) => "error",
        }
    }

    fn fault(&self) -> Option<String> {
        match &self.report {
            Ok(report) => Some(text::fault(report, report.counterexample.as_ref()?)),
            Err(error) => Some(error.clone()),
        }
    }

    fn json(&self) -> Value {
        let mut row = match &self.report {
            Ok(report) => json::of_report(&self.request, report),
            Err(_) => json!({"algorithm": self.algorithm}),
        };
        row["verdict"] = self.verdict().into();
        row["error"] = json!(self.report.as_ref().err());
        row
    }

    fn cells(&self) -> [String; COLUMNS.len()] {
        let of = |cell: &dyn Fn(&Report) -> Option<String>| {
            self.report.as_ref().ok().and_then(cell).unwrap_or_default()
        };
        let replay = |plan: &Plan| self.request.portable_replay(plan);
        [
            self.algorithm.clone(),
            self.verdict().to_owned(),
            of(&|it| Some(json::coverage(it).to_owned())),
            of(&|it| Some(it.graphs.to_string())),
            of(&|it| Some(it.executions.to_string())),
            of(&|it| value(&it.worst_time)),
            of(&|it| value(&it.worst_cost)),
            of(&|it| value(&it.worst_memory)),
            of(&|it| Some(it.mean_time?.value.to_string())),
            of(&|it| Some(it.mean_cost?.value.to_string())),
            self.fault().unwrap_or_default(),
            of(&|it| Some(replay(&it.counterexample.as_ref()?.plan))),
            of(&|it| Some(it.one_numbering.to_string())),
            of(&|it| Some(it.all_listening.to_string())),
            of(&|it| Some(it.undecided.to_string())),
            of(&|it| it.counterexample.as_ref()?.outcome.refused_by()),
            of(&|it| Some(it.states?.to_string())),
            of(&|it| Some(it.time_unbounded.to_string())),
            of(&|it| Some(it.cost_unbounded.to_string())),
            of(&|it| Some(it.cut.as_ref()?.rounds.to_string())),
            of(&|it| Some(cut_by(it.cut.as_ref()?).to_owned())),
            of(&|it| it.cut.as_ref()?.growing.clone()),
            of(&|it| Some(lap(it)?.first.to_string())),
            of(&|it| Some(lap(it)?.last.to_string())),
            of(&|it| value(&it.worst_rest_round)),
            of(&|it| Some(it.rest_unbounded.to_string())),
            of(&|it| value(&it.worst_memory_bits)),
        ]
    }
}

fn lap(report: &Report) -> Option<&Loop> {
    report.counterexample.as_ref()?.repeats.as_ref()
}

fn value(witness: &Option<Witness>) -> Option<String> {
    witness.as_ref().map(|it| it.value.to_string())
}

/// For programs.
pub fn as_json(rows: &[Row]) -> Value {
    json!({"checks": Vec::from_iter(rows.iter().map(Row::json))})
}

/// For a spreadsheet.
pub fn write_csv(out: &mut impl Write, rows: &[Row]) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(COLUMNS)?;
    // A spreadsheet would run a cell that begins like a formula, and students name the files.
    let guarded = |cell: String| rdv_topology::guard_cell(&cell).into_owned();
    for row in rows {
        table.write_record(row.cells().map(guarded))?;
    }
    out.write_all(&table.into_inner().map_err(|it| it.into_error())?)
}

/// For people: the table, and below it what went wrong.
pub fn write_text(out: &mut impl Write, rows: &[Row]) -> io::Result<()> {
    let reports = || rows.iter().filter_map(|row| row.report.as_ref().ok());
    let has_memory = reports().any(|it| it.worst_memory_bits.is_some());
    let has_rest = reports().any(|it| it.worst_rest_round.is_some() || it.rest_unbounded);
    let mut table = vec![cells!["algorithm", "verdict", "worst time", "worst cost"]];
    table[0].extend(has_rest.then(|| "worst rest".into()));
    table[0].extend(has_memory.then(|| "worst memory".into()));
    for row in rows {
        let mut cells = vec![plain(&row.algorithm), row.verdict().to_owned()];
        let unrefuted = row.report.as_ref().ok().filter(|it| it.holds());
        if let Some(cut) = unrefuted.and_then(|it| it.cut.as_ref()) {
            cells[1] += &format!(" after round {}", cut.rounds);
        } else if let Some(report) = unrefuted {
            cells[1] += &match report.coverage {
                Coverage::Complete => String::new(),
                Coverage::UpToMaxDelay => format!(" for delays up to {}", report.max_delay),
                Coverage::OneSeed => " for this --seed".into(),
                Coverage::UpToMaxRounds => " as far as it was played".into(),
                _ => " in the sample".into(),
            };
            cells[1] += &only_if(
                report.undecided > 0,
                format!(", {} undecided", report.undecided),
            );
            cells[1] += only_if(report.one_numbering, ", one port numbering");
            cells[1] += only_if(report.all_listening > 0, ", all may listen for ever");
            let cell = |worst, is_unbounded| match is_unbounded {
                true => "no bound".into(),
                false => value(worst).unwrap_or_default(),
            };
            cells.push(cell(&report.worst_time, report.time_unbounded));
            cells.push(cell(&report.worst_cost, report.cost_unbounded));
            cells.extend(has_rest.then(|| cell(&report.worst_rest_round, report.rest_unbounded)));
            cells.extend(value(&report.worst_memory_bits).map(|bits| count(bits, "bit")));
        }
        table.push(cells);
    }
    write_table(out, &table)?;
    for row in rows {
        if let Some(fault) = row.fault() {
            writeln!(out, "\n{}: {}", plain(&row.algorithm), plain_lines(&fault))?;
        }
        let Ok(report) = &row.report else { continue };
        if let Some(found) = &report.counterexample {
            text::write_story(out, &row.request, report, found)?;
        }
        let advice = text::advice(&row.request, report);
        if !advice.is_empty() {
            writeln!(out, "\n{}: {}", plain(&row.algorithm), advice.join("\n  "))?;
        }
    }
    let held = rows.iter().filter(|row| row.verdict() == "holds").count();
    let all = count(rows.len(), "algorithm");
    writeln!(out, "\nThe check holds for {held} of {all}.")
}
