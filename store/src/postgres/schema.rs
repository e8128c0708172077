//! The tables of one cluster, in an SQL schema of its own.

use std::sync::Arc;

use rdv_topology::Graph;
use tokio_postgres::types::Type;

use super::{
    connection::{Address, Connection, wait},
    login::Access,
};
use crate::{StoreError, limits::MIGRATION_LOCK_TIMEOUT};

/// Counts as SQLite's does, since the records are the same. A higher one locks older releases out.
const VERSION: u32 = 2;

/// The incarnation is the lease's key on purpose: a write locks only the key of that row, which
/// keeps out a takeover and lets a renewal through. Every table needs a key: without one, a table
/// that is published for logical replication takes no `UPDATE` or `DELETE`.
const TABLES: &str = "
    CREATE TABLE rdv.cluster (version integer PRIMARY KEY, topology bytea NOT NULL, last_run bigint NOT NULL);
    CREATE TABLE rdv.lease (incarnation bigint PRIMARY KEY, expires timestamptz NOT NULL);
    CREATE TABLE rdv.runs (
        id bigint PRIMARY KEY,
        request_id bytea,
        request_hash bytea NOT NULL,
        running boolean NOT NULL,
        launch bytea NOT NULL,
        checkpoint bytea NOT NULL,
        program bytea NOT NULL,
        ended_unix_micros bigint NOT NULL,
        EXCLUDE USING hash (request_id WITH =)
    );
    CREATE INDEX ON rdv.runs (id) WHERE running;
    CREATE TABLE rdv.programs (hash bytea PRIMARY KEY, bytes bytea NOT NULL);
    CREATE TABLE rdv.payloads (run bigint, label bigint, bytes bytea NOT NULL, PRIMARY KEY (run, label));
    -- Not compressed, so that a part can be read without the rest.
    ALTER TABLE rdv.payloads ALTER bytes SET STORAGE EXTERNAL;
    CREATE TABLE rdv.stretches (
        id bigint GENERATED ALWAYS AS IDENTITY, run bigint, stretch bytea NOT NULL, PRIMARY KEY (run, id)
    );
    INSERT INTO rdv.lease VALUES (0, '-infinity')";

const NEEDS_OWN_SCHEMA: &str = "rdv needs a schema that its user owns, and that is empty at first";

/// The tables that hold the runs.
pub const HISTORY: [&str; 4] = ["runs", "programs", "payloads", "stretches"];

/// The others.
pub const HEADERS: [&str; 2] = ["lease", "cluster"];

const LACKS_KEY: &str = "NOT EXISTS (
    SELECT FROM pg_constraint WHERE conrelid = 'rdv.cluster'::regclass AND contype = 'p')";

impl Address {
    /// Connects, and settles the graph.
    pub fn open(
        self: &Arc<Self>,
        access: Access,
        wanted: Option<&Graph>,
    ) -> Result<(Connection, Graph), StoreError> {
        let connection = wait(self.connect(access))?;
        let graph = connection.wait_briefly(connection.settle_graph(wanted))?;
        Ok((connection, graph))
    }
}

impl Connection {
    /// The store's graph, which must be `wanted` if that is given. A missing store is then made.
    pub async fn settle_graph(&self, wanted: Option<&Graph>) -> Result<Graph, StoreError> {
        let path = self.address.name();
        let stored = match (self.stored_graph().await?, wanted) {
            (Some(stored), _) => stored,
            (None, None) => return Err(StoreError::Foreign { path }),
            (None, Some(wanted)) => match self.transaction(self.create(wanted)).await {
                Ok(()) => wanted.clone(),
                Err(error) if self.lost.is_cancelled() => return Err(error),
                // Another clock may have been quicker.
                Err(error) => self.stored_graph().await?.ok_or(error)?,
            },
        };
        match wanted {
            Some(wanted) if !stored.is_same_network(wanted) => {
                Err(StoreError::OtherTopology { path })
            }
            _ => Ok(stored),
        }
    }

