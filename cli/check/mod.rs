//! `rdv check`: the worst that an adversary can do to an algorithm.

pub mod json;
pub mod meter;
mod page;
pub mod request;
pub mod text;

use std::{
    io::{self, BufWriter, StdoutLock, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::Result;
use clap::Args;

use self::request::{Request, SearchArgs};
use crate::{output_file::OutputFile, terminal};

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    request: Request,
    #[command(flatten)]
    search: SearchArgs,
    /// Fail if some execution takes more than ROUNDS
    #[arg(long, value_name = "ROUNDS", help_heading = "Adversary")]
    claim_time: Option<u64>,
    /// Fail if some execution costs more than MOVES
    #[arg(long, value_name = "MOVES", help_heading = "Adversary")]
    claim_cost: Option<u64>,
    /// Print the result as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write a page that replays the worst cases, or the counterexample, to FILE
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,
}

pub fn run(args: CheckArgs) -> Result<ExitCode> {
    let (planner, settings) = args.request.load()?;
    if args.html.is_some() {
        rdv_dashboard::check_size(planner.graph())?;
    }
    let page_file = args.html.map(OutputFile::open).transpose()?;
    let mut search = args.search.search();
    (search.claim.time, search.claim.cost) = (args.claim_time, args.claim_cost);
    let report =
        meter::with_progress(|told| rdv_analysis::check_with(&planner, &settings, &search, told))?;
    terminal::warn(report.plan.warnings());
    let status = conclude(report.holds(), |out| match args.json {
        true => writeln!(out, "{}", json::of_report(&args.request, &report, &search)),
        false => text::write(out, &args.request, &report, &search),
    })?;
    if let Some(mut file) = page_file {
        file.write_all(page::of_report(&planner, &args.request, &report)?.as_bytes())?;
    }
    Ok(status)
}

/// Prints a result. A closed pipe is no error, so that the exit status still tells the verdict.
pub fn conclude(
    holds: bool,
    write: impl FnOnce(&mut BufWriter<StdoutLock>) -> io::Result<()>,
) -> Result<ExitCode> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ if holds => Ok(ExitCode::SUCCESS),
        _ => Ok(ExitCode::FAILURE),
    }
}
