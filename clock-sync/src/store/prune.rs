//! Deleting runs that have ended, in steps between which other writes get their turn. A run goes at
//! once with its row. What belonged to it is swept up afterwards or, after a crash, by the next prune.

use std::{collections::HashSet, path::Path};

use prost::Message;
use rdv_proto::{
    operator::{PruneRequest, PruneResponse},
    store::{Checkpoint, Launch},
};
use rusqlite::{Connection, OptionalExtension, params};

use super::{Store, count_runs, files, pragma, read::key, size_in_bytes};
use crate::{
    StoreError,
    limits::{PRUNE_STEP_BYTES, PRUNE_STEP_ROWS},
    wall_clock::unix_micros,
};

/// The tables whose rows belong to a run, each with its large column.
const BELONGINGS: [(&str, &str); 2] = [("payloads", "bytes"), ("stretches", "stretch")];

/// A prune in progress.
pub struct Pruning {
    last_run: u64,
    ended_by_unix_micros: u64,
    stage: Stage,
    step_rows: u32,
    /// Those of the runs that stay.
    programs: HashSet<Vec<u8>>,
    pub response: PruneResponse,
}

#[derive(Clone, Copy)]
enum Stage {
    Runs { after: u64 },
    Belongings { table: usize, after: u64 },
    Space,
    Done,
}

impl Pruning {
    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    /// Returns the next stage, and how many runs it deleted.
    fn delete_runs(&mut self, store: &Connection, after: u64) -> Result<(Stage, u64), StoreError> {
        let mut select = store.prepare_cached(
            "SELECT id, running, launch, checkpoint FROM runs WHERE id > ?1 ORDER BY id LIMIT ?2",
        )?;
        let rows = select.query_map(params![after, self.step_rows], |row| row.try_into())?;
        let (mut doomed, mut last, mut bytes) = (Vec::new(), after, 0);
        for row in rows {
            let (id, running, launch, checkpoint): (u64, bool, Vec<u8>, Vec<u8>) = row?;
            let tally = Checkpoint::decode(&*checkpoint)?.tally.unwrap_or_default();
            let is_old = tally.ended_unix_micros <= self.ended_by_unix_micros;
            if !running && id <= self.last_run && is_old {
                doomed.push(id);
            } else {
                self.programs.insert(Launch::decode(&*launch)?.program);
            }
            (last, bytes) = (id, bytes + (launch.len() + checkpoint.len()) as u64);
            if bytes > PRUNE_STEP_BYTES {
                break;
            }
        }
        let mut delete = store.prepare_cached("DELETE FROM runs WHERE id = ?1")?;
        for id in &doomed {
            delete.execute([id])?;
        }
        let mut later = store.prepare_cached("SELECT 1 FROM runs WHERE id > ?1")?;
        if later.exists([last])? {
            return Ok((Stage::Runs { after: last }, doomed.len() as u64));
        }
        // In the transaction that saw the last run, since the next launch may use any program.
        self.delete_programs(store)?;
        Ok((
            Stage::Belongings { table: 0, after: 0 },
            doomed.len() as u64,
        ))
    }

    fn delete_programs(&self, store: &Connection) -> Result<(), StoreError> {
        let hashes: Vec<Vec<u8>> = store
            .prepare("SELECT hash FROM programs")?
            .query_map([], |row| row.get(0))?
            .collect::<Result<_, _>>()?;
        for hash in hashes.iter().filter(|it| !self.programs.contains(*it)) {
            store.execute("DELETE FROM programs WHERE hash = ?1", [hash])?;
        }
        Ok(())
    }

    fn sweep(&self, store: &Connection, table: usize, after: u64) -> Result<Stage, StoreError> {
        let Some((name, column)) = BELONGINGS.get(table) else {
            return Ok(Stage::Space);
        };
        let mut select = store.prepare_cached(&format!(
            "SELECT rowid, length({column}), run NOT IN (SELECT id FROM runs)
             FROM {name} WHERE rowid > ?1 ORDER BY rowid LIMIT ?2"
        ))?;
        let rows: Vec<(u64, u64, bool)> = select
            .query_map(params![after, self.step_rows], |row| row.try_into())?
            .collect::<Result<_, _>>()?;
        let mut delete = store.prepare_cached(&format!("DELETE FROM {name} WHERE rowid = ?1"))?;
        let (mut next, mut freed) = ((table + 1, 0), 0);
        for (row, bytes, is_left_over) in rows {
            next = (table, row);
            if is_left_over {
                delete.execute([row])?;
                freed += bytes;
            }
            if freed > PRUNE_STEP_BYTES {
                break;
            }
        }
        let (table, after) = next;
        Ok(Stage::Belongings { table, after })
    }
}

