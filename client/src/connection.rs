//! Calls to a clock, which may be restarting.

use std::{error::Error, time::Instant};

use rdv_clock_sync::MAX_REQUEST_BYTES;
use rdv_deploy::{ClusterDirectory, Kind, Process};
use rdv_proto::operator::{ClusterStatus, GetStatusRequest, operator_client::OperatorClient};
use rdv_transport::{Dialer, Identity, Security, TransportError, internal::explain};
use tonic::{Code, Response, Status, transport::Channel};

use crate::{
    error::{ClientError, Remedy, Result},
    limits::{BRIEF_RETRY_TIME, RETRY_EVERY},
};

/// How long to keep trying a clock that cannot be reached.
#[derive(Clone, Copy)]
pub(crate) enum Retry {
    Never,
    Briefly,
    /// Until the cluster is stopped on purpose.
    UntilDown,
}

/// The way to one cluster's clock. It connects when it is first used, and again after a failure.
#[derive(Clone)]
pub struct Client {
    /// The clock's `HOST:PORT`.
    pub address: String,
    /// The cluster's directory, unless the clock is known only by its address.
    pub directory: Option<ClusterDirectory>,
    kind: Option<Kind>,
    dialer: Dialer,
    connection: Option<Channel>,
}

impl Client {
    /// For the clock at `HOST:PORT`.
    pub fn remote(address: &str, security: Security) -> Result<Self> {
        security.permit(address)?;
        Ok(Self {
            address: address.into(),
            directory: None,
            kind: None,
            dialer: Dialer::new(security),
            connection: None,
        })
    }

    /// For the cluster that a directory describes.
    pub fn of_directory(directory: ClusterDirectory) -> Result<Self> {
        let kind = Some(directory.manifest()?.kind);
        let (address, dialer) = directory.operator()?;
        Ok(Self {
            address,
            dialer,
            kind,
            directory: Some(directory),
            connection: None,
        })
    }

    /// Whether the connection uses mutual TLS.
    pub fn is_tls(&self) -> bool {
        self.dialer.security().is_tls()
    }

    /// Makes a call, and makes it again while the clock cannot be reached: it must be one that is
    /// safe to repeat.
    pub(crate) async fn call<T>(
        &mut self,
        retry: Retry,
        mut call: impl AsyncFnMut(OperatorClient<Channel>) -> Result<T, Status>,
    ) -> Result<T> {
        self.call_on_channel(retry, async |channel| {
            call(OperatorClient::new(channel).max_decoding_message_size(MAX_REQUEST_BYTES)).await
        })
        .await
    }

    /// A [`Client::call`] to any of the clock's services.
    pub(crate) async fn call_on_channel<T>(
        &mut self,
        retry: Retry,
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
                        return Err(ClientError::OlderClock);
                    }
                    Err(refusal) => return Err(ClientError::Refused(refusal.message().into())),
                },
                Err(TransportError::Connect { cause, .. }) => cause,
                // Another program may have taken the port of a cluster that is down.
                Err(TransportError::Refused { cause, .. }) if self.is_down() => cause,
                Err(other) => return Err(other.into()),
            };
            self.connection = None;
            let exhausted = match retry {
                Retry::Never => true,
                Retry::Briefly => {
                    first_failure.get_or_insert_with(Instant::now).elapsed() > BRIEF_RETRY_TIME
                }
                Retry::UntilDown => false,
            };
            if exhausted || self.is_down() {
                return Err(self.unreachable(cause));
            }
            tokio::time::sleep(RETRY_EVERY).await;
        }
    }

    /// A [`Client::call`] with one answer, which is retried briefly.
    pub(crate) async fn ask<T>(
        &mut self,
        call: impl AsyncFnMut(OperatorClient<Channel>) -> Result<Response<T>, Status>,
    ) -> Result<T> {
        Ok(self.call(Retry::Briefly, call).await?.into_inner())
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

    fn unreachable(&self, cause: String) -> ClientError {
        let remedy = match (self.directory.clone(), self.kind) {
            (Some(directory), _) if directory.is_down() => return ClientError::Down(directory),
            (Some(directory), Some(Kind::Local | Kind::Docker)) => {
                match directory.pid(Process::Clock) {
                    Some(pid) => Some(Remedy::Resume(directory, pid)),
                    None => Some(Remedy::Start(directory)),
                }
            }
            (_, Some(Kind::Kubernetes)) => Some(Remedy::ForwardPort),
            _ => None,
        };
        ClientError::Unreachable {
            address: self.address.clone(),
            cause,
            remedy,
        }
    }

    /// Which nodes and links are up. It is not retried, so it also tells whether the clock is up.
    pub async fn status(&mut self) -> Result<ClusterStatus> {
        self.call(Retry::Never, async |mut clock| {
            clock.get_status(GetStatusRequest {}).await
        })
        .await
        .map(Response::into_inner)
    }
}
