//! The rules for agents that make their own decisions.

use crate::{Decision, Failure, Situation, limits::MAX_ZERO_WAITS, strategy::AnyStrategy};

/// Asks `strategy` until it decides on something that takes time.
pub(crate) fn decide(
    name: &str,
    strategy: &mut dyn AnyStrategy,
    situation: &Situation,
) -> Result<Decision, Failure> {
    for _ in 0..=MAX_ZERO_WAITS {
        match strategy.decide(situation) {
            Decision::Wait(0) => {}
            Decision::Leave(port) if port.0 >= situation.degree => {
                let cause = no_such_port(port.0.into(), situation.degree);
                return Err(Failure::new(format!("{name}: {cause}")));
            }
            decision => return Ok(decision),
        }
    }
    Err(Failure::new(format!("{name}: {}", endless_zero_waits())))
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

pub(crate) fn endless_zero_waits() -> String {
    format!(
        "waited zero rounds more than {MAX_ZERO_WAITS} times in a row; wait at least 1, or halt"
    )
}
