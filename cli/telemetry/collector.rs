//! The connection to the collector. It lives on the SDK's thread, with a runtime of its own, so
//! that it never takes time from the thread that moves agents.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
};

use anyhow::{Context, Result, bail};
use hyper_rustls::HttpsConnectorBuilder;
use opentelemetry_http::hyper::HyperClient;
use opentelemetry_otlp::{
    RetryPolicy, SpanExporter as Otlp, WithExportConfig, WithHttpConfig, WithTonicConfig,
};
use opentelemetry_sdk::{
    Resource,
    error::{OTelSdkError, OTelSdkResult},
    trace::{SpanData, SpanExporter},
};
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio::runtime::{Builder, Runtime};
use tonic::{
    codegen::http::{HeaderMap, HeaderValue},
    metadata::MetadataMap,
    transport::{Endpoint, Uri},
};
use tower::ServiceExt;
use tracing::{info, warn};

use super::{
    limits::RETRIES,
    settings::{Protocol, Settings},
    variables::exporter_variable,
};

/// Whether the last batch was lost.
pub static IS_FAILING: AtomicBool = AtomicBool::new(false);

#[derive(Debug)]
pub struct Collector {
    settings: Settings,
    resource: Resource,
    /// Made for the first batch, so that a daemon that no sampled hop visits has none.
    connection: Mutex<Option<(Otlp, Runtime)>>,
}

impl SpanExporter for Collector {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let sent = self.send(batch);
        let was_failing = IS_FAILING.swap(sent.is_err(), Ordering::Relaxed);
        let collector = self.settings.endpoint.host();
        match sent {
            Ok(()) if was_failing => info!(collector, "the collector takes spans again"),
            Err(error) if !was_failing => {
                let cause = format!("{error:#}");
                warn!(
                    collector,
                    cause, "cannot send spans; dropping them until the collector takes them"
                );
            }
            _ => {}
        }
        Ok(())
    }
}

impl Collector {
    pub fn new(settings: Settings, resource: Resource) -> Self {
        Self {
            settings,
            resource,
            connection: Mutex::default(),
        }
    }

    fn send(&self, batch: Vec<SpanData>) -> Result<()> {
        let connection = self.connection.lock();
        let mut connection = connection.unwrap_or_else(PoisonError::into_inner);
        let (exporter, runtime) = match &mut *connection {
            Some(connection) => connection,
            none => {
                let runtime = Builder::new_current_thread().enable_all().build()?;
                none.insert((runtime.block_on(async { self.exporter() })?, runtime))
            }
        };
        match runtime.block_on(exporter.export(batch)) {
            Err(OTelSdkError::InternalFailure(cause)) => bail!(cause),
            sent => Ok(sent?),
        }
    }

    fn exporter(&self) -> Result<Otlp> {
        let Settings {
            protocol,
            endpoint,
            headers,
            timeout,
            ..
        } = self.settings.clone();
        let connector = HttpsConnectorBuilder::new()
            .with_tls_config(tls(&endpoint)?)
            .https_or_http();
        let retries = RetryPolicy::disabled().with_max_retries(RETRIES);
        let mut exporter = match protocol {
            Protocol::HttpProtobuf => Otlp::builder()
                .with_http()
                .with_http_client(HyperClient::new(
                    connector.enable_http1().build(),
                    timeout,
                    None,
                ))
                .with_protocol(opentelemetry_otlp::Protocol::HttpBinary)
                .with_endpoint(endpoint.to_string())
                .with_headers(as_text(&headers))
                .with_timeout(timeout)
                .with_retry_policy(retries)
                .build()?,
            Protocol::Grpc => {
                // Given an https address, tonic would want to do the TLS itself.
                let authority = endpoint.authority().context("the endpoint has no host")?;
                let channel = Endpoint::from_shared(format!("http://{authority}"))?
                    .origin(endpoint.clone())
                    .connect_timeout(timeout)
                    .timeout(timeout);
                let connector = connector.enable_http2().build();
                let connector = connector.map_request(move |_: Uri| endpoint.clone());
                Otlp::builder()
                    .with_tonic()
                    .with_channel(channel.connect_with_connector_lazy(connector))
                    .with_protocol(opentelemetry_otlp::Protocol::Grpc)
                    .with_metadata(MetadataMap::from_headers(headers))
                    .with_timeout(timeout)
                    .with_retry_policy(retries)
                    .build()?
            }
        };
        exporter.set_resource(&self.resource);
        Ok(exporter)
    }
}

fn as_text(headers: &HeaderMap) -> HashMap<String, String> {
    let text = |value: &HeaderValue| String::from_utf8_lossy(value.as_bytes()).into();
    (headers
        .iter()
        .map(|(name, value)| (name.to_string(), text(value))))
    .collect()
}

/// Trusts the authority that the variables name, or else those of the system.
fn tls(endpoint: &Uri) -> Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    if endpoint.scheme_str() == Some("https") {
        let named = read_pem::<CertificateDer>("CERTIFICATE")?;
        roots.add_parsable_certificates(
            named.unwrap_or_else(|| rustls_native_certs::load_native_certs().certs),
        );
        if roots.is_empty() {
            bail!(
                "no authority is trusted here; name the collector's in OTEL_EXPORTER_OTLP_CERTIFICATE"
            );
        }
    }
    #[allow(deprecated, reason = "ring is what the cluster's own TLS uses")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    let chain = read_pem("CLIENT_CERTIFICATE")?;
    match (chain, read_pem::<PrivateKeyDer>("CLIENT_KEY")?) {
        (Some(chain), Some(mut keys)) => Ok(config.with_client_auth_cert(chain, keys.remove(0))?),
        (None, None) => Ok(config.with_no_client_auth()),
        _ => bail!(
            "set both OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY"
        ),
    }
}

/// At least one object, if the setting names a file.
fn read_pem<T: PemObject>(setting: &str) -> Result<Option<Vec<T>>> {
    let Some((name, path)) = exporter_variable(setting) else {
        return Ok(None);
    };
    match T::pem_file_iter(&path).and_then(Iterator::collect::<Result<Vec<T>, _>>) {
        Ok(found) if found.is_empty() => bail!("{name}: {path} does not hold that in PEM format"),
        Ok(found) => Ok(Some(found)),
        Err(error) => bail!("{name}: cannot read {path}: {error}"),
    }
}
