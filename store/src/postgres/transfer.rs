//! A backup is a SQLite file whatever the store is, so a history can move either way. This copies
//! the rows between such a file, in a temporary folder, and PostgreSQL.

use std::{
    env,
    io::{ErrorKind::StorageFull, Read},
    path::Path,
    sync::Arc,
};

use bytes::Bytes;
use prost::Message;
use rdv_proto::store::{Checkpoint, Launch};
use rdv_topology::Graph;
use rusqlite::{params_from_iter, types::Value};
use tempfile::TempDir;
use tokio_postgres::{Row, types::Type};

use super::{
    connection::{Address, Connection, wait},
    handle::Postgres,
    login::Access,
    schema::{HEADERS, HISTORY},
    write::{INSERT_PAYLOADS, INSERT_PROGRAMS, INSERT_RUNS, INSERT_STRETCHES, Rows, ending_of},
};
use crate::{
    StoreError,
    database::{Backup, Database},
    error::unwritten,
    sqlite::{self, Numbers, Restored, Sqlite},
};

/// Each table, its columns in PostgreSQL, and the values that they make in SQLite.
const EXPORTS: [(&str, &str, &str); 4] = [
    (
        "runs",
        "id, request_id, request_hash, running, launch, checkpoint",
        "?1, CAST(?2 AS TEXT), ?3, ?4, ?5, ?6",
    ),
    ("programs", "hash, bytes", "?1, ?2"),
    ("payloads", "run, label, bytes", "?1, ?2, ?3"),
    ("stretches", "id, run, stretch", "?1, ?2, ?3"),
];

/// It makes its copy when it is first read, so that the clock's writes need not wait for that.
pub struct Export {
    pub address: Arc<Address>,
    /// That of the store, so that a clock's backup never comes from a replica.
    pub access: Access,
    pub copy: Option<(Box<dyn Backup>, Sqlite, TempDir)>,
}

impl Backup for Export {
    fn next_chunk(&mut self) -> Result<Option<Vec<u8>>, StoreError> {
        let (backup, ..) = match &mut self.copy {
            Some(copy) => copy,
            none => {
                let folder = temporary_folder()?;
                let mut file = export(&self.address, self.access, &folder.path().join("runs.db"))?;
                none.insert((file.backup()?, file, folder))
            }
        };
        backup.next_chunk()
    }
}

fn temporary_folder() -> Result<TempDir, StoreError> {
    TempDir::with_prefix("rdv-backup-").map_err(unwritten(&env::temp_dir()))
}

fn export(address: &Arc<Address>, access: Access, path: &Path) -> Result<Sqlite, StoreError> {
    let connection = wait(address.connect(access))?;
    wait(connection.batch("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"))?;
    let graph = wait(connection.settle_graph(None))?;
    let (mut file, _) = Sqlite::take(path, Some(&graph))?;
    let copied = file.write(|target| {
        for (table, columns, values) in EXPORTS {
            let select = format!("SELECT {columns} FROM rdv.{table}");
            let mut insert = target.prepare(&format!("INSERT INTO {table} VALUES ({values})"))?;
            wait(connection.each_row(&select, &[], |row| {
                insert.execute(params_from_iter(values_of(&row)?))?;
                Ok(())
            }))?;
        }
        Ok(numbers_of(&connection)?.put(target)?)
    });
    match copied {
        Err(StoreError::Full) => Err(unwritten(&env::temp_dir())(StorageFull.into())),
        copied => copied.map(|()| file),
    }
}

fn values_of(row: &Row) -> Result<Vec<Value>, tokio_postgres::Error> {
    let value = |(index, column): (usize, &tokio_postgres::Column)| match *column.type_() {
        Type::INT8 => row.try_get::<_, i64>(index).map(Value::from),
        Type::BOOL => row.try_get::<_, bool>(index).map(Value::from),
        _ => row.try_get::<_, Option<Vec<u8>>>(index).map(Value::from),
    };
    row.columns().iter().enumerate().map(value).collect()
}

fn numbers_of(connection: &Connection) -> Result<Numbers, StoreError> {
    let number = |sql| wait(connection.batch(sql)).map(Option::unwrap_or_default);
    Ok(Numbers {
        incarnation: number("SELECT incarnation FROM rdv.lease")?,
        run: number("SELECT last_run FROM rdv.cluster")?,
    })
}

