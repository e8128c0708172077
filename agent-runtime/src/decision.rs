//! The rules for a user's decisions, which scripts and strategies share.

use crate::{Decision, Situation, limits::MAX_ZERO_WAITS};

/// Asks until the decision is one that takes time. `fail` makes an error of a cause.
pub(crate) fn ask_until_time_passes<E>(
    mut ask: impl FnMut() -> Result<Decision, E>,
    fail: impl FnOnce(String) -> E,
) -> Result<Decision, E> {
    for _ in 0..=MAX_ZERO_WAITS {
        match ask()? {
            Decision::Wait(0) | Decision::ListenFor(0) | Decision::ExploreFor(0) => {}
            decision => return Ok(decision),
        }
    }
    Err(fail(format!(
        "waited zero rounds more than {MAX_ZERO_WAITS} times in a row; wait at least 1, or halt"
    )))
}

/// The decision, or why it cannot be carried out.
pub(crate) fn checked(decision: Decision, situation: &Situation) -> Result<Decision, String> {
    let whole = situation.exploration_rounds;
    match decision {
        Decision::Leave(port) if port.0 >= situation.degree => {
            Err(no_such_port(port.0.into(), situation.degree))
        }
        Decision::ExploreFor(rounds) if rounds > whole => Err(format!(
            "cannot explore {rounds} rounds: a whole EXPLORE has {whole}"
        )),
        _ => Ok(decision),
    }
}

pub(crate) fn no_such_port(port: i64, degree: u32) -> String {
    match degree {
        0 => format!("there is no port {port}: this node has no ports"),
        1 => format!("there is no port {port}: this node has only port 0"),
        _ => format!(
            "there is no port {port}: this node has ports 0 to {}",
            degree - 1
        ),
    }
}
