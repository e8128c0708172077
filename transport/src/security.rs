//! Whom a process trusts: loopback, holders of its cluster's certificates, or everyone.

use std::{fs, net::IpAddr, path::Path, sync::Arc};

use tonic::{
    Request, Status,
    transport::{self, Certificate, ClientTlsConfig, ServerTlsConfig},
};

use crate::{Identity, TransportError, config::check_address};

/// How connections are protected. The default allows loopback only.
#[derive(Clone, Debug, Default)]
pub struct Security(Mode);

#[derive(Clone, Debug, Default)]
enum Mode {
    #[default]
    Loopback,
    Insecure,
    MutualTls(Arc<Keys>),
}

struct Keys {
    authority: Certificate,
    own: transport::Identity,
}

impl std::fmt::Debug for Keys {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Keys")
    }
}

impl Security {
    /// Mutual TLS with the `ca.pem`, `cert.pem` and `key.pem` of a folder.
    pub fn mutual_tls(folder: &Path) -> Result<Self, TransportError> {
        let read = |name: &str| {
            let path = folder.join(name);
            fs::read(&path).map_err(|cause| TransportError::Read { path, cause })
        };
        Ok(Self(Mode::MutualTls(Arc::new(Keys {
            authority: Certificate::from_pem(read("ca.pem")?),
            own: transport::Identity::from_pem(read("cert.pem")?, read("key.pem")?),
        }))))
    }

    /// Mutual TLS if there is a folder of certificates; else any address if `insecure`; else
    /// loopback only.
    pub fn choose(tls: Option<&Path>, insecure: bool) -> Result<Self, TransportError> {
        match tls {
            Some(folder) => Self::mutual_tls(folder),
            None if insecure => Ok(Self(Mode::Insecure)),
            None => Ok(Self::default()),
        }
    }

    /// Whether connections use TLS.
    pub fn is_tls(&self) -> bool {
        matches!(self.0, Mode::MutualTls(_))
    }

    /// Checks that we may listen on, or dial, `HOST:PORT`.
    pub fn permit(&self, address: &str) -> Result<(), TransportError> {
        let host = check_address(address)?;
        let loopback = host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        match self.0 {
            Mode::Loopback if !loopback => Err(TransportError::NotLoopback(address.into())),
            _ => Ok(()),
        }
    }

    /// Checks that a caller's certificate is that of `wanted`. Without TLS anyone is.
    #[doc(hidden)]
    pub fn authorize<T>(&self, request: &Request<T>, wanted: &Identity) -> Result<(), Status> {
        if !self.is_tls() {
            return Ok(());
        }
        let chain = request.peer_certs();
        match chain
            .as_ref()
            .and_then(|chain| Identity::of_certificate(chain.first()?))
        {
            Some(caller) if caller == *wanted => Ok(()),
            Some(caller) => Err(Status::permission_denied(format!(
                "the certificate is that of {caller}, and this call needs that of {wanted}"
            ))),
            None => Err(Status::unauthenticated(
                "the certificate names no role in this cluster",
            )),
        }
    }

    pub(crate) fn for_server(&self) -> Option<ServerTlsConfig> {
        let Mode::MutualTls(keys) = &self.0 else {
            return None;
        };
        Some(
            ServerTlsConfig::new()
                .identity(keys.own.clone())
                .client_ca_root(keys.authority.clone()),
        )
    }

    pub(crate) fn for_client(&self, peer: &Identity) -> Option<ClientTlsConfig> {
        let Mode::MutualTls(keys) = &self.0 else {
            return None;
        };
        let config = ClientTlsConfig::new().domain_name(peer.dns_name());
        Some(
            config
                .identity(keys.own.clone())
                .ca_certificate(keys.authority.clone()),
        )
    }
}
