//! The explore and wait blocks that an agent went through.

use std::sync::Arc;

use rdv_agent_runtime::{Exploration, Label, Program, Round, Scheme};
use rdv_plan::{Choice, Settings, rules::Rounds};
use rdv_proto::operator::{AgentReport, Run};
use serde::Serialize;

use super::{Big, leader, track::Track};

/// A block as the round before its first, its length, and whether it explores.
#[derive(Debug, Serialize)]
pub struct ShownBlock(Big, Big, bool);

/// `None` for a user's own algorithm, which has no schedule.
fn program_of(run: &Run, settings: &Settings, label: u64) -> Option<Arc<Program>> {
    let algorithm = match settings.choice_of(label) {
        Choice::Script { .. } | Choice::Installed(_) => return None,
        Choice::Builtin(own) if settings.programs.contains_key(&label) => *own,
        _ => run.algorithm.parse().ok()?,
    };
    let scheme = Scheme::new(algorithm, run.labels, settings.timing()).ok()?;
    // Blocks depend on E alone, so we take them for E = 1, and need not find the tour again.
    let exploration = match run.exploration_rounds {
        Some(_) => Exploration::ring(2),
        None => Exploration::doubling(),
    };
    Some(Program::builtin(scheme, exploration))
}

/// The agent's blocks, up to the one that follows its last round of its own, less those that
/// lie wholly in `gap`. Each hold and each failed move makes one a round longer.
pub fn blocks(
    run: &Run,
    settings: &Settings,
    agent: &AgentReport,
    track: &Track,
    holds: &Rounds,
    gap: Option<(u64, u64)>,
) -> Option<Vec<ShownBlock>> {
    let unit = run.exploration_rounds.unwrap_or(1);
    // Moves bound the blocks: every exploration makes a move, and no two waits are adjacent.
    let most =
        usize::try_from(track.moves.saturating_mul(2).saturating_add(4)).unwrap_or(usize::MAX);
    let last_round = last_own_round(run, agent);
    let (mut blocks, mut start) = (Vec::new(), agent.delay);
    let pass = |round, rounds| holds.pass(Round(round), rounds).0.max(round);
    let mut setbacks = track.setbacks.iter().peekable();
    let program = program_of(run, settings, agent.label)?;
    for block in program.blocks(Label(agent.label))?.take(most) {
        let mut end = pass(start, block.rounds.saturating_mul(unit));
        while let Some((_, rounds)) = setbacks.next_if(|(round, _)| *round <= end) {
            end = pass(end, *rounds);
        }
        if !gap.is_some_and(|(after, until)| start > after && end < until) {
            blocks.push(ShownBlock(Big(start), Big(end - start), block.explores));
        }
        if start >= last_round {
            break;
        }
        start = end;
    }
    Some(blocks)
}

/// The round after which it is lost, or carried by a party that another agent leads.
fn last_own_round(run: &Run, agent: &AgentReport) -> u64 {
    let mut own = (run.meetings.iter()).filter(|it| it.labels.contains(&agent.label));
    let taken_along = own.find(|meeting| leader(run, meeting) != agent.label);
    taken_along.map_or(agent.lost.unwrap_or(run.round), |meeting| meeting.round)
}
