//! PostgreSQL as a store's database.

use std::ops::Range;

use rdv_agent_runtime::Label;
use rdv_proto::RunId;
use tokio_postgres::{Row, types::Type};
use tokio_util::sync::CancellationToken;

use super::{
    connection::{Parameter, wait},
    handle::Postgres,
    schema,
    transfer::Export,
    write,
};
use crate::{
    StoreError,
    database::{Backup, Columns, Database, EachRow, Inserted, NewRun, Pruning, Stage, Value, key},
    records::Save,
};

impl Columns for Row {
    fn number(&self, column: usize) -> Result<u64, StoreError> {
        Ok(self.try_get::<_, i64>(column)? as u64)
    }

    fn bytes(&self, column: usize) -> Result<&[u8], StoreError> {
        Ok(self.try_get(column)?)
    }
}

impl Database for Postgres {
    fn select(&self, sql: &str, values: &[Value], take: EachRow) -> Result<(), StoreError> {
        let values = Vec::<Parameter>::from_iter(values.iter().map(|value| match value {
            Value::Number(number) => (number as _, Type::INT8),
            Value::Text(bytes) | Value::Bytes(bytes) => (bytes as _, Type::BYTEA),
        }));
        wait(self.connection.each_row(sql, &values, |row| take(&row)))
    }

    fn was_pruned(&self, run: RunId) -> Result<bool, StoreError> {
        let sql = "SELECT FROM rdv.cluster
                   WHERE $1 BETWEEN 1 AND last_run AND NOT EXISTS (SELECT FROM rdv.runs WHERE id = $1)";
        let found = wait(self.connection.rows(sql, &[(&key(run.0), Type::INT8)]))?;
        Ok(!found.is_empty())
    }

    fn delivered(
        &self,
        run: RunId,
        label: Label,
        range: Option<Range<usize>>,
    ) -> Result<Option<Vec<u8>>, StoreError> {
        let part = range.map_or("bytes".into(), |range| {
            format!("substr(bytes, {}, {})", range.start + 1, range.len())
        });
        let sql = format!(
            "SELECT {part} FROM rdv.payloads JOIN rdv.runs ON id = run
             WHERE run = {} AND label = {} AND NOT running",
            key(run.0),
            key(label.0)
        );
        let found = wait(self.connection.rows(&sql, &[]))?.pop();
        Ok(found.map(|row| row.try_get(0)).transpose()?)
    }

    fn insert(&mut self, launches: &[NewRun]) -> Result<Vec<Inserted>, StoreError> {
        self.write(write::insert(&self.connection, launches))
    }

    fn save(&mut self, saves: &[&Save]) -> Result<(), StoreError> {
        self.write(write::save(&self.connection, saves))
    }

    fn probe(&mut self) -> Result<(), StoreError> {
        let touch = "UPDATE rdv.cluster SET last_run = last_run";
        self.write(self.connection.batch(touch)).map(drop)
    }

    fn check_incarnation(&mut self) -> Result<(), StoreError> {
        self.write(async { Ok(()) })
    }

    fn lost(&self) -> CancellationToken {
        self.connection.lost.clone()
    }

    fn backup(&mut self) -> Result<Box<dyn Backup>, StoreError> {
        let (address, copy) = (self.connection.address.clone(), None);
        let access = self.access();
        Ok(Box::new(Export {
            address,
            access,
            copy,
        }))
    }

    fn advance_pruning(&mut self, pruning: &mut Pruning) -> Result<Stage, StoreError> {
        self.prune(pruning)
    }

    /// With the maps of free space that a table's first `VACUUM` makes, so a prune can leave a
    /// small store larger.
    fn size_in_bytes(&self) -> Result<u64, StoreError> {
        let sizes = schema::HISTORY.map(|table| format!("pg_total_relation_size('rdv.{table}')"));
        let sql = format!("SELECT {}", sizes.join(" + "));
        Ok(self.number(&sql)?.unwrap_or(0))
    }
}
