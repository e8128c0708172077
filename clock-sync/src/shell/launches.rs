//! The operator's calls that change something: launch, join and cancel.

use std::sync::Arc;

use prost::Message;
use rdv_proto::{
    RunId,
    luggage::LuggageId,
    operator::{Agent, JoinRequest, LaunchRequest},
};
use tonic::Status;

use super::{admission::Admission, hub::Hub, writer::Caller};
use crate::{
    LaunchError, PreparedRun,
    machine::{Change, Joiners},
    report::unix_micros,
    store::NewRun,
};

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
        let new = NewRun {
            request_id,
            request_hash,
            record,
        };
        let admission = Some(admission);
        self.ask_writer(|writes, done| writes.launches.push((new, Caller { admission, done })))
            .await
    }

    pub async fn join(self: &Arc<Self>, request: JoinRequest) -> Result<(), Status> {
        let (run, request_id) = (RunId(request.run), request.request_id.clone());
        let Err(refusal) = self.join_anew(run, request).await else {
            return Ok(());
        };
        // A retry is refused for its labels, or because the run has ended since its first copy.
        let is_retry = self.with_store(move |store| {
            Ok(store.has_joined(run, &request_id)? && store.check_files().is_ok())
        });
        is_retry
            .await
            .is_ok_and(|it| it)
            .then_some(())
            .ok_or(refusal)
    }

    async fn join_anew(self: &Arc<Self>, run: RunId, request: JoinRequest) -> Result<(), Status> {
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
        self.change(run, Change::Join(joiners), Some(admission))
            .await
    }

    pub async fn cancel(&self, run: RunId) -> Result<(), Status> {
        self.change(run, Change::Cancel, None).await
    }

    async fn change(
        &self,
        run: RunId,
        change: Change,
        admission: Option<Admission>,
    ) -> Result<(), Status> {
        self.ask_writer(|writes, done| {
            writes
                .changes
                .push((run, change, Caller { admission, done }))
        })
        .await
    }
}
