//! `rdv cancel`.

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use rdv_client::{Client, History};
use rdv_plan::result::{self, outcome_word};
use rdv_proto::operator::{ListRunsRequest, Outcome, Run};
use serde_json::Value;

use super::{ClusterArgs, limits::PAGE_RUNS, parse_run, submit::submit};
use crate::terminal;

#[derive(Args)]
#[command(override_usage = "rdv cancel [OPTIONS] <RUN>\n       rdv cancel [OPTIONS] --all")]
pub struct CancelArgs {
    /// The run's number; `rdv runs` lists them
    #[arg(value_parser = parse_run, required_unless_present = "all")]
    run: Option<u64>,
    /// End every run that is in flight
    #[arg(long, conflicts_with = "run")]
    all: bool,
    /// Print the run as JSON, or with --all a list of them
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: ClusterArgs,
}

pub async fn run(args: CancelArgs) -> Result<ExitCode> {
    let mut client = args.cluster.client()?;
    let json = |run: &Run| result::json(run, None);
    if let Some(id) = args.run {
        let run = cancel(&mut client, id).await?;
        return match args.json {
            true => terminal::succeed(json(&run)),
            false => terminal::succeed(line(&run)),
        };
    }
    let runs = cancel_all(&mut client).await?;
    match &runs[..] {
        _ if args.json => terminal::succeed(Value::from_iter(runs.iter().map(json))),
        [] => terminal::succeed("No run is in flight."),
        _ => terminal::succeed(Vec::from_iter(runs.iter().map(line)).join("\n")),
    }
}

async fn cancel(client: &mut Client, id: u64) -> Result<Run> {
    let doubt = format!("run {id} may be cancelled; it is safe to repeat this command");
    submit(client, &doubt, async |it| it.cancel(id).await).await
}

/// Newest first. Runs that are launched meanwhile are left alone, so this ends even if they keep coming.
async fn cancel_all(client: &mut Client) -> Result<Vec<Run>> {
    let (mut history, mut cancelled) = (History::Clock(client.clone()), Vec::new());
    let (page_size, mut before) = (PAGE_RUNS as u32, 0);
    loop {
        let page = history.page(ListRunsRequest { page_size, before }).await?;
        for run in page
            .runs
            .iter()
            .filter(|it| it.outcome() == Outcome::Running)
        {
            cancelled.push(cancel(client, run.id).await?);
        }
        before = page.next_before;
        // The rest of a long history need not be read.
        if before == 0 || client.status().await.is_ok_and(|it| it.runs_in_flight == 0) {
            return Ok(cancelled);
        }
    }
}

fn line(run: &Run) -> String {
    match run.outcome() {
        Outcome::Cancelled => format!("Run {} is cancelled after round {}.", run.id, run.round),
        _ => format!("Run {} had already ended: {}.", run.id, outcome_word(run)),
    }
}
