//! The operator's calls that change something: launch, join and cancel.

use std::sync::Arc;

use prost::Message;
use rdv_proto::{
    RunId,
    luggage::LuggageId,
    operator::{Agent, JoinRequest, LaunchRequest},
};
use tokio::sync::oneshot;
use tonic::Status;

use super::{
    hub::{Hub, stopping},
    writer::Launcher,
};
use crate::{LaunchError, PreparedRun, machine::Joiners, report::unix_micros, store::NewRun};

impl Hub {
    /// Plans on another thread: a tour can take a second.
    async fn planning<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Hub) -> T + Send + 'static,
    ) -> Result<T, Status> {
        let (turn, hub) = (self.planners.clone().acquire_owned().await, self.clone());
        let planned = tokio::task::spawn_blocking(move || {
            // Held here, since a caller that hangs up does not free the thread.
            let _turn = turn;
            work(&hub)
        })
        .await;
        planned.map_err(|panic| Status::internal(panic.to_string()))
    }

    pub async fn launch(self: &Arc<Self>, request: LaunchRequest) -> Result<RunId, Status> {
        let request_id = request.request_id.clone();
        let (request_hash, prepared) = self
            .planning(move |hub| {
                let prepared =
                    PreparedRun::new(&hub.planner, &request).map(PreparedRun::into_record);
                (LuggageId::of(&request.encode_to_vec()).to_vec(), prepared)
            })
            .await?;
        let mut record = prepared?;
        let admission =
            match self
                .capacity
                .admit(1, record.launch.entrants.len(), record.luggage_bytes())
            {
                Ok(admission) => admission,
                // A retry needs no room: its run already has its share.
                Err(full) => {
                    let earlier = self
                        .with_store(move |store| store.run_of_request(&request_id, &request_hash));
                    return earlier.await?.ok_or(full.into());
                }
            };
        record.launch.launched_unix_micros = unix_micros();
        let (done, launched) = oneshot::channel();
        let new = NewRun {
            request_id,
            request_hash,
            record,
        };
        self.state()
            .writes
            .launches
            .push((new, Launcher { admission, done }));
        self.has_writes.notify_one();
        launched.await.unwrap_or_else(|_| Err(stopping()))
    }

    pub async fn join(self: &Arc<Self>, request: JoinRequest) -> Result<(), Status> {
        let (run, request_id) = (RunId(request.run), request.request_id.clone());
        // If the store cannot be written, refuse before the run changes. And a retry finds its
        // earlier copy there, even if the run has ended since.
        self.sync().await?;
        if self
            .with_store(move |store| store.has_joined(run, &request_id))
            .await?
        {
            return Ok(());
        }
        let launch = self.state().clock.launch_of(run).cloned();
        let Some(launch) = launch else {
            self.run(run).await?;
            return Err(LaunchError::Closed(format!(
                "run {run} has ended; launch a new one with --open"
            ))
            .into());
        };
        let size = |agent: &Agent| agent.payload.as_ref().map_or(0, |payload| payload.len());
        let admission = self.capacity.admit(
            0,
            request.agents.len(),
            request.agents.iter().map(size).sum(),
        )?;
        let joiners = self
            .planning(move |hub| Joiners::new(&hub.planner, &launch, &request))
            .await??;
        self.update(|state| {
            state.clock.handle_join(run, joiners)?;
            state
                .in_flight
                .entry(run)
                .and_modify(|run| run.admissions.push(admission));
            Ok::<(), LaunchError>(())
        })?;
        self.sync().await
    }

    pub async fn cancel(&self, run: RunId) -> Result<(), Status> {
        self.update(|state| state.clock.handle_cancel(run));
        self.sync().await
    }
}
