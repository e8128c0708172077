//! `rdv show`.

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use rdv_client::{Client, History, OnFault};
use rdv_proto::operator::{Outcome, Run};

use super::{ClusterArgs, parse_run, topology_words};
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
    let readings = args.cluster.readings_words(&client, run.id);
    let (is_running, as_json) = (run.outcome() == Outcome::Running, args.output.json);
    let mut output = args.output.open(topology_words(&client))?;
    if args.wait && is_running {
        return wait_and_finish(&args.cluster, client, &run, output).await;
    }
    run.prints.iter().map(print_line).for_each(terminal::note);
    (output.in_history, output.readings) = (true, readings);
    let status = output.finish_from(&mut history, &run).await?;
    if is_running && !as_json {
        terminal::note(format_args!(
            "run {0} has not ended; `{1} {0} --wait` waits for its result",
            run.id,
            args.cluster.command(&client, "show")
        ));
    }
    Ok(status)
}

pub async fn wait_and_finish(
    cluster: &ClusterArgs,
    mut client: Client,
    run: &Run,
    mut output: Output,
) -> Result<ExitCode> {
    output.readings = cluster.readings_words(&client, run.id);
    let cancel = cluster.command(&client, "cancel");
    let progress = Progress::of_standing_run(run, &cancel);
    let following = client.follow(run, OnFault::KeepWaiting, move |it| progress.show(it));
    let run = following.await?;
    output.in_history = true;
    output
        .finish_from(&mut History::open(client).await?, &run)
        .await
}
