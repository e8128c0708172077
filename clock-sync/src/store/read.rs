//! Reading the history.

use std::ops::Range;

use bytes::Bytes;
use prost::Message;
use rdv_agent_runtime::Label;
use rdv_proto::{
    RunId,
    operator::{ListRunsRequest, ListRunsResponse, Move, Moves, Run},
    store::{Checkpoint, Launch, Stretch},
};
use rusqlite::{OptionalExtension, Params, params};

use super::{Store, numbers::Numbers};
use crate::{
    StoreError,
    limits::{CHUNK_MOVES, CHUNK_READING_BYTES, DEFAULT_PAGE_RUNS, MAX_PAGE_RUNS},
    machine::RunRecord,
    report::{abridge, describe},
    trace::moves_of,
    wall_clock::timed,
};

/// A cursor into a trace is a stretch's id, and then so many bits that count its windows.
const WINDOW_BITS: u32 = 24;

/// SQLite's integers are signed; no run or label is larger.
pub(super) fn key(number: u64) -> i64 {
    i64::try_from(number).unwrap_or(i64::MAX)
}

impl Store {
    /// A run as of its last checkpoint.
    pub fn run(&self, run: RunId) -> Result<Option<Run>, StoreError> {
        let found = self.select_runs("id = ?1", [key(run.0)], |id, launch, checkpoint| {
            Ok(timed(describe(&self.graph, id, &launch, &checkpoint)))
        });
        Ok(found?.pop())
    }

    /// A page of the history, newest first.
    pub fn runs(&self, request: &ListRunsRequest) -> Result<ListRunsResponse, StoreError> {
        let size = if request.page_size == 0 {
            DEFAULT_PAGE_RUNS
        } else {
            request.page_size.min(MAX_PAGE_RUNS)
        };
        let before = if request.before == 0 {
            i64::MAX
        } else {
            key(request.before)
        };
        let page = "id < ?1 ORDER BY id DESC LIMIT ?2";
        let mut runs =
            self.select_runs(page, params![before, size + 1], |id, launch, checkpoint| {
                let mut run = timed(describe(&self.graph, id, &launch, &checkpoint));
                abridge(&mut run);
                Ok(run)
            })?;
        let more = runs.len() > size as usize;
        runs.truncate(size as usize);
        let next_before = runs.last().filter(|_| more).map_or(0, |run| run.id);
        Ok(ListRunsResponse { runs, next_before })
    }

    /// The next part of a run's trace, or `None` at its end. `cursor` starts at 0.
    /// The trace of a run that has been pruned is an error, and never one that is cut short.
    pub fn next_moves(
        &self,
        run: RunId,
        cursor: &mut u64,
    ) -> Result<Option<Vec<Move>>, StoreError> {
        Ok(self.next_part(run, cursor)?.map(|part| part.moves))
    }

    /// The same, with the files that were read.
    #[doc(hidden)]
    pub fn next_part(&self, run: RunId, cursor: &mut u64) -> Result<Option<Moves>, StoreError> {
        let sql =
            "SELECT id, stretch FROM stretches WHERE run = ?1 AND id >= ?2 ORDER BY id LIMIT 1";
        let mut select = self.connection.prepare_cached(sql)?;
        let row = select
            .query_row([key(run.0), key(*cursor >> WINDOW_BITS)], |row| {
                <(u64, Vec<u8>)>::try_from(row)
            })
            .optional()?;
        let is_kept = self
            .connection
            .prepare_cached("SELECT 1 FROM runs WHERE id = ?1")?
            .exists([key(run.0)])?;
        if !is_kept && (1..=Numbers::of(&self.connection)?.run).contains(&run.0) {
            return Err(StoreError::NoSuchRun(run));
        }
        let Some((id, stretch)) = row else {
            return Ok(None);
        };
        // A byte of a stretch can be a move of 256 agents, so only some of its windows are expanded.
        let windows = Stretch::decode(&*stretch)?.windows;
        let (mut part, mut next) = (Moves::default(), (*cursor % (1 << WINDOW_BITS)) as usize);
        let mut reading_bytes = 0;
        while let Some(window) = windows.get(next) {
            let more = moves_of(&self.graph, window);
            reading_bytes += window
                .readings
                .iter()
                .map(Message::encoded_len)
                .sum::<usize>();
            let is_full =
                part.moves.len() + more.len() > CHUNK_MOVES || reading_bytes > CHUNK_READING_BYTES;
            if is_full && part != Moves::default() {
                break;
            }
            part.moves.extend(more);
            part.readings.extend_from_slice(&window.readings);
            next += 1;
        }
        *cursor = match next < windows.len() {
            true => (id << WINDOW_BITS) + next as u64,
            false => (id + 1) << WINDOW_BITS,
        };
        Ok(Some(part))
    }