    /// Call it in a transaction.
    pub async fn create(&self, graph: &Graph) -> Result<(), StoreError> {
        let schema = self.address.schema();
        // An administrator may have made it, for a user who may not make schemas.
        if !self.has_schema(schema).await? {
            let made = self.batch(&format!("CREATE SCHEMA \"{schema}\"")).await;
            made.map_err(self.advising(
                "let its user create schemas, with GRANT CREATE ON DATABASE, or name one that it owns with --schema",
            ))?;
        }
        let made = self.batch(TABLES).await;
        made.map_err(self.advising(NEEDS_OWN_SCHEMA))?;
        let topology = graph.to_json().into_bytes();
        let insert = format!("INSERT INTO rdv.cluster VALUES ({VERSION}, $1, 0)");
        self.rows(&insert, &[(&topology, Type::BYTEA)]).await?;
        Ok(())
    }

    fn advising(&self, remedy: &str) -> impl Fn(StoreError) -> StoreError {
        move |error| match error {
            StoreError::Failed(cause) => self.address.unusable(format!("{cause}; {remedy}")),
            error => error,
        }
    }

    /// Gives `cluster` the key that 0.1.1 left out. That release works with the key as without, so
    /// the version stays, and its clocks can still take over.
    ///
    /// Call it with the lease, whose taking has ended any write that was left open. A dump may
    /// still hold the table for hours, so unless a publication needs the key, it is left for later.
    pub async fn migrate(&self) -> Result<(), StoreError> {
        if self
            .batch(&format!("SELECT 1 WHERE {LACKS_KEY}"))
            .await?
            .is_none()
        {
            return Ok(());
        }
        // One message, and no wait for the disk, since all others wait for its lock.
        let add_key = format!(
            "SET LOCAL synchronous_commit = off;
             SET LOCAL lock_timeout = {};
             ALTER TABLE rdv.cluster ADD PRIMARY KEY (version)",
            MIGRATION_LOCK_TIMEOUT.as_millis()
        );
        let is_needed = format!(
            "SELECT 1 FROM pg_publication_tables
             WHERE schemaname = '{}' AND tablename = 'cluster' AND {LACKS_KEY}",
            self.address.schema()
        );
        match self.batch(&add_key).await {
            Err(error) if self.lost.is_cancelled() || self.batch(&is_needed).await?.is_some() => {
                Err(self.advising(
                    "the table is published, so its owner must give it PRIMARY KEY (version)",
                )(error))
            }
            _ => Ok(()),
        }
    }

    pub async fn has_schema(&self, name: &str) -> Result<bool, StoreError> {
        let sql = format!("SELECT 1 FROM pg_namespace WHERE nspname = '{name}'");
        Ok(self.batch(&sql).await?.is_some())
    }

    async fn stored_graph(&self) -> Result<Option<Graph>, StoreError> {
        let exists = "SELECT 1 WHERE to_regclass('rdv.cluster') IS NOT NULL";
        let found = self.batch(exists).await;
        if found.map_err(self.advising(NEEDS_OWN_SCHEMA))?.is_none() {
            return Ok(None);
        }
        let path = self.address.name();
        let rows = self.rows("SELECT * FROM rdv.cluster", &[]).await?;
        let header = rows.first().and_then(|row| {
            let version = row.try_get::<_, i32>("version").ok()?;
            Some((version as u32, row.try_get::<_, &[u8]>("topology").ok()?))
        });
        let known = VERSION;
        match header {
            Some((found, _)) if found > known => Err(StoreError::Newer { path, found, known }),
            Some((_, topology)) => Graph::from_json(&String::from_utf8_lossy(topology))
                .map(Some)
                .map_err(|error| StoreError::Failed(error.to_string())),
            None => Err(StoreError::Foreign { path }),
        }
    }
}
