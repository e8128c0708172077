//! The part of a trace that a page holds.

use std::collections::{BTreeMap, VecDeque};

use rdv_proto::operator::{Move, Reading};

use crate::limits::{MAX_READINGS_BYTES, MOVES_AT_EACH_END};

/// Takes a run's moves one by one, and keeps the first and the last 100,000. Its memory is
/// bounded however long the run is.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub(crate) head: Vec<Attempt>,
    /// By label.
    pub(crate) left_out: BTreeMap<u64, LeftOut>,
    pub(crate) tail: VecDeque<Attempt>,
    pub(crate) readings: Vec<Reading>,
    /// The round of the first reading that did not fit.
    pub(crate) readings_left_out: Option<u64>,
    readings_bytes: usize,
}

/// A move that an agent made, or would have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Attempt {
    pub step: Move,
    pub failed: bool,
}

/// What one agent did between the two ends that are kept.
#[derive(Clone, Debug, Default)]
pub(crate) struct LeftOut {
    pub moves: u64,
    pub failed_moves: u64,
    pub last_move: Option<Move>,
    last_round: u64,
}

impl Recording {
    /// Adds the next move. Moves come by round, and then by label.
    pub fn push(&mut self, step: Move) {
        self.add(step, false);
    }

    /// Adds the next move, or one that `failed`. They come in one order.
    #[doc(hidden)]
    pub fn add(&mut self, step: Move, failed: bool) {
        // Both cuts fall between rounds, so a round is shown whole or not at all.
        let goes_on = (self.head.last()).is_some_and(|last| last.step.round == step.round);
        if self.head.len() < MOVES_AT_EACH_END || goes_on {
            return self.head.push(Attempt { step, failed });
        }
        self.tail.push_back(Attempt { step, failed });
        if self.tail.len() > MOVES_AT_EACH_END {
            let oldest = self.tail[0].step.round;
            while let Some(dropped) = self.tail.pop_front_if(|it| it.step.round == oldest) {
                let left_out = self.left_out.entry(dropped.step.label).or_default();
                left_out.last_round = oldest;
                if dropped.failed {
                    left_out.failed_moves += 1;
                } else {
                    left_out.moves += 1;
                    left_out.last_move = Some(dropped.step);
                }
            }
        }
    }

    /// Adds the next reading. Readings come by round.
    #[doc(hidden)]
    pub fn push_reading(&mut self, reading: Reading) {
        self.readings_bytes += size_of::<Reading>() + reading.name.len() + reading.text.len();
        if self.readings_bytes <= MAX_READINGS_BYTES {
            self.readings.push(reading);
        } else {
            self.readings_left_out.get_or_insert(reading.round);
        }
    }

    /// The number of moves that the page will not show.
    pub fn moves_left_out(&self) -> u64 {
        self.left_out.values().map(|it| it.moves).sum()
    }

    /// The last round before the moves that were left out, and the last round of them.
    pub(crate) fn gap(&self) -> Option<(u64, u64)> {
        let until = self.left_out.values().map(|it| it.last_round).max()?;
        Some((self.head.last()?.step.round, until))
    }
}

impl Extend<Move> for Recording {
    fn extend<Moves: IntoIterator<Item = Move>>(&mut self, moves: Moves) {
        moves.into_iter().for_each(|step| self.push(step));
    }
}
