//! gRPC reflection. Its tables are large and seldom wanted, so they are made anew for each call.

use axum::{
    Router,
    extract::Request,
    response::{IntoResponse, Response},
    routing::post,
};
use tonic::Status;
use tonic_reflection::server::{Builder, Error};
use tower::{Service, ServiceExt};

/// Adds reflection of the services with these names.
pub fn add_to(router: Router, names: &'static [&'static str]) -> Router {
    // Python's client still speaks only the alpha version.
    router
        .route(
            "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
            post(move |request: Request| answer(builder(names).build_v1(), request)),
        )
        .route(
            "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
            post(move |request: Request| answer(builder(names).build_v1alpha(), request)),
        )
}

fn builder(names: &[&str]) -> Builder<'static> {
    let builder = Builder::configure()
        .register_encoded_file_descriptor_set(rdv_proto::DESCRIPTORS)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        .with_service_name(tonic_health::pb::health_server::SERVICE_NAME);
    (names.iter()).fold(builder, |builder, name| builder.with_service_name(*name))
}

async fn answer<S>(service: Result<S, Error>, request: Request) -> Response
where
    S: Service<Request, Response: IntoResponse, Error: IntoResponse>,
{
    match service {
        Ok(service) => service.oneshot(request).await.into_response(),
        Err(error) => Status::internal(error.to_string()).into_http(),
    }
}
