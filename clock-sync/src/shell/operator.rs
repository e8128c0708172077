//! The operator's API as a gRPC service.

use std::{sync::Arc, time::Duration};

use rdv_agent_runtime::Label;
use rdv_proto::{RunId, operator::*};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, codegen::BoxStream};

use super::{
    hub::{Hub, stopping},
    queries::Reader,
};
use crate::limits::{DEFAULT_WATCH_INTERVAL, MIN_WATCH_INTERVAL};

pub(super) type Reply<T> = Result<Response<T>, Status>;

/// Implements [`operator_server::Operator`] and [`upkeep_server::Upkeep`]. Callers on the network
/// are authorized before they reach it; callers in this process are trusted.
#[derive(Clone)]
pub struct OperatorService(pub(super) Arc<Hub>);

impl OperatorService {
    /// A stream fed by a task that ends with its reader, or with the clock.
    pub(super) fn stream<T: Send + 'static, Feed>(
        &self,
        feed: impl FnOnce(Arc<Hub>, Reader<T>) -> Feed,
    ) -> Response<BoxStream<T>>
    where
        Feed: Future<Output = Result<(), Status>> + Send + 'static,
    {
        let (reader, stream) = mpsc::channel(1);
        let (feeding, shutdown) = (
            feed(self.0.clone(), reader.clone()),
            self.0.shutdown.clone(),
        );
        tokio::spawn(async move {
            tokio::select! {
                fed = shutdown.run_until_cancelled(feeding) => {
                    if let Err(status) = fed.unwrap_or_else(|| Err(stopping())) {
                        let _ = reader.send(Err(status)).await;
                    }
                }
                () = reader.closed() => {}
            }
        });
        Response::new(Box::pin(ReceiverStream::new(stream)))
    }
}

#[tonic::async_trait]
impl operator_server::Operator for OperatorService {
    type WatchRunStream = BoxStream<Run>;
    type GetTraceStream = BoxStream<Moves>;
    type GetPayloadStream = BoxStream<Chunk>;

    async fn launch(&self, request: Request<LaunchRequest>) -> Reply<Run> {
        let run = self.0.launch(request.into_inner()).await?;
        self.0.run(run).await.map(Response::new)
    }

    async fn join(&self, request: Request<JoinRequest>) -> Reply<Run> {
        let run = RunId(request.get_ref().run);
        self.0.join(request.into_inner()).await?;
        self.0.run(run).await.map(Response::new)
    }

    async fn get_run(&self, request: Request<GetRunRequest>) -> Reply<Run> {
        self.0
            .run(RunId(request.get_ref().run))
            .await
            .map(Response::new)
    }

    async fn list_runs(&self, request: Request<ListRunsRequest>) -> Reply<ListRunsResponse> {
        self.0.runs(request.into_inner()).await.map(Response::new)
    }

    async fn watch_run(&self, request: Request<WatchRunRequest>) -> Reply<Self::WatchRunStream> {
        let WatchRunRequest {
            run,
            interval_millis,
        } = request.into_inner();
        let interval = match interval_millis {
            0 => DEFAULT_WATCH_INTERVAL,
            millis => Duration::from_millis(millis.into()).max(MIN_WATCH_INTERVAL),
        };
        Ok(self.stream(|hub, reader| hub.watch(RunId(run), interval, reader)))
    }

    async fn cancel_run(&self, request: Request<CancelRunRequest>) -> Reply<Run> {
        let run = RunId(request.get_ref().run);
        self.0.cancel(run).await?;
        self.0.run(run).await.map(Response::new)
    }

    async fn get_trace(&self, request: Request<GetTraceRequest>) -> Reply<Self::GetTraceStream> {
        let run = RunId(request.get_ref().run);
        self.0.run(run).await?;
        Ok(self.stream(|hub, reader| hub.trace(run, reader)))
    }

    async fn get_payload(
        &self,
        request: Request<GetPayloadRequest>,
    ) -> Reply<Self::GetPayloadStream> {
        let GetPayloadRequest { run, label } = request.into_inner();
        let chunks = self.0.payload(RunId(run), Label(label)).await?;
        Ok(Response::new(Box::pin(tokio_stream::iter(
            chunks.into_iter().map(Ok),
        ))))
    }

    async fn get_topology(&self, _: Request<GetTopologyRequest>) -> Reply<Topology> {
        Ok(Response::new(self.0.topology()))
    }

    async fn get_status(&self, _: Request<GetStatusRequest>) -> Reply<ClusterStatus> {
        Ok(Response::new(self.0.status()))
    }
}
