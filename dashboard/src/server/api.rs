//! The dashboard's routes. Each is a call or two of the operator's API.

use std::{convert::Infallible, fmt::Display, pin::pin, sync::Arc};

use axum::{
    Json, Router,
    extract::{Path, Query, State},
    http::{StatusCode, header::CONTENT_SECURITY_POLICY},
    middleware,
    response::{Html, IntoResponse, Response, Sse, sse::Event},
    routing::{get, post},
};
use rdv_plan::Planner;
use rdv_proto::operator::{
    CancelRunRequest, ClusterStatus, GetRunRequest, GetStatusRequest, GetTopologyRequest,
    GetTraceRequest, ListRunsRequest, ListRunsResponse, Moves, Run, operator_server::Operator,
};
use rdv_topology::Graph;
use serde::{Deserialize, Serialize};
use tokio::{
    sync::{OnceCell, Semaphore, watch},
    task::spawn_blocking,
};
use tokio_stream::{StreamExt, wrappers::WatchStream};
use tonic::{Code, Request, Status};

use super::{
    faults::{self, FaultControl},
    form::Form,
    guard::{self, Guard},
    sampler::History,
};
use crate::{
    Recording, Replay, Steps, assets,
    data::{Network, Summary},
    limits::PAGE_RUNS,
    page::{Page, hash, to_json},
};

/// What all requests share.
pub struct ApiState<O> {
    pub operator: O,
    /// The latest snapshot as JSON, while any browser is watching. A slow browser skips some.
    pub snapshots: watch::Sender<Option<Arc<str>>>,
    pub faults: Option<FaultControl>,
    pub command: Box<dyn Fn(&Run) -> String + Send + Sync>,
    pub home: OnceCell<Home>,
    pub failover: Vec<String>,
    pub replays: Arc<Semaphore>,
}

/// The dashboard's one page, which is laid out when it is first asked for.
pub struct Home {
    page: Page,
    planner: Arc<Planner>,
    /// A browser that has the page of another topology or release reloads.
    pub edition: String,
}

impl<O: Operator> ApiState<O> {
    pub async fn status(&self) -> Result<ClusterStatus, Status> {
        let request = Request::new(GetStatusRequest {});
        Ok(self.operator.get_status(request).await?.into_inner())
    }

    pub async fn run(&self, run: u64) -> Result<Run, Status> {
        let request = Request::new(GetRunRequest { run });
        Ok(self.operator.get_run(request).await?.into_inner())
    }

    pub async fn runs(&self, page_size: u32, before: u64) -> Result<ListRunsResponse, Status> {
        let request = Request::new(ListRunsRequest { page_size, before });
        Ok(self.operator.list_runs(request).await?.into_inner())
    }

    pub async fn home(&self) -> Result<&Home, Status> {
        #[derive(Serialize)]
        struct Data<'a> {
            network: Network<'a>,
            edition: &'a str,
            failover: &'a [String],
        }
        let lay_out = async || {
            let request = Request::new(GetTopologyRequest {});
            let topology = self.operator.get_topology(request).await?.into_inner();
            let graph = Graph::from_json(&topology.json).map_err(internal)?;
            let edition = hash(&[topology.json.as_str(), &assets::LIVE.script()].concat());
            let data = Data {
                network: Network::of(&graph).map_err(internal)?,
                edition: &edition,
                failover: &self.failover,
            };
            let others = (self.failover.iter()).map(|it| format!(" {it}{}", guard::ACTIVE_ROUTE));
            let connect = format!("'self'{}", String::from_iter(others));
            Ok(Home {
                page: Page::new(&assets::LIVE, &to_json(&data), &connect, ""),
                planner: Arc::new(Planner::new(Arc::new(graph))),
                edition,
            })
        };
        self.home.get_or_try_init(lay_out).await
    }
}

pub fn internal(cause: impl Display) -> Status {
    Status::internal(cause.to_string())
}

/// A failed call, as plain text that the page shows.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Failure(#[from] Status);

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let status = match self.0.code() {
            Code::InvalidArgument | Code::FailedPrecondition => StatusCode::BAD_REQUEST,
            Code::PermissionDenied => StatusCode::FORBIDDEN,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::ResourceExhausted | Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        (status, self.0.message().to_owned()).into_response()
    }
}

