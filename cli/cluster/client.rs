//! Calls to a clock, which may be restarting.

use std::{error::Error, net::SocketAddr, time::Instant};

use anyhow::{Result, anyhow, bail};
use rdv_clock_sync::MAX_REQUEST_BYTES;
use rdv_deploy::{ClusterDirectory, Kind, Process};
use rdv_proto::operator::{
    ClusterStatus, GetStatusRequest, LaunchRequest, Run, operator_client::OperatorClient,
};
use rdv_transport::{Dialer, Identity, Security, TransportError, internal::explain};
use tonic::{Code, Response, Status, transport::Channel};

use super::{
    command_for,
    limits::{BRIEF_PATIENCE, RETRY_EVERY},
};
use crate::terminal;

/// How long to keep trying a clock that cannot be reached.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    None,
    Brief,
    /// Until the cluster is stopped on purpose.
    Endless,
}

/// The clock did not answer; it did not refuse.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unreachable(String);

#[derive(Clone)]
pub struct Client {
    pub address: String,
    /// Unless the cluster is elsewhere.
    pub directory: Option<ClusterDirectory>,
    /// What a command needs beside `--clock`: `--tls DIR` or `--insecure`.
    pub security_words: Vec<String>,
    kind: Option<Kind>,
    dialer: Dialer,
    connection: Option<Channel>,
}

impl Client {
    pub fn remote(address: &str, security: Security) -> Result<Self> {
        security.permit(address)?;
        Ok(Self {
            address: address.into(),
            directory: None,
            security_words: Vec::new(),
            kind: None,
            dialer: Dialer::new(security),
            connection: None,
        })
    }

    pub fn of_scratch_cluster(clock: SocketAddr) -> Self {
        Self::remote(&clock.to_string(), Security::default())
            .expect("a scratch cluster is on loopback")
    }

    pub fn of_directory(directory: ClusterDirectory) -> Result<Self> {
        let kind = Some(directory.manifest()?.kind);
        let (address, dialer) = directory.operator()?;
        Ok(Self {
            address,
            dialer,
            kind,
            security_words: Vec::new(),
            directory: Some(directory),
            connection: None,
        })
    }

    pub fn is_tls(&self) -> bool {
        self.dialer.security().is_tls()
    }

    /// A command to suggest, which must not reach another cluster: run numbers repeat between them.
    pub fn command(&self, subcommand: &str) -> String {
        match &self.directory {
            Some(directory) => command_for(directory, subcommand),
            None => {
                let security = self.security_words.iter().map(String::as_str);
                terminal::command(
                    [subcommand, "--clock", &self.address]
                        .into_iter()
                        .chain(security),
                )
            }
        }
    }

    /// The arguments that name the cluster's topology.
    pub fn topology_words(&self) -> Vec<String> {
        let Some(directory) = &self.directory else {
            return vec!["TOPOLOGY".into()];
        };
        let generator = directory
            .manifest()
            .ok()
            .and_then(|manifest| manifest.generator);
        generator.unwrap_or_else(|| vec![directory.topology().to_string_lossy().into_owned()])
    }

    /// Makes a call, and makes it again while the clock cannot be reached: it must be one that is
    /// safe to repeat.
    pub async fn call<T>(
        &mut self,
        patience: Patience,
        mut call: impl AsyncFnMut(OperatorClient<Channel>) -> Result<T, Status>,
    ) -> Result<T> {
        self.call_on_channel(patience, async |channel| {
            call(OperatorClient::new(channel).max_decoding_message_size(MAX_REQUEST_BYTES)).await
        })
        .await
    }

    /// A [`Client::call`] to any of the clock's services.
    pub async fn call_on_channel<T>(
        &mut self,
        patience: Patience,
        mut call: impl AsyncFnMut(Channel) -> Result<T, Status>,
    ) -> Result<T> {
        let mut first_failure = None;
        loop {
            let cause = match self.connect().await {
                Ok(connection) => match call(connection).await {
                    Ok(answer) => return Ok(answer),
                    Err(status)
                        if status.code() == Code::Unavailable || status.source().is_some() =>
                    {
                        explain(&status)
                    }
                    Err(status) if status.code() == Code::Unimplemented => {
                        bail!(
                            "the clock is of an older rdv, which lacks this call; restart it with this one"
                        )
                    }
                    Err(refusal) => bail!("{}", refusal.message()),
                },
                Err(TransportError::Connect { cause, .. }) => cause,
                // Another program may have taken the port of a cluster that is down.
                Err(TransportError::Refused { cause, .. }) if self.is_down() => cause,
                Err(other) => bail!(other),
            };
            self.connection = None;
            let exhausted = match patience {
                Patience::None => true,
                Patience::Brief => {
                    first_failure.get_or_insert_with(Instant::now).elapsed() > BRIEF_PATIENCE
                }
                Patience::Endless => false,
            };
            if exhausted || self.is_down() {
                return Err(self.unreachable(&cause));
            }
            tokio::time::sleep(RETRY_EVERY).await;
        }
    }

    /// A [`Client::call`] with one answer, and brief patience.
    pub async fn ask<T>(
        &mut self,
        call: impl AsyncFnMut(OperatorClient<Channel>) -> Result<Response<T>, Status>,
    ) -> Result<T> {
        Ok(self.call(Patience::Brief, call).await?.into_inner())
    }

    fn is_down(&self) -> bool {
        self.directory
            .as_ref()
            .is_some_and(ClusterDirectory::is_down)
    }

    async fn connect(&mut self) -> Result<Channel, TransportError> {
        if let Some(connection) = &self.connection {
            return Ok(connection.clone());
        }
        // Another program may have taken the port of a clock that is not running.
        if self.directory.as_ref().is_some_and(|directory| {
            self.kind == Some(Kind::Local) && directory.pid(Process::Clock).is_none()
        }) {
            return Err(TransportError::Connect {
                address: self.address.clone(),
                cause: "it is not running".into(),
            });
        }
        let channel = self.dialer.connect(&self.address, &Identity::Clock).await?;
        Ok(self.connection.insert(channel).clone())
    }

    fn unreachable(&self, cause: &str) -> anyhow::Error {
        let problem = format!("cannot reach the clock at {}: {cause}", self.address);
        anyhow!(Unreachable(match (&self.directory, self.kind) {
            (Some(directory), _) if directory.is_down() => format!(
                "the cluster in {} is down; `{}` starts it",
                directory.path().display(),
                command_for(directory, "up")
            ),
            (Some(directory), Some(Kind::Local | Kind::Docker)) => {
                let up = command_for(directory, "up");
                match directory.pid(Process::Clock) {
                    Some(pid) => format!(
                        "{problem}; if its process, {pid}, has stalled, resume it, or kill it and run `{up}`"
                    ),
                    None => format!("{problem}; `{up}` starts what is missing"),
                }
            }
            (_, Some(Kind::Kubernetes)) => {
                format!("{problem}; `kubectl port-forward` to its service brings it there")
            }
            _ => problem,
        }))
    }

    /// The request's id makes it safe to repeat.
    pub async fn launch(&mut self, request: LaunchRequest) -> Result<Run> {
        self.ask(async |mut clock| clock.launch(request.clone()).await)
            .await
    }

    pub async fn status(&mut self) -> Result<ClusterStatus> {
        self.call(Patience::None, async |mut clock| {
            clock.get_status(GetStatusRequest {}).await
        })
        .await
        .map(Response::into_inner)
    }
}
