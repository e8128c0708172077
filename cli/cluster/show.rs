//! `rdv show`.

use std::{cell::RefCell, pin::pin, process::ExitCode};

use anyhow::Result;
use clap::Args;
use rdv_client::{Client, History, OnFault, Update};
use rdv_flags::Host;
use rdv_plan::result;
use rdv_proto::operator::{Outcome, Run};

use super::{
    ClusterArgs,
    limits::LAST_LOOK,
    parse_run,
    timeout::{Deadline, TimedOut, TimeoutArgs},
    topology_words,
};
use crate::{
    host::System,
    progress::Progress,
    result::{Output, OutputArgs, print_line},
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
    let client = args.cluster.client()?;
    let mut history = History::open(client.clone()).await?;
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

pub async fn wait_and_finish(
    cluster: &ClusterArgs,
    mut client: Client,
    run: &Run,
    deadline: Deadline,
    mut output: Output,
) -> Result<ExitCode> {
    let run = match follow_until(deadline, cluster, &mut client, run).await? {
        Ok(run) => run,
        Err(timed_out) => {
            if output.json {
                terminal::succeed(result::json(&timed_out.run, None))?;
            }
            return Err(timed_out.into());
        }
    };
    (output.in_history, output.readings) = (true, cluster.readings_words(&client, run.id));
    let mut history = History::open(client).await?;
    output.finish_from(&mut history, &run).await
}

async fn follow_until(
    deadline: Deadline,
    args: &ClusterArgs,
    client: &mut Client,
    run: &Run,
) -> Result<Result<Run, TimedOut>> {
    let (latest, mut second) = (RefCell::new(run.clone()), client.clone());
    let note = |update: &Update| match update {
        Update::Stands(run) => latest.borrow_mut().clone_from(run),
        Update::WaitsFor(causes) => latest.borrow_mut().waiting_for = causes.to_vec(),
        Update::Printed(_) => {}
    };
    let mut following = pin!(follow(args, client, run, note));
    let last_look = async {
        let after = deadline.passed().await;
        // It takes the follower some seconds to give up on a clock.
        let status = tokio::time::timeout(LAST_LOOK, second.status()).await;
        (after, status.ok().and_then(Result::ok))
    };
    let (after, status) = tokio::select! {
        ended = &mut following => return ended.map(Ok),
        seen = last_look => seen,
    };
    let mut run = latest.borrow().clone();
    // It has ended in time, and only the rest of its result is still on the way.
    if run.outcome() != Outcome::Running && status.is_some() {
        return following.await.map(Ok);
    }
    if run.waiting_for.is_empty() {
        let waiting = status.map(|it| it.waiting.into_iter().find(|it| it.run == run.id));
        run.waiting_for = match waiting {
            Some(waiting) => waiting.unwrap_or_default().waiting_for,
            None => vec!["the clock".into()],
        };
    }
    Ok(Err(TimedOut {
        run,
        after,
        show: args.command(&second, "show"),
        cancel: args.command(&second, "cancel"),
    }))
}

/// Shows a run's progress until it has ended, also through crashes. `note` gets the same news.
pub async fn follow(
    args: &ClusterArgs,
    client: &mut Client,
    run: &Run,
    note: impl Fn(&Update),
) -> Result<Run> {
    let progress = Progress::of_standing_run(run, &args.command(client, "cancel"));
    let following = client.follow(run, OnFault::KeepWaiting, |update| {
        note(&update);
        progress.show(update);
    });
    Ok(following.await?)
}
