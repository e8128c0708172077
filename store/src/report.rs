//! A run's records as the operator's API shows them.

use std::mem::take;

use prost::Message;
use rdv_agent_runtime::{
    Label, Round,
    host::{memory_bits_in, memory_in},
};
use rdv_plan::{AgentEnd, End, Start, result};
use rdv_proto::{
    RunId,
    operator::{self, Outcome, Print, own_program, settings},
    store::{Checkpoint, Launch},
};
use rdv_topology::{Graph, NodeId};

use crate::{
    limits::MAX_REPLY_BYTES,
    progress::{Progress, goal_of, is_scripted},
};

/// A run as of a checkpoint.
pub fn describe(
    graph: &Graph,
    run: RunId,
    launch: &Launch,
    checkpoint: &Checkpoint,
) -> operator::Run {
    let mut progress = Progress::unpack(launch, checkpoint);
    let ended = (checkpoint.tally.as_ref()).map_or(0, |it| it.ended_unix_micros);
    let mut outcome = outcome_of(launch, &progress, progress.world.round);
    outcome.boards = take(&mut progress.world.boards);
    let run = report(graph, run, launch, &progress, &outcome);
    operator::Run {
        seconds: ended.saturating_sub(launch.launched_unix_micros) as f64 / 1e6,
        prints: progress.prints,
        schedule: progress.schedule,
        ..run
    }
}

/// A run that has come to `round`. Its prints, memory and boards can be large, and are left out.
pub fn outline(
    graph: &Graph,
    run: RunId,
    launch: &Launch,
    progress: &Progress,
    round: Round,
) -> operator::Run {
    let mut outcome = outcome_of(launch, progress, round);
    outcome.agents.iter_mut().for_each(|it| it.memory = None);
    let has_memory = launch.agents.iter().any(|it| is_scripted(launch, it.label));
    operator::Run {
        abridged: launch.interaction.is_some() || has_memory,
        ..report(graph, run, launch, progress, &outcome)
    }
}

/// Without prints and boards.
fn outcome_of(launch: &Launch, progress: &Progress, round: Round) -> rdv_plan::Outcome {
    let Progress { world, tally, .. } = progress;
    let met = (tally.meetings.last()).filter(|_| progress.outcome == Outcome::Met);
    let met = met.map(|meeting| meeting.node);
    let end = met.map_or(End::NotMet, |node| End::Met { node });
    let mut outcome = rdv_plan::Outcome::of_tally(tally.clone(), end, round);
    (outcome.reached, outcome.readings) = (progress.reached, progress.readings);
    outcome.rest_round = progress.rest_round;
    for launched in &launch.agents {
        let member = world.members.iter().find(|it| it.label.0 == launched.label);
        // One that was never placed is as it was launched, unless the first release has dropped it.
        let fresh = (launch.measures_memory || tally.moves.is_empty()).then_some(&*launched.state);
        let state = member
            .map(|it| &*it.agent.state)
            .filter(|it| !it.is_empty());
        let mut agent = AgentEnd::default();
        agent.node = member.and_then(|it| it.position()).or(met);
        agent.loss = member.and_then(|it| it.loss);
        if let Some(state) = state
            .or(fresh)
            .filter(|_| is_scripted(launch, launched.label))
        {
            let (memory, largest) = memory_in(state);
            (agent.memory, agent.memory_bytes) = (Some(memory), largest);
            agent.memory_bits = memory_bits_in(state);
        }
        outcome.agents.push(agent);
    }
    outcome
}

/// Adds to an outcome what only the clock knows.
fn report(
    graph: &Graph,
    id: RunId,
    launch: &Launch,
    progress: &Progress,
    outcome: &rdv_plan::Outcome,
) -> operator::Run {
    let starts = launch.agents.iter().map(|it| Start {
        label: Label(it.label),
        node: NodeId(it.node),
        delay: it.delay,
    });
    // A run whose goal cannot be read has failed, and says so.
    let goal = goal_of(launch).unwrap_or_default();
    let mut run = operator::Run {
        id: id.0,
        outcome: progress.outcome.into(),
        failure: progress.failure.clone(),
        refused_by: progress.refused_by.clone(),
        board_bits: progress.board_bits,
        print_count: progress.prints.len() as u64,
        algorithm: launch.algorithm.clone(),
        exploration: launch.exploration.clone(),
        exploration_rounds: launch.exploration_rounds,
        labels: launch.labels,
        bound: launch.bound,
        settings: launch.settings.clone(),
        launched_unix_micros: launch.launched_unix_micros,
        warnings: launch.warnings.clone(),
        ..result::what_happened(graph, goal, &Vec::from_iter(starts), outcome)
    };
    let is_measured = launch.measures_memory && !progress.met_old_daemon;
    for (agent, launched) in run.agents.iter_mut().zip(&launch.agents) {
        agent.position = (agent.last_node.clone()).filter(|_| progress.outcome == Outcome::Running);
        agent.payload_bytes = launched.payload.as_ref().map(|it| it.size);
        (agent.memory_bytes).take_if(|_| !is_measured && is_scripted(launch, agent.label));
        agent.memory_bits.take_if(|_| !is_measured);
    }
    run
}

/// Gives a run that has no prints as many as fit in a message, from number `first` on.
pub fn fill_prints(run: &mut operator::Run, prints: &[Print], first: u64) {
    // Prints need room too, or a watcher would never get through them.
    if run.encoded_len() > MAX_REPLY_BYTES / 2 {
        drop_state(run);
    }
    if run.encoded_len() > MAX_REPLY_BYTES / 2 {
        drop_sources(run);
    }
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
pub fn fitting(items: &[impl Message], mut bytes: usize) -> usize {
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
    drop_state(run);
    drop_sources(run);
}

fn drop_state(run: &mut operator::Run) {
    run.abridged |= !take(&mut run.boards).is_empty();
    run.abridged |= !take(&mut run.schedule).is_empty();
    for agent in &mut run.agents {
        run.abridged |= agent.memory.take().is_some();
    }
}

fn drop_sources(run: &mut operator::Run) {
    let Some(settings) = &mut run.settings else {
        return;
    };
    if !take(&mut settings.filled_boards).is_empty() {
        // Filled boards imply `boards`, which must still be said without them.
        (settings.boards, run.abridged) = (true, true);
    }
    if !settings.schedule.is_empty() {
        // A comment still says that there is one.
        (settings.schedule, run.abridged) = ("# left out".into(), true);
    }
    settings.judge.iter_mut().for_each(|it| it.source.clear());
    if let Some(settings::Choice::Script(script)) = &mut settings.choice {
        script.source.clear();
    }
    for program in &mut settings.programs {
        if let Some(own_program::Choice::Script(script)) = &mut program.choice {
            script.source.clear();
        }
    }
}
