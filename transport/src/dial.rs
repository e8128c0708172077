//! Outgoing connections.

use std::time::Duration;

use tonic::transport::{Channel, Endpoint};

use crate::{
    Identity, Security, TransportError,
    error::explain,
    limits::{BACKOFFS_PER_KEEPALIVE, DEFAULT_KEEPALIVE, FIRST_BACKOFF, PATIENCE_INTERVALS},
};

/// Opens gRPC channels that notice a peer that has stalled.
#[derive(Clone, Debug)]
pub struct Dialer {
    security: Security,
    keepalive: Duration,
}

impl Dialer {
    /// A dialer with the default keep-alive interval.
    pub fn new(security: Security) -> Self {
        Self {
            security,
            keepalive: DEFAULT_KEEPALIVE,
        }
    }

    /// Pings after this long a silence, and gives up after twice as long again.
    pub fn with_keepalive(self, keepalive: Duration) -> Self {
        Self { keepalive, ..self }
    }

    /// How connections are protected.
    pub fn security(&self) -> &Security {
        &self.security
    }

    pub(crate) fn keepalive(&self) -> Duration {
        self.keepalive
    }

    pub(crate) fn patience(&self) -> Duration {
        self.keepalive * PATIENCE_INTERVALS
    }

    /// Connects to `HOST:PORT`. With TLS, the peer must prove that it is `peer`.
    pub async fn connect(&self, address: &str, peer: &Identity) -> Result<Channel, TransportError> {
        self.security.permit(address)?;
        let failed = |cause: String| TransportError::Connect {
            address: address.into(),
            cause,
        };
        let endpoint = self
            .endpoint(address, peer)
            .map_err(|error| failed(explain(&error)))?;
        // The kernel accepts connections for a stopped process, so the handshake needs a limit too.
        match tokio::time::timeout(self.patience(), endpoint.connect()).await {
            Ok(connected) => connected.map_err(|error| failed(explain(&error))),
            Err(_) => Err(failed(format!("no answer within {:?}", self.patience()))),
        }
    }

    fn endpoint(
        &self,
        address: &str,
        peer: &Identity,
    ) -> Result<Endpoint, tonic::transport::Error> {
        let endpoint = match self.security.for_client(peer) {
            Some(tls) => Endpoint::from_shared(format!("https://{address}"))?.tls_config(tls)?,
            None => Endpoint::from_shared(format!("http://{address}"))?,
        };
        Ok(endpoint
            .tcp_nodelay(true)
            .http2_keep_alive_interval(self.keepalive)
            .keep_alive_timeout(self.patience()))
    }
}

/// The growing pause between attempts to reach one peer.
#[derive(Debug)]
pub struct Backoff {
    next: Duration,
    longest: Duration,
}

impl Backoff {
    /// The longest pause follows the keep-alive interval.
    pub fn new(dialer: &Dialer) -> Self {
        Self {
            next: FIRST_BACKOFF,
            longest: dialer.keepalive / BACKOFFS_PER_KEEPALIVE,
        }
    }

    /// Sleeps, twice as long as last time.
    pub async fn pause(&mut self) {
        tokio::time::sleep(self.next).await;
        self.next = (self.next * 2).min(self.longest).max(FIRST_BACKOFF);
    }

    /// After a connection that worked.
    pub fn reset(&mut self) {
        self.next = FIRST_BACKOFF;
    }
}