impl Store {
    pub(crate) fn start_pruning(&self, request: PruneRequest) -> Result<Pruning, StoreError> {
        let sql = "SELECT id FROM runs WHERE NOT running ORDER BY id DESC LIMIT 1 OFFSET ?1";
        let last_run = self
            .connection
            .query_row(sql, [key(request.keep)], |row| row.get(0))
            .optional()?;
        Ok(Pruning {
            last_run: last_run.unwrap_or(0),
            // A run that ends from now on stays too.
            ended_by_unix_micros: unix_micros().saturating_sub(request.older_than_micros),
            stage: Stage::Runs { after: 0 },
            step_rows: PRUNE_STEP_ROWS,
            programs: HashSet::new(),
            response: PruneResponse {
                bytes_before: size_in_bytes(&self.connection)?,
                ..Default::default()
            },
        })
    }

    pub(crate) fn prune_a_step(&mut self, pruning: &mut Pruning) -> Result<(), StoreError> {
        // On a full disk, the log that is there is all the room that we have.
        let _ = self.checkpoint("PASSIVE");
        let stepped = match pruning.stage {
            Stage::Runs { after } => {
                let deleted = self.write(|it| pruning.delete_runs(it, after));
                deleted.map(|(next, runs)| {
                    pruning.response.deleted_runs += runs;
                    next
                })
            }
            Stage::Belongings { table, after } => self.write(|it| pruning.sweep(it, table, after)),
            Stage::Space | Stage::Done => self.give_space_back(pruning.step_rows),
        };
        match stepped {
            Ok(next) => pruning.stage = next,
            Err(StoreError::Full) if pruning.step_rows > 1 => pruning.step_rows /= 4,
            Err(error) if pruning.response.deleted_runs == 0 => return Err(error),
            Err(error) => {
                let warning = format!("it stopped early, so prune again later: {error}");
                pruning.response.warnings.push(warning);
                pruning.stage = Stage::Done;
            }
        }
        if pruning.is_done() {
            pruning.response.kept_runs = count_runs(&self.connection)?;
            pruning.response.bytes_after = size_in_bytes(&self.connection)?;
        }
        Ok(())
    }

    fn give_space_back(&mut self, pages: u32) -> Result<Stage, StoreError> {
        if pragma(&self.connection, "freelist_count")? == 0 {
            return self.empty_log().map(|()| Stage::Done);
        }
        if pragma(&self.connection, "auto_vacuum")? == 0 {
            self.rewrite()?;
        } else {
            self.write(|it| Ok(it.pragma(None, "incremental_vacuum", pages, |_| Ok(()))?))?;
        }
        Ok(Stage::Space)
    }

    /// A store from rdv 0.1.0 cannot shrink in steps until it has been written anew, once.
    fn rewrite(&mut self) -> Result<(), StoreError> {
        self.check_files()?;
        let store = self.custody.as_ref().map(|it| files::real(&it.path));
        // SQLite's draft would go to /tmp, which is often memory.
        let folder = store
            .as_deref()
            .and_then(|it| files::folder_of(it).to_str());
        let draft_in = |folder| {
            self.connection
                .pragma_update(None, "temp_store_directory", folder)
        };
        draft_in(folder.unwrap_or_default())?;
        let rewritten = self
            .connection
            .execute_batch("PRAGMA auto_vacuum = INCREMENTAL; VACUUM");
        draft_in("")?;
        Ok(rewritten?)
    }
}

/// Prunes a store that no clock has.
pub fn prune(store: &Path, request: PruneRequest) -> Result<PruneResponse, StoreError> {
    let mut store = Store::take(store, None)?;
    let mut pruning = store.start_pruning(request)?;
    while !pruning.is_done() {
        store.prune_a_step(&mut pruning)?;
    }
    Ok(pruning.response)
}
