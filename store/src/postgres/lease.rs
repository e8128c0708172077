//! The lease that says which clock is active. The database's clock times it, and it only decides
//! when another may take over: what keeps the history whole is that every write checks the
//! incarnation.

use std::sync::Arc;

use rdv_topology::Graph;
use tokio::time::timeout;

use super::{
    connection::{Address, Connection, STALLED, transaction_settings},
    login::Access,
};
use crate::{
    StoreError,
    limits::{LEASE_ANSWER_TIMEOUT, LEASE_TIME},
};

/// One clock's dealings with the lease. It has a connection of its own, so that no long write
/// keeps it from renewing.
pub struct Lease {
    pub(crate) address: Arc<Address>,
    pub(crate) graph: Arc<Graph>,
    connection: Option<Connection>,
    /// Until we know that we have given it up.
    held: Option<u64>,
}

impl Lease {
    pub(crate) fn new(address: Arc<Address>, graph: Arc<Graph>) -> Self {
        Self {
            address,
            graph,
            connection: None,
            held: None,
        }
    }

    /// Takes the lease if it is free, with an incarnation above `floor` and above every earlier one.
    pub async fn take(&mut self, floor: u64) -> Result<Option<u64>, StoreError> {
        self.release().await?;
        self.held = self.ask(&take_sql(floor)).await?;
        Ok(self.held)
    }

    /// False if another clock has taken it.
    pub async fn renew(&mut self) -> Result<bool, StoreError> {
        let Some(held) = self.held else {
            return Ok(false);
        };
        Ok(self.ask(&renew_sql(held)).await?.is_some())
    }

    /// Lets another clock take over at once.
    pub async fn release(&mut self) -> Result<(), StoreError> {
        if let Some(held) = self.held {
            self.ask(&release_sql(held)).await?;
            self.held = None;
        }
        Ok(())
    }

    /// After any failure, and if the caller gives up, the next question gets a new connection.
    async fn ask(&mut self, sql: &str) -> Result<Option<u64>, StoreError> {
        let connection = match self.connection.take() {
            Some(connection) if !connection.lost.is_cancelled() => connection,
            _ => {
                let connection = self.address.connect(Access::Write).await?;
                let settled = connection.settle_graph(Some(&self.graph));
                let settled = timeout(LEASE_TIME, settled).await;
                settled.map_err(|_| self.silence())??;
                connection
            }
        };
        let answer = timeout(LEASE_ANSWER_TIMEOUT, connection.batch(sql)).await;
        let answer = answer.map_err(|_| self.silence())??;
        self.connection = Some(connection);
        Ok(answer)
    }

    fn silence(&self) -> StoreError {
        self.address.unusable(STALLED.into())
    }
}

/// The first statement puts contenders in line. The second ends a write that the last holder left
/// open, as one that is paused does; its locks would keep us waiting for ever.
pub(super) fn take_sql(floor: u64) -> String {
    let is_free = "expires < statement_timestamp()";
    format!(
        "{};
         SELECT FROM rdv.lease WHERE {is_free} FOR NO KEY UPDATE;
         SELECT pg_terminate_backend(pid) FROM pg_locks
         WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
           AND relation = 'rdv.cluster'::regclass AND mode = 'RowExclusiveLock'
           AND EXISTS (SELECT FROM rdv.lease WHERE {is_free});
         UPDATE rdv.lease SET incarnation = greatest(incarnation, {floor}) + 1, expires = {}
         WHERE {is_free} RETURNING incarnation",
        transaction_settings(),
        new_expiry()
    )
}

/// A renewal that is lost only shortens the lease, so it need not wait for the disk.
pub(super) fn renew_sql(held: u64) -> String {
    format!(
        "SET LOCAL synchronous_commit = off;
         UPDATE rdv.lease SET expires = {} WHERE incarnation = {held} RETURNING incarnation",
        new_expiry()
    )
}

pub(super) fn release_sql(held: u64) -> String {
    format!("UPDATE rdv.lease SET expires = '-infinity' WHERE incarnation = {held}")
}

/// The first statement marks the transaction as a write, for `take_sql` to find.
pub(super) const LOCK_INCARNATION: &str = "
    LOCK rdv.cluster IN ROW EXCLUSIVE MODE;
    SELECT incarnation FROM rdv.lease FOR KEY SHARE";

fn new_expiry() -> String {
    let millis = LEASE_TIME.as_millis();
    format!("clock_timestamp() + interval '{millis} milliseconds'")
}
