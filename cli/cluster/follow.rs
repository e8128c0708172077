//! Waiting for a run's outcome, and saying how it goes.

use std::time::Duration;

use anyhow::{Result, bail};
use rdv_proto::operator::{Outcome, Run, WatchRunRequest};
use tonic::Status;

use super::client::{Client, Patience, Unreachable};
use crate::{progress::Progress, result::print_line, terminal::plain};

const UPDATE_EVERY_MILLIS: u32 = 200;

/// How long `rdv run`, whose daemons nobody will repair, waits for one that has stalled.
const STALL_LIMIT: Duration = Duration::from_secs(5);

/// With endless patience, this waits through any fault.
pub async fn follow(
    client: &mut Client,
    run: u64,
    progress: Progress,
    patience: Patience,
) -> Result<Run> {
    let mut follower = Follower {
        progress,
        prints_shown: 0,
        waiting_for: Vec::new(),
    };
    let mut watch =
        async |patience: Patience, stall_limit: Option<Duration>, follower: &mut Follower| {
            let watched = client.call(patience, async |mut clock| {
                let request = WatchRunRequest {
                    run,
                    interval_millis: UPDATE_EVERY_MILLIS,
                };
                let mut updates = clock.watch_run(request).await?.into_inner();
                loop {
                    let limit = stall_limit
                        .filter(|_| !follower.waiting_for.is_empty())
                        .unwrap_or(Duration::MAX);
                    let Ok(update) = tokio::time::timeout(limit, updates.message()).await else {
                        return Ok(None);
                    };
                    let update = update?
                        .ok_or_else(|| Status::unavailable("the clock closed the stream"))?;
                    follower.show(&update);
                    if update.outcome() != Outcome::Running {
                        return Ok(Some(update));
                    }
                }
            });
            watched.await
        };
    let stall_limit = (patience != Patience::Endless).then_some(STALL_LIMIT);
    let ended = match watch(Patience::Brief, stall_limit, &mut follower).await {
        Err(error) if error.is::<Unreachable>() && patience == Patience::Endless => {
            follower.wait_for(vec!["the clock".into()]);
            watch(patience, None, &mut follower).await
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
    progress: Progress,
    /// A clock that restarts commits the same prints again, in the same order.
    prints_shown: usize,
    waiting_for: Vec<String>,
}

impl Follower {
    fn show(&mut self, run: &Run) {
        for print in run.prints.iter().skip(self.prints_shown) {
            self.progress.note(print_line(print));
            self.prints_shown += 1;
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
