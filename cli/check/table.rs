//! `rdv check` on many algorithms, with a row for each.

use std::{io::Write, path::Path, process::ExitCode, sync::Arc};

use anyhow::{Error, Result};
use rdv_analysis::CheckError;
use rdv_plan::PlanError;
use rdv_words::{
    Request,
    check::table::{Row, as_json, write_csv, write_text},
};

use super::{Adversary, CheckArgs, meter::OnInterrupt};
use crate::{
    input_file::is_script,
    interrupt,
    output_file::OutputFile,
    terminal::{self, conclude},
};

pub fn run(
    args: &CheckArgs,
    adversary: &Arc<Adversary>,
    request: &Request,
    algorithms: Vec<Option<String>>,
) -> Result<ExitCode> {
    let file = args.csv.clone().filter(|path| path != Path::new("-"));
    let file = file.map(OutputFile::open).transpose()?;
    interrupt::catch_sparing_children()?;
    let all = algorithms.len();
    let rows = algorithms
        .into_iter()
        .take_while(|_| !interrupt::is_requested());
    let rows = rows.map_while(|it| row(adversary, request, it).transpose());
    let rows = rows.collect::<Result<Vec<_>>>()?;
    if rows.len() < all {
        let (done, all) = (rows.len(), terminal::count(all, "algorithm"));
        terminal::note(format_args!(
            "interrupted after {done} of {all}; the others have no row"
        ));
    }
    let prints_csv = args.csv.is_some() && file.is_none();
    if let Some(mut file) = file {
        write_csv(&mut file, &rows)?;
    }
    interrupt::while_printing(|| {
        conclude(rows.iter().all(Row::holds), |out| {
            if args.json {
                writeln!(out, "{}", as_json(&rows))
            } else if prints_csv {
                write_csv(out, &rows)
            } else {
                write_text(out, &rows)
            }
        })
    })
}

/// `None` if it was interrupted.
fn row(
    adversary: &Arc<Adversary>,
    request: &Request,
    algorithm: Option<String>,
) -> Result<Option<Row>> {
    let mut request = request.clone();
    request.model.algorithm.clone_from(&algorithm);
    let report = match adversary
        .check(&mut request, OnInterrupt::Abandon)
        .transpose()
    {
        None => return Ok(None),
        Some(Err(error)) if is_in_the_flags(&error) => return Err(error),
        Some(report) => report.map_err(|error| format!("{error:#}")),
    };
    terminal::warn(report.iter().flat_map(|report| &report.warnings));
    let resolved = report.as_ref().ok().map(|it| it.plan.algorithm());
    let given = algorithm.filter(|name| is_script(name) || resolved.is_none());
    Ok(Some(Row {
        algorithm: given.or(resolved).unwrap_or_default(),
        request,
        report,
    }))
}

/// Whether it would be the same for every algorithm.
fn is_in_the_flags(error: &Error) -> bool {
    use CheckError::{
        ClaimTooLarge, Hopeless, NoMemory, OnGraph, Plan, TooLarge, TooMany, WalksTooLong,
    };
    use PlanError::{Algorithm, AnonymousBuiltin, DoublingWithOwnAgent, Overflow, Script};
    let mut error = error.downcast_ref::<CheckError>();
    if let Some(OnGraph(_, _, cause)) = error {
        error = Some(cause);
    }
    error.is_some_and(|error| {
        !matches!(
            error,
            Plan(Script(_) | Algorithm(_) | Overflow(_) | DoublingWithOwnAgent | AnonymousBuiltin)
                | ClaimTooLarge
                | Hopeless(_)
                | NoMemory
                | TooLarge(_)
                | TooMany(_)
                | WalksTooLong(_)
        )
    })
}
