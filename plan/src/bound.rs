//! What is proven for a run, and the choice of an algorithm by it.

use rdv_agent_runtime::{Algorithm, Exploration, Round, Scheme, Timing};

use crate::PlanError;

/// The proven worst case for a run's settings, over the whole label space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bound {
    /// In rounds; `None` without a proof.
    pub time: Option<u64>,
    /// In moves; `None` without a proof.
    pub cost: Option<u64>,
}

impl Bound {
    /// For two agents. A part that overflows bounds nothing that can be counted, and is `None`.
    pub(crate) fn of(scheme: &Scheme, exploration: &Exploration) -> Bound {
        let scaled = |blocks: u128| exploration.rounds()?.checked_mul(blocks.try_into().ok()?);
        Bound {
            time: scaled(scheme.guarantee().time),
            cost: scaled(scheme.guarantee().cost),
        }
    }
}

/// The earliest and the latest wake-up of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delays {
    pub least: u64,
    pub most: u64,
}

impl Delays {
    /// Whether there is a round `rounds` after the latest wake-up.
    pub fn leave_room_for(self, rounds: u64) -> bool {
        Round(self.most).after(rounds) < Round::NEVER
    }
}

/// Rounds within which any two agents meet, saturating. Since every party moves as its leader
/// would alone, a gathering takes no longer.
pub(crate) fn horizon(
    scheme: &Scheme,
    exploration: &Exploration,
    nodes: usize,
    delays: Delays,
) -> u64 {
    if exploration.rounds().is_some() {
        return Bound::of(scheme, exploration).time.unwrap_or(u64::MAX);
    }
    // With doubling: the end of the first phase that is large enough for the graph and either
    // spans the delay or finds the later agent still dormant.
    let (spread, mut elapsed) = (delays.most - delays.least, 0u64);
    let first_large_enough = (nodes - 1).ilog2();
    let mut finds_sleeper = false;
    for phase in 0..u64::BITS {
        let rounds = exploration.rounds_after(phase);
        finds_sleeper |= phase == first_large_enough && elapsed.saturating_add(rounds) <= spread;
        elapsed = elapsed.saturating_add(rounds.saturating_mul(scheme.longest()));
        if phase >= first_large_enough && (finds_sleeper || rounds >= spread) {
            break;
        }
    }
    elapsed
}

/// The algorithm with the least proven time, then cost, whose proven cost is at most `budget`.
pub(crate) fn fastest_within(
    budget: u64,
    labels: u64,
    timing: Timing,
    exploration: &Exploration,
    delays: Delays,
) -> Result<Scheme, PlanError> {
    let proven = Algorithm::candidates(labels)
        .into_iter()
        .filter_map(|algorithm| {
            let scheme = Scheme::new(algorithm, labels, timing).ok()?;
            let bound = Bound::of(&scheme, exploration);
            let time = bound.time.filter(|&time| delays.leave_room_for(time))?;
            Some((time, bound.cost?, scheme))
        });
    let (fitting, too_costly): (Vec<_>, Vec<_>) = proven.partition(|&(_, cost, _)| cost <= budget);
    if let Some((.., scheme)) = (fitting.into_iter()).min_by_key(|&(time, cost, _)| (time, cost)) {
        return Ok(scheme);
    }
    Err(
        match too_costly.iter().min_by_key(|(time, cost, _)| (cost, time)) {
            Some((_, least, scheme)) => PlanError::BudgetTooSmall {
                budget,
                least: *least,
                algorithm: scheme.algorithm(),
            },
            None => PlanError::Overflow("every algorithm".to_owned()),
        },
    )
}
