//! A run's records as the operator's API shows them. The simulator's results go the same way.

use std::time::{SystemTime, UNIX_EPOCH};

use rdv_plan::End;
use rdv_proto::{
    RunId,
    operator::{self, AgentReport, Failure, Outcome, Print},
    store::{Checkpoint, Launch, Meeting, Tally},
};
use rdv_topology::{Graph, NodeId};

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
    let name = |node: u32| graph.name(NodeId(node)).to_owned();
    let outcome = match tally.outcome() {
        Outcome::Unspecified => Outcome::Running,
        outcome => outcome,
    };
    let position = |label: u64| {
        let placed = checkpoint
            .parties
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
        round: tally.round,
        time: tally.round.saturating_sub(origin(launch)),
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
        prints: tally.prints,
        failure: tally.failure,
        waiting_for: Vec::new(),
        launched_unix_micros: launch.launched_unix_micros,
        warnings: launch.warnings.clone(),
    }
}

/// Leaves out what can be long, for a page of the history.
pub fn abridge(run: &mut operator::Run) {
    run.prints.clear();
    run.meetings.clear();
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
