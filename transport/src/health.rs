//! Asking a process whether it serves, with nothing but its configuration file.

use std::path::Path;

use serde::Deserialize;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{Identity, ServerConfig, TransportError, config::read_config, error::explain};

/// What a daemon's file and the clock's have in common.
#[derive(Deserialize)]
struct AnyConfig {
    server: ServerConfig,
}

/// Calls the gRPC health service of the process on this machine that runs `config`.
pub async fn check_health(config: &Path) -> Result<(), TransportError> {
    let AnyConfig { mut server } = read_config(config)?;
    server.resolve_paths(config.parent().unwrap_or(Path::new("")));
    // The process may have been given --insecure, and we only dial this machine.
    server.insecure = true;
    let (dialer, address) = (server.dialer()?, server.local_address().to_string());
    let itself = dialer.security().holder().unwrap_or(&Identity::Clock);
    let mut client = HealthClient::new(dialer.connect(&address, itself).await?);
    let answer = tokio::time::timeout(
        dialer.patience(),
        client.check(HealthCheckRequest::default()),
    );
    let cause = match answer.await {
        Ok(Ok(answer)) if answer.get_ref().status() == ServingStatus::Serving => return Ok(()),
        Ok(Ok(_)) => "it says that it is not serving".into(),
        Ok(Err(status)) => explain(&status),
        Err(_) => format!("no answer within {:?}", dialer.patience()),
    };
    Err(TransportError::Connect { address, cause })
}
