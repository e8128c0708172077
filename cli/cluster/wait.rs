//! Waiting for the end of a run on a standing cluster, as `launch` and `show --wait` do.

use std::{cell::RefCell, pin::pin, process::ExitCode};

use anyhow::Result;
use rdv_client::{Client, History, OnFault, Update};
use rdv_plan::result;
use rdv_proto::operator::{Outcome, Run};

use super::{
    ClusterArgs,
    timeout::{Deadline, TimedOut},
};
use crate::{progress::Progress, result::Output, terminal};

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
        let is_held_up =
            |run: &Run| run.outcome() == Outcome::Running && !run.waiting_for.is_empty();
        if is_held_up(&latest.borrow()) {
            return (after, None);
        }
        // It takes the follower some seconds to give up on a clock.
        let status = deadline.answer(second.status()).await;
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