/// Makes `backup` the history of clocks that are not running, in one transaction.
pub fn restore(
    address: &Arc<Address>,
    graph: &Graph,
    backup: &mut dyn Read,
    name: &Path,
) -> Result<Restored, StoreError> {
    let folder = temporary_folder()?;
    let source = sqlite::unpack(&folder.path().join("runs.db"), graph, backup, name)?;
    let (target, _) = Postgres::take(address, Some(graph))?;
    let count_runs = || <dyn Database>::count_runs(&target);
    let numbers = numbers_of(&target.connection)?.max(Numbers::of(&source)?);
    let (connection, had_runs) = (&target.connection, count_runs()? > 0);
    let replaced = target.write(async {
        // Until the commit, so that a clock that starts meanwhile waits, and does not end this write.
        connection.batch("SELECT FROM rdv.lease FOR UPDATE").await?;
        let replaced = match had_runs {
            true => Some(set_aside(connection, graph).await?),
            false => None,
        };
        import(connection, &source).await?;
        let Numbers { incarnation, run } = numbers;
        let count = format!(
            "UPDATE rdv.lease SET incarnation = {incarnation}, expires = '-infinity';
             UPDATE rdv.cluster SET last_run = {run}"
        );
        connection.batch(&count).await?;
        Ok(replaced)
    })?;
    Ok(Restored {
        runs: count_runs()?,
        next_run: numbers.run + 1,
        replaced: replaced.map(Into::into),
    })
}

/// Moves the tables away, and makes empty ones. Returns where the old ones are: in a new schema, or
/// under other names if the user may make none. The schema itself stays, with its grants and
/// whatever else it holds.
async fn set_aside(connection: &Connection, graph: &Graph) -> Result<String, StoreError> {
    let schema = connection.address.schema();
    let is_taken = async |number: u32| {
        let sql = format!("SELECT 1 WHERE to_regclass('rdv.replaced_{number}_runs') IS NOT NULL");
        let has_schema = connection
            .has_schema(&format!("{schema}_replaced_{number}"))
            .await?;
        Ok::<_, StoreError>(has_schema || connection.batch(&sql).await?.is_some())
    };
    let mut number = 1;
    while is_taken(number).await? {
        number += 1;
    }
    let tables = HEADERS.iter().chain(&HISTORY);
    let may_create = "SELECT 1 WHERE has_database_privilege(current_database(), 'CREATE')";
    let (place, statements) = if connection.batch(may_create).await?.is_some() {
        let name = format!("{schema}_replaced_{number}");
        let moves = tables.map(|it| format!("ALTER TABLE rdv.{it} SET SCHEMA \"{name}\";"));
        let statements = format!("CREATE SCHEMA \"{name}\"; {}", String::from_iter(moves));
        (name, statements)
    } else {
        let moves =
            tables.map(|it| format!("ALTER TABLE rdv.{it} RENAME TO replaced_{number}_{it};"));
        (format!("{schema}.replaced_{number}_*"), moves.collect())
    };
    connection.batch(&statements).await?;
    connection.create(graph).await?;
    Ok(place)
}

async fn import(target: &Connection, source: &rusqlite::Connection) -> Result<(), StoreError> {
    let blob = |row: &rusqlite::Row, index: usize| row.get::<_, Vec<u8>>(index).map(Bytes::from);
    let select = "SELECT id, running, CAST(ifnull(request_id, '') AS BLOB), request_hash, launch, checkpoint FROM runs";
    let run = |row: &rusqlite::Row| {
        let (launch, checkpoint) = (blob(row, 4)?, blob(row, 5)?);
        let program = Bytes::copy_from_slice(&Launch::decode(&*launch)?.program);
        let ending = ending_of(&Checkpoint::decode(&*checkpoint)?);
        let blobs = [blob(row, 2)?, blob(row, 3)?, launch, checkpoint, program];
        Ok(([row.get(0)?, row.get(1)?, ending], blobs))
    };
    copy(source, select, Rows::new(target, INSERT_RUNS), run).await?;

    let select = "SELECT * FROM programs";
    let program = |row: &rusqlite::Row| Ok(([], [blob(row, 0)?, blob(row, 1)?]));
    copy(source, select, Rows::new(target, INSERT_PROGRAMS), program).await?;

    // A prune that was cut short leaves rows of runs that are gone.
    let select = "SELECT * FROM payloads WHERE run IN (SELECT id FROM runs)";
    let payload = |row: &rusqlite::Row| Ok(([row.get(0)?, row.get(1)?], [blob(row, 2)?]));
    copy(source, select, Rows::new(target, INSERT_PAYLOADS), payload).await?;

    let select =
        "SELECT run, stretch FROM stretches WHERE run IN (SELECT id FROM runs) ORDER BY id";
    let stretch = |row: &rusqlite::Row| Ok(([row.get(0)?], [blob(row, 1)?]));
    copy(source, select, Rows::new(target, INSERT_STRETCHES), stretch).await
}

async fn copy<const NUMBERS: usize, const BLOBS: usize>(
    source: &rusqlite::Connection,
    select: &str,
    mut target: Rows<'_, NUMBERS, BLOBS>,
    columns: impl Fn(&rusqlite::Row) -> Result<([u64; NUMBERS], [Bytes; BLOBS]), StoreError>,
) -> Result<(), StoreError> {
    let mut select = source.prepare(select)?;
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        let (numbers, blobs) = columns(row)?;
        target.push(numbers, blobs).await?;
    }
    target.flush().await
}
