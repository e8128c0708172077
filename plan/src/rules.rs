//! The model's rules of time and rank. The simulator, the clock and the pages all take them from here.

use rdv_agent_runtime::{Label, Round};

/// The round from which time and cost count: the earliest wake-up, or with parachute the latest.
pub fn origin(parachute: bool, delays: impl Iterator<Item = u64>) -> Round {
    Round(
        if parachute {
            delays.max()
        } else {
            delays.min()
        }
        .unwrap_or(0),
    )
}

/// Whether an agent is absent at first, and when it is first due. An absent agent is due to
/// appear, in the round of its delay; any agent takes its first action in the round after that.
pub fn first_due(parachute: bool, delay: u64) -> (bool, Round) {
    let absent = parachute && delay > 0;
    (absent, Round(delay).after(u64::from(!absent)))
}

/// Whose program a party goes on with, given each member's delay and label: that of the earliest
/// woken, and among those of the smallest label.
pub fn leader(members: impl Iterator<Item = (u64, Label)>) -> Option<Label> {
    members.min().map(|(_, label)| label)
}
