//! A recording of one agent that walks alone, from every start at once.

use std::cmp::Ordering;

use rdv_agent_runtime::{Action, Label, Round};
use rdv_model::Walker;
use rdv_plan::Plan;

use crate::check::space::Space;

/// A node's index in [`Space::places`].
pub(super) type PlaceIndex = u16;

/// Where an agent is from the round in which it fails.
pub(super) const FAILED: PlaceIndex = PlaceIndex::MAX;

/// The bytes of one start in one row.
pub(super) const CELL_BYTES: u64 = (size_of::<PlaceIndex>() + size_of::<u32>()) as u64;

/// The bytes of a [`Span`] with 64 bits, so that a walk is too long alike on every platform.
const SPAN_BYTES: u64 = 24;

/// A row for round 0 and for each round in which the agent moves, from some start. Waiting takes
/// no room. Where [`Space::rotates`], the first start stands for all.
pub(super) struct RecordedWalk {
    width: usize,
    places: Vec<PlaceIndex>,
    moves: Vec<u32>,
    spans: Vec<Span>,
    /// For a script: round 0, and each in which its memory has more bits than before, from some start,
    growths: Vec<u64>,
    /// and for each of those a row of the most bits so far.
    bits: Vec<u32>,
    fails: bool,
    /// The last round that is recorded; `u64::MAX` if all are.
    pub known: u64,
    /// The rounds after which a walk that never waits begins again.
    period: Option<u64>,
}

/// Rows of consecutive rounds.
struct Span {
    round: u64,
    row: usize,
    rows: usize,
}

/// Where an agent is, from each start, at the end of each of some consecutive rounds.
#[derive(Clone, Copy)]
pub(super) struct Stretch<'a> {
    pub rounds: u64,
    /// Whether each round has a row of its own. Otherwise all share the first.
    pub moving: bool,
    /// Whether a place may be [`FAILED`].
    pub fails: bool,
    width: usize,
    places: &'a [PlaceIndex],
    moves: &'a [u32],
    moves_of_past_periods: u64,
    /// One row for all its rounds. Empty unless the agent has a `this`.
    bits: &'a [u32],
}

impl<'a> Stretch<'a> {
    #[inline]
    fn first_cell(&self, round: usize) -> usize {
        if self.moving { round * self.width } else { 0 }
    }

    #[inline]
    pub fn places(&self, round: usize) -> &'a [PlaceIndex] {
        &self.places[self.first_cell(round)..][..self.width]
    }

    /// The agent's moves since it woke.
    #[inline]
    pub fn moves(&self, round: usize, start: usize) -> u64 {
        let start = if self.width == 1 { 0 } else { start };
        self.moves_of_past_periods + u64::from(self.moves[self.first_cell(round) + start])
    }

    /// The most bits that the agent's `this` has held, if it has one.
    #[inline]
    pub fn bits(&self, start: usize) -> Option<u64> {
        let start = if self.width == 1 { 0 } else { start };
        self.bits.get(start).map(|bits| u64::from(*bits))
    }

    /// Stays where this stretch is in its first round.
    pub fn held(mut self, rounds: u64) -> Stretch<'a> {
        (self.rounds, self.moving) = (rounds, false);
        self
    }

    pub fn at_most(mut self, rounds: u64) -> Stretch<'a> {
        self.rounds = self.rounds.min(rounds);
        self
    }
}

/// The agent from one start, with its cells of the present row.
struct Column {
    walker: Walker,
    place: PlaceIndex,
    moves: u32,
}

impl RecordedWalk {
    /// Follows `label` up to round `until`, or until the walk takes `bytes`.
    pub fn record(
        space: &Space,
        plan: &Plan,
        label: Label,
        until: u64,
        bytes: u64,
    ) -> RecordedWalk {
        let mut place_of = vec![FAILED; plan.graph().node_count()];
        for (place, node) in space.places.iter().enumerate() {
            place_of[node.index()] = place as PlaceIndex;
        }
        let starts = space.distinct_starts();
        let columns = starts.iter().map(|&node| Column {
            walker: plan.walker(label, node),
            place: place_of[node.index()],
            moves: 0,
        });
        let mut columns: Vec<Column> = columns.collect();
        let mut walk = RecordedWalk {
            width: starts.len(),
            places: Vec::new(),
            moves: Vec::new(),
            spans: Vec::new(),
            growths: Vec::new(),
            bits: Vec::new(),
            fails: false,
            known: u64::MAX,
            period: None,
        };
        walk.push(0, &columns);
        walk.note_growth(0, &columns);
        let mut round = Round(1);
        while round < Round::NEVER {
            if round.0 > until || walk.bytes() >= bytes {
                walk.known = round.0 - 1;
                break;
            }
            let (mut has_changed, mut next) = (false, Round::NEVER);
            for column in &mut columns {
                has_changed |= column.walker.stay.due == round && column.step(plan, &place_of);
                next = next.min(column.walker.stay.due);
            }
            if has_changed {
                walk.push(round.0, &columns);
            }
            walk.note_growth(round.0, &columns);
            round = next;
        }
        walk.fails = columns.iter().any(|column| column.place == FAILED);
        walk
    }

