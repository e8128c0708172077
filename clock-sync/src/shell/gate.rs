//! Admits each of the operators' calls before tonic reads its request, and holds its share until
//! its replies are gone.

use std::{
    convert::Infallible,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http_body::Frame;
use tonic::{
    Status,
    body::Body,
    codegen::{BoxFuture, http},
    server::NamedService,
};
use tower::{Service, ServiceExt};

use super::{admission::CallShare, request_scan::RequestScan, shared_clock::SharedClock};

#[derive(Clone)]
pub struct Gate<S> {
    pub shared: Arc<SharedClock>,
    pub service: S,
}

impl<S: NamedService> NamedService for Gate<S> {
    const NAME: &'static str = S::NAME;
}

impl<S> Service<http::Request<Body>> for Gate<S>
where
    S: Service<http::Request<Body>, Response = http::Response<Body>, Error = Infallible>,
    S: Clone + Send + 'static,
    S::Future: Send,
{
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: http::Request<Body>) -> Self::Future {
        let Self { shared, service } = self.clone();
        Box::pin(async move {
            if let Err(refusal) = shared.state().refuse_if_standby() {
                return Ok(refusal.into_http());
            }
            let call = match shared.capacity.admit_call() {
                Ok(call) => Arc::new(call),
                Err(full) => return Ok(Status::from(full).into_http()),
            };
            request.extensions_mut().insert(call.clone());
            let (mut scan, admitted) = (RequestScan::of(request.uri().path()), call.clone());
            let request = request.map(|body| {
                inspected(body, move |data| {
                    scan.read(&data, |bytes| {
                        Ok(shared.capacity.admit_request(&admitted, bytes)?)
                    })?;
                    Ok(data)
                })
            });
            let response = service.oneshot(request).await?;
            Ok(response.map(|body| {
                inspected(body, move |data| {
                    Ok(Bytes::from_owner(Unsent(data, call.clone())))
                })
            }))
        })
    }
}

/// A part of a reply. HTTP/2 drops it once the caller has made room for it, and it is sent.
struct Unsent(
    Bytes,
    #[expect(dead_code, reason = "held, not read")] Arc<CallShare>,
);

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

fn inspected(
    body: Body,
    inspect: impl FnMut(Bytes) -> Result<Bytes, Status> + Send + Unpin + 'static,
) -> Body {
    Body::new(Inspected { body, inspect })
}

struct Inspected<F> {
    body: Body,
    inspect: F,
}

impl<F: FnMut(Bytes) -> Result<Bytes, Status> + Unpin> http_body::Body for Inspected<F> {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        Poll::Ready(frame.map(|frame| match frame?.into_data() {
            Ok(data) => (self.inspect)(data).map(Frame::data),
            Err(trailers) => Ok(trailers),
        }))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }
}
