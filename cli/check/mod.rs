//! `rdv check`: the worst that an adversary can do to an algorithm.

pub mod memory;
pub mod meter;
mod table;

use std::{io::Write, process::ExitCode, sync::Arc};

use anyhow::Result;
use rdv_analysis::Report;
use rdv_dashboard::internal::{check_page, check_replay};
pub use rdv_flags::check::CheckArgs;
use rdv_flags::check::{Adversary, read_settings};
use rdv_words::{
    Request,
    check::{json, text},
};

use self::meter::OnInterrupt;
use crate::{
    interrupt,
    output_file::OutputFile,
    terminal::{self, conclude},
};

/// Reads the request's algorithm into its settings, and checks it. `None` if that was abandoned.
fn check(
    adversary: &Arc<Adversary>,
    request: &mut Request,
    on_interrupt: OnInterrupt,
) -> Result<Option<Report>> {
    let settings = read_settings(request)?;
    let (adversary, search) = (adversary.clone(), request.search);
    let report = meter::until_interrupted(on_interrupt, move |told, gauge| {
        adversary.check(&settings, &search, told, gauge)
    })?;
    Ok(report.transpose()?)
}

pub fn run(args: CheckArgs) -> Result<ExitCode> {
    let (mut request, adversary) = args.prepare()?;
    let adversary = Arc::new(adversary);
    if let Some(algorithms) = args.rows() {
        return table::run(&args, &adversary, &request, algorithms);
    }
    if args.html.is_some() {
        let graph = adversary.family.graph(0);
        check_replay(&graph, request.search.agents_on(&graph)?)?;
    }
    let page_file = args.html.map(OutputFile::open).transpose()?;
    // Only a search has something to give when it is cut short.
    if request.search.max_memory.is_some() {
        interrupt::catch_sparing_children()?;
    }
    let report = check(&adversary, &mut request, OnInterrupt::Stop)?;
    let report = report.expect("a check that is stopped is waited for");
    terminal::warn(&report.warnings);
    let status = interrupt::while_printing(|| {
        conclude(report.holds(), |out| match args.json {
            true => writeln!(out, "{}", json::of_report(&request, &report)),
            false => text::write(out, &request, &report),
        })
    })?;
    if let Some(mut file) = page_file {
        file.write_all(check_page(&request, &report)?.as_bytes())?;
    }
    Ok(status)
}
