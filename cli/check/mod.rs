//! `rdv check`: the worst that an adversary can do to an algorithm.

mod args;
pub mod json;
pub mod meter;
mod page;
pub mod request;
mod table;
pub mod text;

use std::{
    io::{self, BufWriter, StdoutLock, Write},
    process::ExitCode,
};

use anyhow::Result;
use rdv_analysis::{Claims, Report, Search};
use rdv_topology::Family;

pub use self::args::CheckArgs;
use self::request::Request;
use crate::{output_file::OutputFile, terminal};

/// All of a check but the algorithm.
struct Adversary {
    family: Family,
    search: Search,
    claims: Claims,
}

impl Adversary {
    fn check(&self, request: &Request) -> Result<Report> {
        let settings = rdv_plan::request::settings(&request.settings()?)?;
        terminal::warn(settings.script_warnings());
        Ok(meter::with_progress(|told| {
            rdv_analysis::check_family(&self.family, &settings, &self.search, &self.claims, told)
        })?)
    }
}

pub fn run(args: CheckArgs) -> Result<ExitCode> {
    let (mut request, search, claims) = (args.request()?, args.search(), args.claims());
    let family = request.topology.load_family()?;
    request.graph_varies = family.count() > 1 || search.all_ports;
    let adversary = Adversary {
        family,
        search,
        claims,
    };
    if let Some(algorithms) = args.rows() {
        return table::run(&args, &adversary, &request, algorithms);
    }
    if args.html.is_some() {
        rdv_dashboard::check_size(&adversary.family.graph(0))?;
    }
    let page_file = args.html.map(OutputFile::open).transpose()?;
    let report = adversary.check(&request)?;
    terminal::warn(&report.warnings);
    let status = conclude(report.holds(), |out| match args.json {
        true => writeln!(out, "{}", json::of_report(&request, &report, &search)),
        false => text::write(out, &request, &report, &search),
    })?;
    if let Some(mut file) = page_file {
        file.write_all(page::of_report(&request, &report)?.as_bytes())?;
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
