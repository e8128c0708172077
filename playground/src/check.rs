//! `check`, on the caller's thread.

use anyhow::Result;
use rdv_analysis::{Gauge, Report};
use rdv_dashboard::internal::{check_data, check_replay};
use rdv_flags::{
    Host,
    check::{Adversary, CheckArgs, read_settings, row},
};
use rdv_words::{
    Request,
    check::{json, table, text},
};

use crate::{answer::Answer, boundary, host::Page};

pub fn run(answer: &mut Answer, args: &CheckArgs, draws: bool) -> Result<()> {
    let (mut request, adversary) = args.prepare()?;
    if let Some(algorithms) = args.rows() {
        let rows = algorithms.into_iter().map(|algorithm| {
            let mut request = request.clone();
            request.model.algorithm = algorithm;
            let report = check(&adversary, &mut request);
            row(request, report)
        });
        let rows = rows.collect::<Result<Vec<_>>>()?;
        answer.result = table::as_json(&rows);
        return Ok(answer.write_text(|out| table::write_text(out, &rows))?);
    }
    if draws {
        let graph = adversary.family.graph(0);
        check_replay(&graph, request.search.agents_on(&graph)?)?;
    }
    let report = check(&adversary, &mut request)?;
    Page.warn(&report.warnings);
    answer.result = json::of_report(&request, &report);
    answer.write_text(|out| text::write(out, &request, &report))?;
    answer.counterexample = report.counterexample.as_ref().and_then(|found| {
        let words = shlex::split(&request.replay(&found.plan))?;
        Some([&["simulate".to_owned()], words.get(2..)?].concat())
    });
    answer.page = draws.then(|| check_data(&request, &report)).transpose()?;
    Ok(())
}

fn check(adversary: &Adversary, request: &mut Request) -> Result<Report> {
    let settings = read_settings(request)?;
    let gauge = Gauge::telling(|it| boundary::searched(it.states(), it.bytes()));
    Ok(adversary.check(
        &settings,
        &request.search,
        &|it| boundary::checked(it),
        &gauge,
    )?)
}
