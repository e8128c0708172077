//! A call that changes a cluster. If it gets no answer, it may have done so all the same.

use std::{error::Error, future};

use anyhow::{Result, anyhow};
use rdv_proto::operator::{Run, operator_client::OperatorClient};
use tonic::{Code, Response, Status, transport::Channel};

use super::{client::Client, limits::SLOW_ANSWER};
use crate::terminal;

/// `doubt` says what may have happened, and how to try again safely.
pub async fn submit(
    client: &mut Client,
    doubt: &str,
    mut call: impl AsyncFnMut(OperatorClient<Channel>) -> Result<Response<Run>, Status>,
) -> Result<Run> {
    let mut is_in_doubt = false;
    let asking = client.ask(async |clock| {
        let answer = call(clock).await;
        is_in_doubt |= answer.as_ref().is_err_and(|status| !is_refusal(status));
        answer
    });
    // A clock whose disk hangs still answers pings, so this wait may end only with Ctrl-C.
    let warning = async {
        tokio::time::sleep(SLOW_ANSWER).await;
        terminal::note(format_args!(
            "waiting for the clock's answer; if you stop, {doubt}"
        ));
        future::pending().await
    };
    let answer = tokio::select! {
        answer = asking => answer,
        never = warning => never,
    };
    match answer {
        Err(error) if is_in_doubt => Err(anyhow!("{error}\n  {doubt}")),
        answer => answer,
    }
}

/// Whether the clock has said that it did nothing.
fn is_refusal(status: &Status) -> bool {
    let is_open = matches!(
        status.code(),
        Code::Unavailable
            | Code::Unknown
            | Code::Internal
            | Code::Cancelled
            | Code::DeadlineExceeded
    );
    status.source().is_none() && !is_open
}
