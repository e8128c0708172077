//! One connection to the database. It is never made again: whoever loses it starts afresh, since
//! its last commit may or may not have happened.
//!
//! No statement is prepared, and no result rests on a setting that outlives a transaction, so a
//! pooler may stand between.

use std::{
    fs,
    path::PathBuf,
    pin::pin,
    sync::{
        Arc, Mutex,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
};

use futures_util::StreamExt;
use tokio::{sync::oneshot, task::coop::unconstrained};
use tokio_postgres::{
    Client, Row, SimpleQueryMessage,
    error::{Severity, SqlState},
    types::{ToSql, Type},
};
use tokio_util::sync::CancellationToken;

use super::{
    advice::explain,
    login::{Access, Endpoint, Login},
    tls,
    url::DatabaseUrl,
};
use crate::{
    DatabaseConfig, StoreError,
    error::unopened,
    limits::{MAX_SCHEMA_BYTES, STORE_BUSY_TIMEOUT, STORE_STALL_TIME},
};

/// What to look at when the server has taken a statement, and does not answer it.
pub const STALLED: &str = "PostgreSQL does not answer, as when a commit waits for a lost synchronous standby or a hung disk; pg_stat_activity shows what it waits for";

pub type Parameter<'a> = (&'a (dyn ToSql + Sync), Type);

/// Where one cluster's history is.
pub struct Address {
    url: DatabaseUrl,
    config: DatabaseConfig,
    last_used: Mutex<Option<Endpoint>>,
}

pub struct Connection {
    client: Client,
    pub address: Arc<Address>,
    /// Cancelled when the connection is lost. Cancelling it closes the connection.
    pub lost: CancellationToken,
}

/// For callers that are not async. The connection has a thread of its own, so this works anywhere.
pub fn wait<T>(work: impl Future<Output = T>) -> T {
    futures_executor::block_on(unconstrained(work))
}

/// A schema's name stands in statements, so it must be a plain one.
pub fn check_schema_name(name: &str) -> Result<(), String> {
    let is_plain = |it: u8| it.is_ascii_lowercase() || it.is_ascii_digit() || it == b'_';
    let fits = (1..=MAX_SCHEMA_BYTES).contains(&name.len()) && name.bytes().all(is_plain);
    match fits && !name.starts_with("pg_") {
        true => Ok(()),
        false => Err(format!(
            "the name of a schema must be 1 to {MAX_SCHEMA_BYTES} of a-z, 0-9 and _, and not begin with pg_"
        )),
    }
}

impl Address {
    pub fn new(url: &str, config: &DatabaseConfig) -> Result<Arc<Self>, StoreError> {
        let url = DatabaseUrl::parse(url)?.with_ca_file(config.ca_file.as_deref());
        let (url, config) = (url.in_environment(None)?, config.clone());
        let address = Self {
            url,
            config,
            last_used: Mutex::default(),
        };
        check_schema_name(address.schema()).map_err(|cause| address.unusable(cause))?;
        address.login()?;
        Ok(address.into())
    }

    pub fn schema(&self) -> &str {
        &self.config.schema
    }

    /// What errors call the store.
    pub fn name(&self) -> PathBuf {
        format!("the schema {} of {}", self.schema(), self.url).into()
    }

    pub fn unusable(&self, cause: String) -> StoreError {
        let url = self.url.to_string();
        StoreError::Database { url, cause }
    }

    /// Reads the files anew, so that a password can be changed under a running clock.
    fn login(&self) -> Result<Login<'_>, StoreError> {
        let mut config = self.url.driver_config()?;
        if let Some(file) = &self.config.password_file {
            let text = fs::read_to_string(file).map_err(unopened(file))?;
            config.password(text.trim_end_matches(['\r', '\n']));
        } else if let Some(password) = self.url.password() {
            config.password(password);
        }
        Ok(Login {
            url: &self.url,
            config,
            tls: tls::connector(&self.url).map_err(|cause| self.unusable(cause))?,
            last_used: &self.last_used,
        })
    }

    pub async fn connect(self: &Arc<Self>, access: Access) -> Result<Connection, StoreError> {
        if access == Access::Write {
            self.url.check_writable()?;
        }
        let (address, lost) = (self.clone(), CancellationToken::new());
        let ((opened, client), token) = (oneshot::channel(), lost.clone());
        let carry = move || {
            let mut runtime = tokio::runtime::Builder::new_current_thread();
            match runtime.enable_all().build() {
                Ok(runtime) => runtime.block_on(address.carry_messages(access, opened, token)),
                Err(error) => drop(opened.send(Err(address.unusable(error.to_string())))),
            }
        };
        let spawned = thread::Builder::new().name("database".into()).spawn(carry);
        spawned.map_err(|error| self.unusable(error.to_string()))?;
        let client = client.await;
        Ok(Connection {
            client: client.map_err(|gone| self.unusable(gone.to_string()))??,
            address: self.clone(),
            lost,
        })
    }

    async fn carry_messages(
        &self,
        access: Access,
        opened: oneshot::Sender<Result<Client, StoreError>>,
        lost: CancellationToken,
    ) {
        let _however_it_ends = lost.clone().drop_guard();
        let found = async {
            let session = self.login()?.find(access).await;
            session.map_err(|cause| self.unusable(cause))
        };
        let mut session = match found.await {
            Ok(session) => session,
            Err(error) => return drop(opened.send(Err(error))),
        };
        let _ = opened.send(Ok(session.client));
        let ending = lost.run_until_cancelled(session.carrier.join_next()).await;
        // Between statements nobody else hears why, and the next gets only "connection closed".
        if let Some(Ok(Err(error))) = ending.flatten()
            && error.as_db_error().is_some()
        {
            tracing::warn!(cause = explain(&error), "the database ended a connection");
        }
    }
}

