//! A store that is open, to a reader or to a writer, and the writer's transactions.

use std::{sync::Arc, thread, time::Instant};

use rdv_topology::Graph;

use super::{
    connection::{Address, Connection, wait},
    lease,
    login::Access,
};
use crate::{
    StoreError,
    limits::{LEASE_POLL_INTERVAL, LEASE_TIME},
    records::may_write,
};

pub struct Postgres {
    pub(super) connection: Connection,
    /// A reader has none.
    incarnation: Option<u64>,
    /// A writer that is no clock keeps the lease by itself, and gives it back at its end.
    keeps_own_lease: bool,
}

impl Postgres {
    fn new(connection: Connection, incarnation: Option<u64>) -> Self {
        Self {
            connection,
            incarnation,
            keeps_own_lease: false,
        }
    }

    /// Opens a store that exists, to read it.
    pub fn open(address: &Arc<Address>) -> Result<(Self, Graph), StoreError> {
        let (connection, graph) = address.open(Access::Read, None)?;
        Ok((Self::new(connection, None), graph))
    }

    /// For the clock that has taken the lease with this incarnation.
    pub fn of_clock(address: &Arc<Address>, incarnation: u64) -> Result<Self, StoreError> {
        let connection = wait(address.connect(Access::Write))?;
        connection.wait_briefly(connection.migrate())?;
        Ok(Self::new(connection, Some(incarnation)))
    }

    /// Becomes the writer of a store that no clock has. It waits out the lease of one that was
    /// killed. With a graph, it creates a store that is missing.
    pub fn take(
        address: &Arc<Address>,
        graph: Option<&Graph>,
    ) -> Result<(Self, Graph), StoreError> {
        let (connection, graph) = address.open(Access::Write, graph)?;
        let (started, take) = (Instant::now(), lease::take_sql(0));
        loop {
            if let Some(incarnation) = connection.wait_briefly(connection.batch(&take))? {
                let mut taken = Self::new(connection, Some(incarnation));
                taken.keeps_own_lease = true;
                taken.connection.wait_briefly(taken.connection.migrate())?;
                return Ok((taken, graph));
            }
            if started.elapsed() > LEASE_TIME + LEASE_POLL_INTERVAL {
                let path = address.name();
                return Err(StoreError::InUse { path });
            }
            thread::sleep(LEASE_POLL_INTERVAL);
        }
    }

    /// Every write goes through here, and so checks the incarnation in its own transaction.
    pub(super) fn write<T>(
        &self,
        work: impl Future<Output = Result<T, StoreError>>,
    ) -> Result<T, StoreError> {
        let connection = &self.connection;
        if let Some(held) = self.incarnation.filter(|_| self.keeps_own_lease) {
            wait(connection.batch(&lease::renew_sql(held)))?;
        }
        wait(connection.transaction(async {
            let newest = connection.batch(lease::LOCK_INCARNATION).await?;
            if !(self.incarnation.zip(newest)).is_some_and(|(own, newest)| may_write(own, newest)) {
                connection.lost.cancel();
                return Err(StoreError::Superseded);
            }
            work.await
        }))
    }

    pub(super) fn access(&self) -> Access {
        self.incarnation.map_or(Access::Read, |_| Access::Write)
    }

    pub(super) fn number(&self, sql: &str) -> Result<Option<u64>, StoreError> {
        wait(self.connection.batch(sql))
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        if let Some(held) = self.incarnation.filter(|_| self.keeps_own_lease) {
            let _ = self.number(&lease::release_sql(held));
        }
    }
}

/// Ends every run, and calls `pause` before the commit.
#[cfg(test)]
pub fn write_with_a_pause(
    address: &Arc<Address>,
    incarnation: u64,
    pause: impl FnOnce() + Send,
) -> Result<(), StoreError> {
    let store = Postgres::of_clock(address, incarnation)?;
    store.write(async {
        let end_all = "UPDATE rdv.runs SET running = false";
        store.connection.batch(end_all).await?;
        thread::scope(|scope| drop(scope.spawn(pause)));
        Ok(())
    })
}
