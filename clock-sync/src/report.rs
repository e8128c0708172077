//! A run's records as the operator's API shows them.

use prost::Message;
use rdv_agent_runtime::Round;
use rdv_plan::rules;
use rdv_proto::{
    RunId,
    operator::{self, AgentReport, Outcome, Print},
    store::{Checkpoint, Launch, PlacedParty, Tally},
};
use rdv_topology::{Graph, NodeId};

use crate::limits::MAX_REPLY_BYTES;

pub fn origin(launch: &Launch) -> Round {
    rules::origin(launch.parachute, launch.agents.iter().map(|it| it.delay))
}

/// A run as of a checkpoint.
pub fn describe(
    graph: &Graph,
    run: RunId,
    launch: &Launch,
    checkpoint: &Checkpoint,
) -> operator::Run {
    let tally = checkpoint.tally.clone().unwrap_or_default();
    let run = without_prints(
        graph,
        run,
        launch,
        &tally,
        Round(tally.round),
        &checkpoint.parties,
    );
    operator::Run {
        prints: tally.prints,
        ..run
    }
}

/// A run that has come to `round`. Its prints can be many, so they are left to the caller.
pub fn without_prints(
    graph: &Graph,
    run: RunId,
    launch: &Launch,
    tally: &Tally,
    round: Round,
    parties: &[PlacedParty],
) -> operator::Run {
    let name = |node: u32| graph.name(NodeId(node)).to_owned();
    let outcome = match tally.outcome() {
        Outcome::Unspecified => Outcome::Running,
        outcome => outcome,
    };
    let position = |label: u64| {
        let placed = parties
            .iter()
            .find(|placed| placed.members.contains(&label))?;
        (!placed.party.as_ref()?.absent).then(|| name(placed.node))
    };
    let agents = launch
        .agents
        .iter()
        .enumerate()
        .map(|(index, agent)| AgentReport {
            label: agent.label,
            node: name(agent.node),
            delay: agent.delay,
            moves: tally.moves.get(index).copied().unwrap_or(0),
            position: position(agent.label),
            payload_bytes: agent.payload.as_ref().map(|payload| payload.size),
        });
    let meetings = tally.meetings.iter().map(|meeting| operator::Meeting {
        round: meeting.round,
        node: name(meeting.node),
        labels: meeting.labels.clone(),
    });
    operator::Run {
        id: run.0,
        outcome: outcome.into(),
        round: round.0,
        time: round.0.saturating_sub(origin(launch).0),
        cost: tally.cost,
        node: tally
            .meetings
            .last()
            .filter(|_| outcome == Outcome::Met)
            .map(|meeting| name(meeting.node)),
        algorithm: launch.algorithm.clone(),
        exploration: launch.exploration.clone(),
        exploration_rounds: launch.exploration_rounds,
        labels: launch.labels,
        bound: launch.bound,
        agents: agents.collect(),
        seconds: tally
            .ended_unix_micros
            .saturating_sub(launch.launched_unix_micros) as f64
            / 1e6,
        settings: launch.settings.clone(),
        meetings: meetings.collect(),
        prints: Vec::new(),
        first_print: 0,
        print_count: tally.prints.len() as u64,
        failure: tally.failure.clone(),
        waiting_for: Vec::new(),
        launched_unix_micros: launch.launched_unix_micros,
        warnings: launch.warnings.clone(),
    }
}

/// Gives a run that has no prints as many as fit in a message, from number `first` on.
pub fn fill_prints(run: &mut operator::Run, prints: &[Print], first: u64) {
    run.first_print = first.min(prints.len() as u64);
    let rest = &prints[run.first_print as usize..];
    run.prints = rest[..fitting(rest, run.encoded_len())].to_vec();
}

/// Ends a page where it would no longer fit in a message.
pub fn fit_page(page: &mut operator::ListRunsResponse) {
    let fit = fitting(&page.runs, 0);
    if fit < page.runs.len() {
        page.runs.truncate(fit);
        page.next_before = page.runs[fit - 1].id;
    }
}

/// How many of `items` fit in a message that has `bytes` without them. The first always does, so
/// that a reader gets through them all.
fn fitting(items: &[impl Message], mut bytes: usize) -> usize {
    let fits = |item: &&_| {
        let length = Message::encoded_len(*item);
        bytes += 2 + prost::length_delimiter_len(length) + length;
        bytes <= MAX_REPLY_BYTES
    };
    items
        .iter()
        .take_while(fits)
        .count()
        .max(items.len().min(1))
}

/// Leaves out what can be long, for a page of the history.
pub fn abridge(run: &mut operator::Run) {
    (run.prints, run.first_print, run.meetings) = Default::default();
    if let Some(operator::settings::Choice::Script(script)) =
        run.settings.as_mut().and_then(|it| it.choice.as_mut())
    {
        script.source.clear();
    }
}
