//! `rdv check` on many algorithms, with a row for each.

use std::{io::Write, path::Path, process::ExitCode, sync::Arc};

use anyhow::Result;
use rdv_words::{
    Request,
    check::table::{Row, as_json, write_csv, write_text},
};

use super::{Adversary, CheckArgs, check, meter::OnInterrupt};
use crate::{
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
    request.model.algorithm = algorithm;
    let report = check(adversary, &mut request, OnInterrupt::Abandon).transpose();
    report
        .map(|it| rdv_flags::check::row(request, it))
        .transpose()
}
