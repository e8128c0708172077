//! A run's records as the operator's API shows them. The simulator's results go the same way.

use std::time::{SystemTime, UNIX_EPOCH};

use prost::Message;
use rdv_agent_runtime::Round;
use rdv_plan::End;
use rdv_proto::{
    RunId,
    operator::{self, AgentReport, Failure, Outcome, Print},
    store::{Checkpoint, Launch, Meeting, PlacedParty, Tally},
};
use rdv_topology::{Graph, NodeId};

use crate::limits::MAX_REPLY_BYTES;

/// Time and cost count from the earliest wake-up, or from the latest in the parachute model.
pub fn origin(launch: &Launch) -> u64 {
    let delays = launch.entrants.iter().map(|entrant| entrant.delay);
    if launch.parachute {
        delays.max()
    } else {
        delays.min()
    }
    .unwrap_or(0)
}

pub fn unix_micros() -> u64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |since| since.as_micros() as u64)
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
        .entrants
        .iter()
        .enumerate()
        .map(|(index, entrant)| AgentReport {
            label: entrant.label,
            node: name(entrant.node),
            delay: entrant.delay,
            moves: tally.moves.get(index).copied().unwrap_or(0),
            position: position(entrant.label),
            payload_bytes: entrant.payload.as_ref().map(|payload| payload.size),
        });
    let meetings = tally.meetings.iter().map(|meeting| operator::Meeting {
        round: meeting.round,
        node: name(meeting.node),
        labels: meeting.labels.clone(),
    });
    let until = if outcome == Outcome::Running {
        unix_micros()
    } else {
        tally.ended_unix_micros
    };
    operator::Run {
        id: run.0,
        outcome: outcome.into(),
        round: round.0,
        time: round.0.saturating_sub(origin(launch)),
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
        seconds: until.saturating_sub(launch.launched_unix_micros) as f64 / 1e6,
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

pub fn tally_of(outcome: &rdv_plan::Outcome) -> Tally {
    let (kind, failure) = match &outcome.end {
        End::Met { .. } => (Outcome::Met, None),
        End::Failed { label, cause } => (
            Outcome::Failed,
            Some(Failure {
                label: Some(label.0),
                cause: cause.clone(),
            }),
        ),
        _ => (Outcome::NotMet, None),
    };
    let meetings = outcome.meetings.iter().map(|meeting| Meeting {
        round: meeting.round.0,
        node: meeting.node.0,
        labels: meeting.labels.iter().map(|label| label.0).collect(),
    });
    let prints = outcome.prints.iter().map(|print| Print {
        round: print.round.0,
        label: print.label.0,
        text: print.text.clone(),
    });
    Tally {
        outcome: kind.into(),
        round: outcome.round.0,
        cost: outcome.cost,
        moves: outcome.moves.clone(),
        meetings: meetings.collect(),
        prints: prints.collect(),
        failure,
        ended_unix_micros: 0,
    }
}
