//! The one listener of a process: its gRPC services, health checking, reflection and metrics.

use std::{net::TcpListener, sync::Arc};

use axum::{
    Router,
    extract::Request,
    http::{StatusCode, Version},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};
use tonic::{Status, service::Routes, transport::Server};

use crate::{
    Dialer, TransportError,
    accept::{accept, accept_plain},
    error::explain,
    health::Health,
    listener::Listener,
    metrics::{self, Reading},
    refusal::NO_CERTIFICATE,
};

/// Serves `routes`, which hold the gRPC services that `health` names, until the future is dropped.
pub async fn serve(
    listener: TcpListener,
    dialer: &Dialer,
    routes: Routes,
    health: Health,
    readings: impl Fn() -> Vec<Reading> + Send + Sync + 'static,
) -> Result<(), TransportError> {
    let failed = |error: &(dyn std::error::Error + 'static)| TransportError::Serve(explain(error));
    let metrics = Arc::new(metrics::registry(readings));
    let router = with_standard_services(routes, &health)
        .map_err(|error| failed(&error))?
        .into_axum_router()
        .layer(middleware::from_fn(only_http2))
        .route(
            "/metrics",
            get(move || async move { metrics::scrape(&metrics) }),
        );

    let listener = Listener::new(listener).map_err(|error| failed(&error))?;
    serve_router(listener, dialer, router)
        .await
        .map_err(|error| failed(&error))
}

async fn serve_router(
    listener: Listener,
    dialer: &Dialer,
    router: Router,
) -> Result<(), tonic::transport::Error> {
    let server = |router: Router, accept_http1: bool| {
        Server::builder()
            .accept_http1(accept_http1)
            .http2_keepalive_interval(Some(dialer.keepalive()))
            .http2_keepalive_timeout(Some(dialer.answer_timeout()))
            .add_routes(router.into())
    };
    let Some(keys) = dialer.security().keys() else {
        let (callers, accepting) = accept_plain(listener);
        return tokio::select! {
            ended = server(router, true).serve_with_incoming(callers) => ended,
            never = accepting => match never {},
        };
    };
    let (callers, accepting) = accept(listener, keys.server.clone(), dialer.answer_timeout());
    tokio::select! {
        // Without HTTP/1 to wait for, the server speaks first, and a dialer waits for that.
        ended = server(router.clone(), false).serve_with_incoming(callers.http2) => ended,
        ended = server(router, true).serve_with_incoming(callers.http1) => ended,
        ended = server(Router::new().fallback(ask_for_certificate), true).serve_with_incoming(callers.without_tls) => ended,
        never = accepting => match never {},
    }
}

/// All that a caller without TLS gets, in the protocol that it speaks.
async fn ask_for_certificate(request: Request) -> Response {
    if request.version() == Version::HTTP_2 {
        return Status::unauthenticated(NO_CERTIFICATE).into_http();
    }
    (StatusCode::FORBIDDEN, format!("{NO_CERTIFICATE}\n")).into_response()
}

fn with_standard_services(
    routes: Routes,
    health: &Health,
) -> Result<Routes, tonic_reflection::server::Error> {
    let reflection = || {
        let builder = tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(rdv_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            .with_service_name(tonic_health::pb::health_server::SERVICE_NAME);
        health
            .names
            .iter()
            .fold(builder, |builder, name| builder.with_service_name(*name))
    };
    // Python's client still speaks only the alpha version.
    Ok(routes
        .add_service(health.service())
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
