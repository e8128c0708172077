//! The one listener of a process: its gRPC services, health checking, reflection and metrics.

use std::{net::TcpListener, sync::Arc};

use axum::{
    extract::Request,
    http::{StatusCode, Version},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};
use tonic::{
    service::Routes,
    transport::{Server, server::TcpIncoming},
};
use tonic_health::ServingStatus;

use crate::{
    Dialer, TransportError,
    error::explain,
    metrics::{self, Reading},
};

/// Serves `routes`, which hold the gRPC services called `names`, until the future is dropped.
pub async fn serve(
    listener: TcpListener,
    dialer: &Dialer,
    routes: Routes,
    names: &[&str],
    readings: impl Fn() -> Vec<Reading> + Send + Sync + 'static,
) -> Result<(), TransportError> {
    let failed = |error: &(dyn std::error::Error + 'static)| TransportError::Serve(explain(error));
    let metrics = Arc::new(metrics::registry(readings));
    let router = with_standard_services(routes, names)
        .await
        .map_err(|error| failed(&error))?
        .into_axum_router()
        .layer(middleware::from_fn(only_http2))
        .route(
            "/metrics",
            get(move || async move { metrics::scrape(&metrics) }),
        );

    let mut server = Server::builder()
        .accept_http1(true)
        .http2_keepalive_interval(Some(dialer.keepalive()))
        .http2_keepalive_timeout(Some(dialer.patience()));
    if let Some(tls) = dialer.security().for_server() {
        server = server
            .tls_config(tls.timeout(dialer.patience()))
            .map_err(|error| failed(&error))?;
    }
    let listener = listener
        .set_nonblocking(true)
        .and_then(|()| tokio::net::TcpListener::from_std(listener))
        .map_err(|error| failed(&error))?;
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    server
        .add_routes(router.into())
        .serve_with_incoming(incoming)
        .await
        .map_err(|error| failed(&error))
}

async fn with_standard_services(
    routes: Routes,
    names: &[&str],
) -> Result<Routes, tonic_reflection::server::Error> {
    let (reporter, health) = tonic_health::server::health_reporter();
    for name in names {
        reporter
            .set_service_status(name, ServingStatus::Serving)
            .await;
    }
    let reflection = || {
        let builder = tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(rdv_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            .with_service_name(tonic_health::pb::health_server::SERVICE_NAME);
        names
            .iter()
            .fold(builder, |builder, name| builder.with_service_name(*name))
    };
    // Python's client still speaks only the alpha version.
    Ok(routes
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?))
}

/// HTTP/1 is on for `/metrics`. Without this, any web page could post a launch to loopback.
async fn only_http2(request: Request, next: Next) -> Response {
    if request.version() == Version::HTTP_2 {
        return next.run(request).await;
    }
    (
        StatusCode::NOT_FOUND,
        "this address serves gRPC and /metrics\n",
    )
        .into_response()
}
