//! `rdv show`.

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use rdv_client::History;
use rdv_flags::Host;
use rdv_proto::operator::Outcome;

use super::{ClusterArgs, parse_run, timeout::TimeoutArgs, topology_words, wait::wait_and_finish};
use crate::{
    host::System,
    result::{OutputArgs, print_line},
    terminal,
};

#[derive(Args)]
#[command(mut_arg("timeout", |it| it.requires("wait")))]
pub struct ShowArgs {
    /// The run's number; `rdv runs` lists them
    #[arg(value_parser = parse_run)]
    run: u64,
    /// Wait for the outcome, also through crashes
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    timeout: TimeoutArgs,
    /// Run this file of an installed agent here, to find its steps for --html and --trace-memory
    #[arg(long, value_name = "FILE")]
    agent: Vec<String>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

pub async fn run(args: ShowArgs) -> Result<ExitCode> {
    let deadline = args.timeout.start();
    args.agent
        .iter()
        .try_for_each(|it| System.install(it).map(drop))?;
    let mut client = args.cluster.client()?;
    let mut history = match deadline.answer(History::open(client.clone())).await {
        Ok(opened) => opened?,
        Err(silence) => {
            let store = client.directory.as_ref().map(|it| it.open_store());
            History::Store(store.transpose()?.flatten().ok_or(silence)?)
        }
    };
    if let History::Clock(connected) = &mut history {
        deadline.find_clock(connected).await?;
        client = connected.clone();
    }
    let run = history.run(args.run).await?;
    let (is_running, as_json) = (run.outcome() == Outcome::Running, args.output.json);
    let mut output = args.output.open(topology_words(&client))?;
    output.check_memory_can_be_traced(run.settings.as_ref())?;
    if args.wait && is_running {
        return wait_and_finish(&args.cluster, client, &run, deadline, output).await;
    }
    run.prints.iter().map(print_line).for_each(terminal::note);
    (output.in_history, output.readings) = (true, args.cluster.readings_words(&client, run.id));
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