pub type Shared<O> = State<Arc<ApiState<O>>>;

pub fn router<O: Operator>(cluster: Arc<ApiState<O>>, guard: Arc<Guard>) -> Router {
    Router::new()
        .route("/", get(home))
        .route(guard::ACTIVE_ROUTE, get(is_active))
        .route("/api/events", get(events))
        .route("/api/runs", get(history).post(launch))
        .route("/api/runs/{run}", get(replay))
        .route("/api/runs/{run}/cancel", post(cancel))
        .route("/api/faults", post(faults::inject))
        .route("/api/faults/{id}/heal", post(faults::heal))
        .layer(middleware::from_fn_with_state(guard, guard::admit))
        .with_state(cluster)
}

async fn home<O: Operator>(State(cluster): Shared<O>) -> Result<Response, Failure> {
    let Page { html, policy } = &cluster.home().await?.page;
    let policy = format!("{policy}; frame-ancestors 'none'");
    Ok(([(CONTENT_SECURITY_POLICY, policy)], Html(html.clone())).into_response())
}

async fn is_active<O: Operator>(State(cluster): Shared<O>) -> Json<bool> {
    Json(cluster.status().await.is_ok_and(|it| !it.lapsed))
}

async fn events<O: Operator>(State(cluster): Shared<O>) -> Response {
    let snapshots = WatchStream::new(cluster.snapshots.subscribe()).filter_map(|snapshot| snapshot);
    Sse::new(snapshots.map(|json| Ok::<_, Infallible>(Event::default().data(json)))).into_response()
}

#[derive(Deserialize)]
struct Before {
    #[serde(default)]
    before: u64,
}

async fn history<O: Operator>(
    State(cluster): Shared<O>,
    Query(query): Query<Before>,
) -> Result<Json<History>, Failure> {
    let page = cluster.runs(PAGE_RUNS, query.before).await?;
    Ok(Json(History::of(&page)))
}

async fn launch<O: Operator>(
    State(cluster): Shared<O>,
    Json(form): Json<Form>,
) -> Result<Json<Summary>, Failure> {
    let run = form.submit(&cluster.operator).await?;
    Ok(Json(Summary::of(run.get_ref())))
}

async fn cancel<O: Operator>(
    State(cluster): Shared<O>,
    Path(run): Path<u64>,
) -> Result<Json<Summary>, Failure> {
    let request = Request::new(CancelRunRequest { run });
    let run = cluster.operator.cancel_run(request).await?;
    Ok(Json(Summary::of(run.get_ref())))
}

async fn replay<O: Operator>(
    State(cluster): Shared<O>,
    Path(id): Path<u64>,
) -> Result<Json<Replay>, Failure> {
    let turn = cluster.replays.clone().acquire_owned().await;
    let run = cluster.run(id).await?;
    let request = Request::new(GetTraceRequest { run: id });
    let mut trace = pin!(cluster.operator.get_trace(request).await?.into_inner());
    let mut recording = Recording::default();
    while let Some(stretch) = trace.next().await {
        let Moves {
            moves,
            readings,
            failed_moves,
        } = stretch?;
        let failed = failed_moves.into_iter().map(|step| (step, true));
        let mut all = Vec::from_iter(moves.into_iter().map(|step| (step, false)).chain(failed));
        all.sort_by_key(|(step, _)| (step.round, step.label));
        // A run in flight has gone on since we looked at it.
        for (step, failed) in all.into_iter().filter(|(step, _)| step.round <= run.round) {
            recording.add(step, failed);
        }
        for reading in readings {
            recording.push_reading(reading);
        }
    }
    let planner = cluster.home().await?.planner.clone();
    let command = (cluster.command)(&run);
    let replay = spawn_blocking(move || {
        // The simulation goes on if the browser leaves, so it keeps the turn.
        let _turn = turn;
        let steps = Steps::of_run(&planner, &run, &recording);
        Replay::new(&run, &recording, command).with_steps(&run, steps)
    });
    Ok(Json(replay.await.map_err(internal)?))
}
