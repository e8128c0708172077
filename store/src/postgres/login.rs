//! Finds the right one of a URL's servers, and logs in. The driver could try them itself, but it
//! times only the TCP handshake, takes a replica as it comes, and never tries without TLS.

use std::{
    hash::{BuildHasher, RandomState},
    net::{IpAddr, SocketAddr},
    sync::Mutex,
};

use tokio::{net::lookup_host, task::JoinSet, time::timeout};
use tokio_postgres::{
    Client, Config, SimpleQueryMessage, config::SslMode as DriverMode, error::SqlState,
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::{
    advice::explain,
    url::{DatabaseUrl, Server, SslMode},
};
use crate::limits::DATABASE_CONNECT_TIMEOUT;

/// A server's limits are meant for forgotten sessions and runaway queries. A clock is idle between
/// launches, and a backup takes as long as it takes. A limit in the URL's `options` is meant for us.
const BEGIN_SESSION: &str = "
    SELECT set_config(name, '0', false) FROM pg_settings
    WHERE name = 'idle_session_timeout' OR source <> 'client'
      AND name IN ('statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout');
    SELECT CASE WHEN pg_is_in_recovery() THEN 'replica' ELSE current_setting('transaction_read_only') END";

/// What a connection is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Writable,
    /// A primary on which our user may only read.
    ReadOnly,
    Replica,
}

/// A server, and one of its addresses unless it is a Unix socket.
#[derive(Clone, PartialEq)]
pub struct Endpoint(Server, Option<IpAddr>);

/// It has logged in.
pub struct Session {
    pub client: Client,
    /// The one task that moves its messages. Dropping it closes the connection.
    pub carrier: JoinSet<Result<(), tokio_postgres::Error>>,
    role: Role,
}

pub struct Login<'a> {
    pub url: &'a DatabaseUrl,
    /// All but the server.
    pub config: Config,
    pub tls: MakeRustlsConnect,
    /// It is tried first, so that a frozen host delays only one of a process's connections.
    pub last_used: &'a Mutex<Option<Endpoint>>,
}