    /// What an agent carried, as the meeting's daemon handed it over.
    pub fn payload(&self, run: RunId, label: Label) -> Result<Option<Vec<u8>>, StoreError> {
        let sql = "SELECT bytes FROM payloads JOIN runs ON id = run WHERE run = ?1 AND label = ?2 AND NOT running";
        Ok(self
            .connection
            .query_row(sql, [key(run.0), key(label.0)], |row| row.get(0))
            .optional()?)
    }

    /// A part of what an agent carried, read without the rest.
    pub(crate) fn payload_part(
        &self,
        run: RunId,
        label: Label,
        range: Range<usize>,
    ) -> Result<Vec<u8>, StoreError> {
        let sql = "SELECT rowid FROM payloads WHERE run = ?1 AND label = ?2";
        let row = (self.connection.prepare_cached(sql)?)
            .query_row([key(run.0), key(label.0)], |row| row.get(0));
        let row = row.optional()?.ok_or(StoreError::NoSuchRun(run))?;
        let blob = (self.connection).blob_open("main", "payloads", "bytes", row, true)?;
        let mut part = vec![0; range.len()];
        blob.read_at_exact(&mut part, range.start)?;
        Ok(part)
    }

    /// Whether a join with this request id is part of a run.
    pub(crate) fn has_joined(&self, run: RunId, request_id: &str) -> Result<bool, StoreError> {
        let joined = self.select_runs("id = ?1", [key(run.0)], |_, launch, _| {
            Ok(launch
                .agents
                .iter()
                .any(|agent| agent.request_id == request_id))
        })?;
        Ok(!request_id.is_empty() && joined == [true])
    }

    /// The runs that the last clock left in flight.
    pub(crate) fn unfinished(&self) -> Result<Vec<(RunId, RunRecord)>, StoreError> {
        let mut program = self
            .connection
            .prepare("SELECT bytes FROM programs WHERE hash = ?1")?;
        let mut payloads = self
            .connection
            .prepare("SELECT label, bytes FROM payloads WHERE run = ?1")?;
        self.select_runs("running", [], |id, launch, checkpoint| {
            let program = program
                .query_row([&launch.program], |row| row.get::<_, Vec<u8>>(0))?
                .into();
            let payload = |row: &rusqlite::Row| {
                Ok((Label(row.get(0)?), Bytes::from(row.get::<_, Vec<u8>>(1)?)))
            };
            let payloads = payloads
                .query_map([id.0], payload)?
                .collect::<Result<_, _>>()?;
            Ok((
                id,
                RunRecord {
                    launch,
                    checkpoint,
                    program,
                    payloads,
                },
            ))
        })
    }

    fn select_runs<T>(
        &self,
        condition: &str,
        parameters: impl Params,
        mut convert: impl FnMut(RunId, Launch, Checkpoint) -> Result<T, StoreError>,
    ) -> Result<Vec<T>, StoreError> {
        self.check_readable()?;
        let sql = format!("SELECT id, launch, checkpoint FROM runs WHERE {condition}");
        let mut select = self.connection.prepare_cached(&sql)?;
        let rows = select.query_map(parameters, |row| <(u64, Vec<u8>, Vec<u8>)>::try_from(row))?;
        rows.map(|row| {
            let (id, launch, checkpoint) = row?;
            convert(
                RunId(id),
                Launch::decode(&*launch)?,
                Checkpoint::decode(&*checkpoint)?,
            )
        })
        .collect()
    }
}
