//! Each agent's moves, packed: the page follows the ports on the graph by itself.

use std::collections::HashMap;

use rdv_plan::result::last_step_round;
use rdv_proto::operator::Run;
use serde::Serialize;

use super::{Big, schedule::ShownBlock};
use crate::{Recording, recording::Attempt};

#[derive(Debug, Default, Serialize)]
pub struct Track {
    /// The round before the first of some moves in a row, and their ports.
    walks: Vec<(Big, Vec<u32>)>,
    /// If moves were left out: the walks before them, their number, and the node and entry port
    /// at which they end.
    resume: Option<(usize, u64, u32, u32)>,
    /// The first and the last round of some failed moves in a row, and their port.
    bounces: Vec<(Big, Big, u32)>,
    pub blocks: Option<Vec<ShownBlock>>,
    #[serde(skip)]
    pub moves: u64,
    /// The round of each failed move, with 1. Those left out are one entry, with their number.
    #[serde(skip)]
    pub setbacks: Vec<(u64, u64)>,
}

impl Track {
    fn add(&mut self, &Attempt { step, failed }: &Attempt) {
        let (round, before) = (Big(step.round), step.round.saturating_sub(1));
        if failed {
            match self.bounces.last_mut() {
                Some((_, last, port)) if (last.0, *port) == (before, step.port) => *last = round,
                _ => self.bounces.push((round, round, step.port)),
            }
            return self.setbacks.push((step.round, 1));
        }
        match self.walks.last_mut() {
            Some((start, ports)) if start.0 + ports.len() as u64 == before => ports.push(step.port),
            _ => self.walks.push((Big(before), vec![step.port])),
        }
        self.moves += 1;
    }

    pub fn last_bounce_round(&self) -> Option<u64> {
        self.bounces.last().map(|(_, last, _)| last.0)
    }
}

/// They have no blocks yet.
pub fn tracks(run: &Run, recording: &Recording) -> Vec<Track> {
    let mut by_label = HashMap::<u64, Track>::new();
    // The trace of a run in flight may have gone further than `run`. In one that has come to rest,
    // moves may have failed after the round that it names.
    let last_failure = last_step_round(run);
    let shown = |it: &&Attempt| it.step.round <= if it.failed { last_failure } else { run.round };
    for attempt in recording.head.iter().filter(shown) {
        by_label.entry(attempt.step.label).or_default().add(attempt);
    }
    let (after, _) = recording.gap().unwrap_or_default();
    for (&label, left_out) in &recording.left_out {
        let track = by_label.entry(label).or_default();
        let (walks, moves) = (track.walks.len(), left_out.moves);
        track.resume = (left_out.last_move).map(|last| (walks, moves, last.to_node, last.entry));
        track.moves += moves;
        track.setbacks.push((after + 1, left_out.failed_moves));
    }
    for attempt in recording.tail.iter().filter(shown) {
        by_label.entry(attempt.step.label).or_default().add(attempt);
    }
    let tracks = run.agents.iter().map(|it| by_label.remove(&it.label));
    tracks.map(Option::unwrap_or_default).collect()
}