impl Login<'_> {
    /// The error says what was wrong with each server.
    pub async fn find(&self, access: Access) -> Result<Session, String> {
        let (best, second_best) = self.wanted_roles(access);
        let last_used = self.last_used.lock().unwrap().clone();
        let mut servers = self.balanced(self.url.servers());
        servers.sort_by_key(|it| last_used.as_ref().is_none_or(|last| last.0 != *it));
        let (mut failures, mut fallback) = (Vec::new(), None);
        for server in &servers {
            let mut endpoints = self.resolve(server).await.unwrap_or_else(|cause| {
                failures.push((server, cause));
                Vec::new()
            });
            endpoints.sort_by_key(|it| last_used.as_ref() != Some(it));
            for endpoint in endpoints {
                match self.in_time(self.log_in(&endpoint)).await {
                    Ok(session) if best.contains(&session.role) => {
                        *self.last_used.lock().unwrap() = Some(endpoint);
                        return Ok(session);
                    }
                    Ok(session) if second_best.contains(&session.role) => {
                        fallback.get_or_insert(session);
                    }
                    Ok(session) => failures.push((server, session.role.objection(access).into())),
                    Err(cause) => failures.push((server, cause)),
                }
            }
        }
        failures.dedup();
        let mut causes =
            Vec::from_iter(
                failures
                    .into_iter()
                    .map(|(server, cause)| match servers.len() {
                        1 => cause,
                        _ => format!("{server}: {cause}"),
                    }),
            );
        // The same failure reads the same whichever came first, so that a clock logs it once.
        causes.sort();
        fallback.ok_or(causes.join(". "))
    }

    /// Those that end the search, and those that will do if there is none such. Where libpq takes
    /// any server, we look on for the primary, since a replica may lag.
    fn wanted_roles(&self, access: Access) -> (&'static [Role], &'static [Role]) {
        use Role::{ReadOnly, Replica, Writable};
        match (access, self.url.get("target_session_attrs")) {
            (Access::Write, _) | (_, Some("read-write")) => (&[Writable], &[]),
            (_, Some("primary")) => (&[Writable, ReadOnly], &[]),
            (_, Some("read-only")) => (&[ReadOnly, Replica], &[]),
            (_, Some("standby")) => (&[Replica], &[]),
            (_, Some("prefer-standby")) => (&[Replica], &[Writable, ReadOnly]),
            _ => (&[Writable, ReadOnly], &[Replica]),
        }
    }

    fn balanced<T>(&self, mut choices: Vec<T>) -> Vec<T> {
        if self.url.get("load_balance_hosts") == Some("random") {
            choices.sort_by_cached_key(|_| RandomState::new().hash_one(()));
        }
        choices
    }

    async fn resolve(&self, server: &Server) -> Result<Vec<Endpoint>, String> {
        if server.address.is_some() || server.host.starts_with('/') {
            return Ok(vec![Endpoint(server.clone(), server.address)]);
        }
        let lookup = async {
            let found = lookup_host((&*server.host, server.port)).await;
            found.map_err(|error| format!("error connecting to server: {error}"))
        };
        let endpoint = |it: SocketAddr| Endpoint(server.clone(), Some(it.ip()));
        Ok(self.balanced(self.in_time(lookup).await?.map(endpoint).collect()))
    }

    async fn in_time<T>(&self, work: impl Future<Output = Result<T, String>>) -> Result<T, String> {
        let limit = self.config.get_connect_timeout();
        let limit = *limit.unwrap_or(&DATABASE_CONNECT_TIMEOUT);
        let answer = timeout(limit, work).await;
        answer.unwrap_or_else(|_| Err(format!("no answer within {limit:?}")))
    }

    async fn log_in(&self, endpoint: &Endpoint) -> Result<Session, String> {
        let mode = match self.url.ssl_mode() {
            _ if endpoint.1.is_none() => DriverMode::Disable,
            SslMode::Disable => DriverMode::Disable,
            SslMode::Prefer => DriverMode::Prefer,
            _ => DriverMode::Require,
        };
        let error = match self.begin_session(endpoint, mode).await {
            Ok(session) => return Ok(session),
            Err(error) => error,
        };
        let cause = explain(&error);
        if mode != DriverMode::Prefer {
            return Err(cause);
        }
        // OpenSSL can do more than rustls, so `psql` may well encrypt where our handshake fails.
        if cause.starts_with("error performing TLS handshake") && self.url.ca_file().is_none() {
            return Err(format!("{cause}; sslmode=disable connects without TLS"));
        }
        // pg_hba.conf may admit us only without TLS.
        if error.code() != Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION) {
            return Err(cause);
        }
        let plain = self.begin_session(endpoint, DriverMode::Disable).await;
        plain.map_err(|error| match explain(&error) {
            second if second == cause => cause,
            second => format!("{cause}. Without TLS: {second}"),
        })
    }

    async fn begin_session(
        &self,
        Endpoint(server, address): &Endpoint,
        mode: DriverMode,
    ) -> Result<Session, tokio_postgres::Error> {
        let mut config = self.config.clone();
        config.host(&server.host).port(server.port).ssl_mode(mode);
        if let Some(address) = address {
            config.hostaddr(*address);
        }
        let (client, messages) = config.connect(self.tls.clone()).await?;
        let mut carrier = JoinSet::new();
        carrier.spawn(messages);
        let role = match &client.simple_query(BEGIN_SESSION).await?[..] {
            [.., SimpleQueryMessage::Row(row), _] => match row.try_get(0)? {
                Some("replica") => Role::Replica,
                Some("on") => Role::ReadOnly,
                _ => Role::Writable,
            },
            _ => Role::Writable,
        };
        Ok(Session {
            client,
            carrier,
            role,
        })
    }
}

impl Role {
    fn objection(self, access: Access) -> &'static str {
        match (self, access) {
            (Self::Replica, Access::Write) => {
                "it is a replica, which takes no writes; name the primary in the URL"
            }
            (Self::ReadOnly, Access::Write) => {
                "it takes no writes; turn default_transaction_read_only off for rdv's user"
            }
            _ => "it is not the kind of server that target_session_attrs asks for",
        }
    }
}
