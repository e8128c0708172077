//! Writing to the store. Each call is one transaction and one sync, however much it holds.

use std::fs::File;

use bytes::Bytes;
use prost::Message;
use rdv_agent_runtime::Label;
use rdv_proto::{RunId, operator::Outcome};
use rusqlite::{Connection, OptionalExtension, Transaction, TransactionBehavior, ffi, params};

use super::{Store, custody::checkpoint, files, numbers::Numbers, pragma, size_in_bytes};
use crate::{
    StoreError,
    limits::PROBE_BYTES,
    machine::{RunRecord, Save},
};

/// A launch on its way to the store.
#[derive(Clone)]
pub struct NewRun {
    /// Empty if the operator gave none.
    pub request_id: String,
    /// Tells a retry from another request with the same id.
    pub request_hash: Vec<u8>,
    pub record: RunRecord,
}

/// What became of a launch.
#[derive(Debug)]
pub enum Inserted {
    New(RunId),
    /// Its request id was already there.
    Retry(RunId),
    Refused(StoreError),
}

impl Store {
    /// Once this succeeds, what `work` wrote is in the files that a restart would open.
    pub(super) fn write<T>(
        &mut self,
        work: impl FnOnce(&Connection) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        self.check_files()?;
        let log = self.custody.as_ref().map(|it| it.log.clone());
        let before = log.as_ref().and_then(|log| log.metadata().ok());
        let written = self.transact(work);
        if let (Err(StoreError::Full), Some(log), Some(before)) = (&written, log, before) {
            self.cut_log_back(&log, before.len());
        }
        written
    }

    /// A write that did not fit has filled the disk with pages that count for nothing.
    fn cut_log_back(&self, log: &File, length: u64) -> Option<()> {
        let read = |name| pragma(&self.connection, name).ok();
        // It changes when another program commits.
        let version = read("data_version")?;
        let frames = checkpoint(&self.connection, "NOOP").ok()??.end;
        let length = length.max(files::frame_start(frames, read("page_size")?));
        let _write_lock = begin(&self.connection).ok()?;
        let may_cut = read("data_version")? == version && log.metadata().ok()?.len() > length;
        may_cut.then(|| log.set_len(length))?.ok()
    }

    fn transact<T>(
        &mut self,
        work: impl FnOnce(&Connection) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let transaction = begin(&self.connection)?;
        if let Some(custody) = &self.custody {
            custody.check_incarnation(Numbers::of(&transaction)?)?;
        }
        let result = work(&transaction)?;
        let numbers = Numbers::of(&transaction)?;
        if let Some(custody) = &mut self.custody {
            custody.reserve(size_in_bytes(&transaction)?)?;
        }
        transaction.commit().map_err(failed_commit)?;
        self.confirm_commit(numbers)?;
        Ok(result)
    }

    /// Finds out whether a small write would succeed, by making one and taking it back.
    pub(crate) fn probe(&mut self) -> Result<(), StoreError> {
        let fill = "INSERT OR REPLACE INTO programs VALUES (x'', randomblob(?1))";
        self.write(|it| Ok(it.execute(fill, [PROBE_BYTES])?))?;
        self.write(|it| Ok(it.execute_batch("DELETE FROM programs WHERE hash = x''")?))
    }

    pub(crate) fn insert(&mut self, launches: &[NewRun]) -> Result<Vec<Inserted>, StoreError> {
        self.write(|it| launches.iter().map(|new| insert_run(it, new)).collect())
    }

    /// The run that an earlier copy of a request made.
    pub(crate) fn run_of_request(
        &self,
        id: &str,
        hash: &[u8],
    ) -> Result<Option<RunId>, StoreError> {
        run_of_request(&self.connection, id, hash)
    }

    pub(crate) fn save<'a>(
        &mut self,
        saves: impl IntoIterator<Item = &'a Save>,
    ) -> Result<(), StoreError> {
        self.write(|it| saves.into_iter().try_for_each(|save| save_run(it, save)))
    }
}

/// A transaction that read first would not wait for the write lock, but fail at once.
fn begin(connection: &Connection) -> rusqlite::Result<Transaction<'_>> {
    Transaction::new_unchecked(connection, TransactionBehavior::Immediate)
}

/// A commit whose last page was not written is void. One that failed later may be in the log.
fn failed_commit(error: rusqlite::Error) -> StoreError {
    match error.sqlite_error().map(|it| it.extended_code.get()) {
        Some(ffi::SQLITE_FULL | ffi::SQLITE_IOERR_WRITE) => error.into(),
        _ => StoreError::InDoubt(error.to_string()),
    }
}

fn run_of_request(
    connection: &Connection,
    id: &str,
    hash: &[u8],
) -> Result<Option<RunId>, StoreError> {
    let mut select = connection
        .prepare_cached("SELECT id, request_hash = ?2 FROM runs WHERE request_id = ?1")?;
    match select
        .query_row(params![id, hash], |row| <(u64, bool)>::try_from(row))
        .optional()?
    {
        Some((_, false)) => Err(StoreError::RequestIdReused(id.into())),
        found => Ok(found.map(|(run, _)| RunId(run))),
    }
}

fn insert_run(connection: &Connection, new: &NewRun) -> Result<Inserted, StoreError> {
    match run_of_request(connection, &new.request_id, &new.request_hash) {
        Ok(Some(run)) => return Ok(Inserted::Retry(run)),
        Ok(None) => {}
        Err(error) => return Ok(Inserted::Refused(error)),
    }
    let RunRecord {
        launch,
        program,
        payloads,
        ..
    } = &new.record;
    connection
        .prepare_cached("INSERT OR IGNORE INTO programs VALUES (?1, ?2)")?
        .execute(params![launch.program, &program[..]])?;
    let id = connection
        .prepare_cached("INSERT INTO runs VALUES (NULL, nullif(?1, ''), ?2, TRUE, ?3, x'')")?
        .insert(params![
            new.request_id,
            new.request_hash,
            launch.encode_to_vec()
        ])?;
    let run = RunId(id as u64);
    insert_payloads(connection, run, payloads)?;
    Ok(Inserted::New(run))
}

fn save_run(connection: &Connection, save: &Save) -> Result<(), StoreError> {
    let running = save.outcome() == Outcome::Running;
    let launch = save.launch.as_ref().map(Message::encode_to_vec);
    connection
        .prepare_cached("UPDATE runs SET running = ?2, checkpoint = ?3, launch = ifnull(?4, launch) WHERE id = ?1")?
        .execute(params![save.run.0, running, save.checkpoint.encode_to_vec(), launch])?;
    if !save.trace.windows.is_empty() {
        connection
            .prepare_cached("INSERT INTO stretches VALUES (NULL, ?1, ?2)")?
            .execute(params![save.run.0, save.trace.encode_to_vec()])?;
    }
    if !running {
        // What was launched gives way to what arrived.
        connection
            .prepare_cached("DELETE FROM payloads WHERE run = ?1")?
            .execute([save.run.0])?;
    }
    insert_payloads(connection, save.run, &save.payloads)
}

fn insert_payloads(
    connection: &Connection,
    run: RunId,
    payloads: &[(Label, Bytes)],
) -> Result<(), StoreError> {
    let mut insert = connection.prepare_cached("INSERT INTO payloads VALUES (?1, ?2, ?3)")?;
    for (label, bytes) in payloads {
        insert.execute(params![run.0, label.0, &bytes[..]])?;
    }
    Ok(())
}