    /// Makes one lap of a closed tour stand for all, if that much is recorded.
    pub fn repeat_after(&mut self, period: u64) {
        if self.known >= period - 1 {
            (self.period, self.known) = (Some(period), u64::MAX);
        }
    }

    fn push(&mut self, round: u64, columns: &[Column]) {
        let row = self.places.len() / self.width;
        match self.spans.last_mut() {
            Some(span) if span.round + span.rows as u64 == round => span.rows += 1,
            _ => self.spans.push(Span {
                round,
                row,
                rows: 1,
            }),
        }
        self.places.extend(columns.iter().map(|it| it.place));
        self.moves.extend(columns.iter().map(|it| it.moves));
    }

    fn note_growth(&mut self, round: u64, columns: &[Column]) {
        // A memory is limited to some KiB.
        let row = (columns.iter()).map_while(|it| Some(it.walker.agent.memory_bits()? as u32));
        let last = &self.bits[self.bits.len().saturating_sub(self.width)..];
        if !row.clone().eq(last.iter().copied()) {
            self.growths.push(round);
            self.bits.extend(row);
        }
    }

    fn bytes(&self) -> u64 {
        let memory = size_of_val(&*self.growths) + size_of_val(&*self.bits);
        self.places.len() as u64 * CELL_BYTES + self.spans.len() as u64 * SPAN_BYTES + memory as u64
    }

    /// The longest stretch that begins with `round`, unless that is not recorded.
    pub fn stretch(&self, round: u64) -> Option<Stretch<'_>> {
        let in_period = self.period.map_or(round, |period| round % period);
        let last = self.period.map_or(self.known, |period| period - 1);
        let recorded = last.checked_sub(in_period)?.saturating_add(1);
        let next = self.spans.partition_point(|span| span.round <= in_period);
        let span = &self.spans[next - 1];
        let (passed, rows) = (in_period - span.round, span.rows as u64);
        let next_round = self.spans.get(next).map_or(u64::MAX, |span| span.round);
        let moving = passed < rows;
        let rounds = match moving {
            true => rows - passed,
            false => next_round - in_period,
        };
        let cell = (span.row + passed.min(rows - 1) as usize) * self.width;
        let grown = self.growths.partition_point(|it| *it <= in_period);
        let until_growth = self
            .growths
            .get(grown)
            .map_or(u64::MAX, |it| it - in_period);
        Some(Stretch {
            rounds: rounds.min(recorded).min(until_growth),
            bits: &self.bits[grown.saturating_sub(1) * self.width..grown * self.width],
            moving,
            fails: self.fails,
            width: self.width,
            places: &self.places[cell..],
            moves: &self.moves[cell..],
            moves_of_past_periods: round - in_period,
        })
    }

    /// The first round in which two walks or the sizes of their memories differ, and their order by it.
    pub fn first_difference(&self, other: &RecordedWalk) -> Option<(u64, Ordering)> {
        fn first<Row: Ord>(
            mut rows: impl Iterator<Item = ((u64, Row), (u64, Row))>,
        ) -> Option<(u64, Ordering)> {
            let (ours, theirs) = rows.find(|(ours, theirs)| ours != theirs)?;
            Some((ours.0.min(theirs.0), ours.cmp(&theirs)))
        }
        let of_walks = first(self.rows().zip(other.rows()));
        let of_memories = first(self.rows_of_bits().zip(other.rows_of_bits()));
        of_walks
            .into_iter()
            .chain(of_memories)
            .min_by_key(|it| it.0)
    }

    /// Like [`RecordedWalk::rows`].
    fn rows_of_bits(&self) -> impl Iterator<Item = (u64, &[u32])> {
        let rows = self
            .growths
            .iter()
            .copied()
            .zip(self.bits.chunks(self.width));
        rows.chain([(u64::MAX, Default::default())])
    }

    /// Every row with its round. A last, empty row makes a shorter walk differ from a longer one.
    fn rows(&self) -> impl Iterator<Item = (u64, (&[PlaceIndex], &[u32]))> {
        let rounds = (self.spans.iter()).flat_map(|span| (span.round..).take(span.rows));
        let cells = (self.places.chunks(self.width)).zip(self.moves.chunks(self.width));
        rounds.zip(cells).chain([(u64::MAX, Default::default())])
    }
}

impl Column {
    /// Whether it has moved or failed.
    fn step(&mut self, plan: &Plan, place_of: &[PlaceIndex]) -> bool {
        match self.walker.step(plan.graph()) {
            Ok(Action::Move(_)) => {
                self.place = place_of[self.walker.node.index()];
                self.moves += 1;
            }
            Ok(_) => return false,
            Err(_) => self.place = FAILED,
        }
        true
    }
}