/// In statements, `rdv.` stands for the cluster's schema.
impl Connection {
    fn in_schema(&self, sql: &str) -> String {
        sql.replace("rdv.", &format!("\"{}\".", self.address.schema()))
    }

    /// [`wait`] for a little work that no clock watches over. If it stalls, the connection is closed.
    pub fn wait_briefly<T>(
        &self,
        work: impl Future<Output = Result<T, StoreError>>,
    ) -> Result<T, StoreError> {
        let ((working, done), lost) = (mpsc::channel::<()>(), self.lost.clone());
        let watcher = thread::spawn(move || {
            let has_stalled = done.recv_timeout(STORE_STALL_TIME) == Err(RecvTimeoutError::Timeout);
            has_stalled.then(|| lost.cancel())
        });
        let result = wait(work);
        drop(working);
        match watcher.join() {
            Ok(None) => result,
            _ => Err(self.address.unusable(STALLED.into())),
        }
    }

    /// Several statements in one message, so that no pause of ours can come between them. Returns
    /// the number that the last one gave, if it gave one.
    pub async fn batch(&self, sql: &str) -> Result<Option<u64>, StoreError> {
        let messages = self.client.simple_query(&self.in_schema(sql)).await;
        let messages = messages.map_err(|error| self.failed(&error))?;
        Ok(match &messages[..] {
            [.., SimpleQueryMessage::Row(row), _] => {
                (row.try_get(0).ok().flatten()).and_then(|it: &str| it.parse().ok())
            }
            _ => None,
        })
    }

    pub async fn rows(&self, sql: &str, values: &[Parameter<'_>]) -> Result<Vec<Row>, StoreError> {
        let rows = self.client.query_typed(&self.in_schema(sql), values).await;
        rows.map_err(|error| self.failed(&error))
    }

    /// Holds only one row at a time. `take` must not use the connection.
    pub async fn each_row(
        &self,
        sql: &str,
        values: &[Parameter<'_>],
        mut take: impl FnMut(Row) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let (sql, values) = (self.in_schema(sql), values.iter().cloned());
        let rows = self.client.query_typed_raw(&sql, values).await;
        let mut rows = pin!(rows.map_err(|error| self.failed(&error))?);
        while let Some(row) = rows.next().await {
            take(row.map_err(|error| self.failed(&error))?)?;
        }
        Ok(())
    }

    /// Runs `work`, which has not begun, in a transaction whose commit is synced.
    pub async fn transaction<T>(
        &self,
        work: impl Future<Output = Result<T, StoreError>>,
    ) -> Result<T, StoreError> {
        let begin = format!("BEGIN; {}", transaction_settings());
        let result = match self.batch(&begin).await {
            Ok(_) => work.await,
            Err(error) => Err(error),
        };
        let end = if result.is_ok() { "COMMIT" } else { "ROLLBACK" };
        match self.client.batch_execute(end).await {
            Ok(()) => result,
            Err(error) => {
                let lost = self.give_up(&error);
                result.and(Err(lost))
            }
        }
    }

    /// Only a statement that the server refused for itself leaves the connection in use.
    fn failed(&self, error: &tokio_postgres::Error) -> StoreError {
        let refusal = error.as_db_error();
        let refusal = refusal.filter(|it| it.parsed_severity() == Some(Severity::Error));
        match refusal.map(|it| it.code()) {
            Some(&SqlState::DISK_FULL) => StoreError::Full,
            Some(&SqlState::LOCK_NOT_AVAILABLE) => StoreError::Locked,
            None | Some(&SqlState::READ_ONLY_SQL_TRANSACTION) => self.give_up(error),
            Some(_) => StoreError::Failed(explain(error)),
        }
    }

    fn give_up(&self, error: &tokio_postgres::Error) -> StoreError {
        self.lost.cancel();
        self.address.unusable(explain(error))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.lost.cancel();
    }
}

/// Whatever the server's defaults are: we acknowledge commits, so they must be on disk.
pub fn transaction_settings() -> String {
    format!(
        "SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
         SET LOCAL lock_timeout = {};
         SELECT set_config('synchronous_commit', 'on', true)
         WHERE current_setting('synchronous_commit') = 'off'",
        STORE_BUSY_TIMEOUT.as_millis()
    )
}

impl From<tokio_postgres::Error> for StoreError {
    /// For a row that is not as we wrote it.
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Failed(explain(&error))
    }
}
