//! `rdv show`.

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use rdv_proto::operator::{Outcome, Run, settings::Choice};

use super::{
    ClusterArgs,
    client::{Client, Patience},
    follow::follow,
    history::History,
    parse_run,
};
use crate::{
    progress::Progress,
    result::{Output, OutputArgs, print_line},
    terminal,
};

#[derive(Args)]
pub struct ShowArgs {
    /// The run's number; `rdv runs` lists them
    #[arg(value_parser = parse_run)]
    run: u64,
    /// Wait for the outcome, also through crashes
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

pub async fn run(args: ShowArgs) -> Result<ExitCode> {
    let client = args.cluster.client()?;
    let mut history = History::open(client.clone()).await?;
    let run = history.run(args.run).await?;
    let mut output = args.output.open(client.topology_words())?;
    if args.wait && run.outcome() == Outcome::Running {
        return wait_and_finish(client, &run, output).await;
    }
    run.prints.iter().map(print_line).for_each(terminal::note);
    output.in_history = true;
    output.finish_from(&mut history, &run).await
}

pub async fn wait_and_finish(
    mut client: Client,
    run: &Run,
    mut output: Output,
) -> Result<ExitCode> {
    let settings = run.settings.clone().unwrap_or_default();
    let may_never_end =
        matches!(settings.choice, Some(Choice::Script(_))) && settings.max_rounds.is_none();
    let progress = Progress::of_standing_run(may_never_end, run.id, &client.command("cancel"));
    let run = follow(&mut client, run, progress, Patience::Endless).await?;
    output.in_history = true;
    output
        .finish_from(&mut History::open(client).await?, &run)
        .await
}
