//! `--timeout`, which ends the wait for a run and not the run.

use std::{fmt, time::Duration};

use anyhow::{Result, bail};
use clap::Args;
use humantime::format_duration;
use rdv_client::Client;
use rdv_proto::operator::Run;
use tokio::time::{Instant, sleep};

use super::limits::{ANSWER_GRACE, ANSWER_TIME};
use crate::{command_line::time_such_as, terminal::plain};

/// As the command `timeout` has it.
pub const EXIT_STATUS: u8 = 124;

#[derive(Args)]
pub struct TimeoutArgs {
    /// Stop waiting after this long, such as 30s, with exit status 124; the run goes on
    #[arg(long, value_name = "TIME", value_parser = time_such_as("30s or 5m"), allow_hyphen_values = true)]
    timeout: Option<Duration>,
}

impl TimeoutArgs {
    /// The time counts from now.
    pub fn start(&self) -> Deadline {
        Deadline {
            started: Instant::now(),
            timeout: self.timeout,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Deadline {
    started: Instant,
    timeout: Option<Duration>,
}

impl Deadline {
    /// Returns the timeout once it is over, which without one is never.
    pub async fn passed(self) -> Duration {
        let Some(timeout) = self.timeout else {
            return std::future::pending().await;
        };
        sleep(timeout.saturating_sub(self.started.elapsed())).await;
        timeout
    }

    /// What the clock says, or an error if it is still silent a little after the timeout.
    pub async fn answer<T>(self, asking: impl Future<Output = T>) -> Result<T> {
        let silence = async {
            let timeout = self.passed().await;
            sleep(ANSWER_TIME.saturating_sub(timeout).max(ANSWER_GRACE)).await;
            format_duration(timeout)
        };
        tokio::select! {
            biased;
            answer = asking => Ok(answer),
            timeout = silence => bail!(
                "the clock has not answered within the --timeout of {timeout}, so nothing was done; it may be paused or out of reach"
            ),
        }
    }

    /// A call would wait for a silent clock by its own limits, which may be longer.
    pub async fn find_clock(self, client: &mut Client) -> Result<()> {
        if self.timeout.is_some() {
            // The kernel takes a connection for a paused clock too, so only an answer tells.
            let asking = async {
                client.find_clock().await?;
                client.status().await
            };
            self.answer(asking).await??;
        }
        Ok(())
    }
}

/// The error of a wait that took too long.
#[derive(Debug)]
pub struct TimedOut {
    /// As it last stood.
    pub run: Run,
    pub after: Duration,
    /// The commands that wait for it again, and that end it.
    pub show: String,
    pub cancel: String,
}

impl fmt::Display for TimedOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            run, show, cancel, ..
        } = self;
        let (id, round, after) = (run.id, run.round, format_duration(self.after));
        let cause = match &run.waiting_for[..] {
            [] => "its agents; nothing that it needs is down".into(),
            causes => plain(&causes.join(" and ")),
        };
        write!(
            f,
            "run {id} has not ended within {after}: after round {round} it waits for {cause}\n  \
             it goes on; `{show} {id} --wait` waits for it, and `{cancel} {id}` ends it"
        )
    }
}

impl std::error::Error for TimedOut {}
