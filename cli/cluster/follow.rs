//! Waiting for a run's outcome, and saying how it goes.

use std::time::Duration;

use anyhow::{Result, bail};
use rdv_proto::operator::{Outcome, Print, Run, WatchRunRequest, operator_client::OperatorClient};
use tonic::{Code, Status, transport::Channel};

use super::{
    client::{Client, Patience, Unreachable},
    limits::{STALL_LIMIT, UPDATE_EVERY_MILLIS},
};
use crate::{progress::Progress, result::print_line, terminal::plain};

/// With endless patience, this waits through any fault.
pub async fn follow(
    client: &mut Client,
    run: &Run,
    progress: Progress,
    patience: Patience,
) -> Result<Run> {
    let mut follower = Follower {
        run: run.id,
        launched_unix_micros: run.launched_unix_micros,
        stall_limit: (patience != Patience::Endless).then_some(STALL_LIMIT),
        progress,
        prints: Vec::new(),
        waiting_for: Vec::new(),
    };
    let watched = client.call(Patience::Brief, async |clock| follower.watch(clock).await);
    let ended = match watched.await {
        Err(error) if error.is::<Unreachable>() && patience == Patience::Endless => {
            follower.wait_for(vec!["the clock".into()]);
            client
                .call(patience, async |clock| follower.watch(clock).await)
                .await
        }
        ended => ended,
    };
    match ended? {
        Some(run) => Ok(run),
        None => bail!(
            "{} has stopped answering",
            plain(&follower.waiting_for.join(" and "))
        ),
    }
}

struct Follower {
    run: u64,
    /// Tells the run from one with its number in another history.
    launched_unix_micros: u64,
    stall_limit: Option<Duration>,
    progress: Progress,
    /// A clock that restarts commits the same prints again, in the same order.
    prints: Vec<Print>,
    waiting_for: Vec<String>,
}

impl Follower {
    /// The run once it has ended; `None` if it waited for longer than the limit.
    async fn watch(&mut self, mut clock: OperatorClient<Channel>) -> Result<Option<Run>, Status> {
        let request = WatchRunRequest {
            run: self.run,
            interval_millis: UPDATE_EVERY_MILLIS,
            prints_from: Some(self.prints.len() as u64),
        };
        let mut updates = clock.watch_run(request).await?.into_inner();
        loop {
            let limit = self.stall_limit.filter(|_| !self.waiting_for.is_empty());
            let next = tokio::time::timeout(limit.unwrap_or(Duration::MAX), updates.message());
            let Ok(update) = next.await else {
                return Ok(None);
            };
            let update = match update {
                Ok(Some(run)) if run.launched_unix_micros == self.launched_unix_micros => run,
                Ok(None) => return Err(Status::unavailable("the clock closed the stream")),
                Err(status) if status.code() != Code::NotFound => return Err(status),
                _ => {
                    return Err(Status::not_found(format!(
                        "run {} is no longer in the cluster's history, which was restored, pruned or replaced",
                        self.run
                    )));
                }
            };
            self.show(&update);
            if update.outcome() != Outcome::Running
                && self.prints.len() as u64 >= update.print_count
            {
                let prints = std::mem::take(&mut self.prints);
                return Ok(Some(Run {
                    prints,
                    first_print: 0,
                    ..update
                }));
            }
        }
    }

    fn show(&mut self, run: &Run) {
        let known = self.prints.len().saturating_sub(run.first_print as usize);
        for print in run.prints.iter().skip(known) {
            self.progress.note(print_line(print));
            self.prints.push(print.clone());
        }
        let moves: u64 = run.agents.iter().map(|agent| agent.moves).sum();
        self.progress
            .bar()
            .set_message(format!("round {}, {moves} moves", run.round));
        self.wait_for(run.waiting_for.clone());
    }

    fn wait_for(&mut self, causes: Vec<String>) {
        if causes != self.waiting_for && !causes.is_empty() {
            self.progress
                .note(format_args!("waiting for {}", plain(&causes.join(" and "))));
        }
        self.waiting_for = causes;
    }
}
