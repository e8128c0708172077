//! A term is the time in which a clock is active under one incarnation. With SQLite there is one,
//! as long as the process. With PostgreSQL a clock stands by until it gets the lease, and its term
//! ends with the lease or with a connection. Each term begins from the store, as after a restart.

use rdv_proto::operator::operator_server;
use rdv_store::internal::Lease;
use rdv_transport::internal::Health;
use tokio::time::sleep;
use tracing::{error, info, warn};

use super::{
    injection::keep_healing, shared_clock::SharedClock, state::Role, writer::keep_writing,
};
use crate::{
    StoreError,
    limits::{LEASE_POLL_INTERVAL, LEASE_RENEW_INTERVAL},
    machine::Clock,
};

/// Whether the store is the wrong one, so that waiting for it is of no use.
fn is_lasting(error: &StoreError) -> bool {
    use StoreError::{Foreign, Newer, OtherTopology, Setting};
    matches!(
        error,
        Newer { .. } | Foreign { .. } | OtherTopology { .. } | Setting { .. }
    )
}

impl SharedClock {
    /// Keeps time and writes the store, for as long as it is polled.
    pub async fn serve_term(&self, health: &Health) {
        let writing = keep_writing(self, health);
        tokio::join!(
            self.keep_time(),
            writing,
            keep_healing(self),
            self.hold_hearings()
        );
    }

    /// Returns only if the database can never be this clock's store.
    pub async fn serve_terms(&self, lease: &mut Lease, health: &Health) -> StoreError {
        loop {
            let floor = self.state().newest_heard;
            let ending = match lease.take(floor).await {
                Ok(None) => StoreError::StandsBy,
                Ok(Some(incarnation)) => {
                    let ending = self.serve_leased_term(lease, incarnation, health).await;
                    warn!(cause = %ending, incarnation, "no longer active");
                    self.end_term(&ending);
                    // Before our pause, so that the others get their chance first.
                    let released = lease.release().await;
                    released.err().unwrap_or(ending)
                }
                Err(error) => error,
            };
            if is_lasting(&ending) {
                return ending;
            }
            self.stand_by(&ending, health).await;
            sleep(LEASE_POLL_INTERVAL).await;
        }
    }

    /// Returns why the term has ended.
    async fn serve_leased_term(
        &self,
        lease: &mut Lease,
        incarnation: u64,
        health: &Health,
    ) -> StoreError {
        let open = lease.opener(incarnation);
        let serving = async {
            let opening = tokio::task::spawn_blocking(|| {
                let store = open()?;
                Ok::<_, StoreError>((store.database.unfinished()?, store))
            });
            let (unfinished, store) = match opening.await.expect("reading the store panicked") {
                Ok(opened) => opened,
                Err(error) => return error,
            };
            info!(incarnation, runs = unfinished.len(), "active");
            let (ended, graph) = (store.database.lost(), store.graph().clone());
            let clock = Clock::one_of_several(graph, incarnation);
            self.begin_term(store, unfinished, clock, Some(incarnation));
            health.set(operator_server::SERVICE_NAME, true).await;
            ended.run_until_cancelled(self.serve_term(health)).await;
            let cause = self.state().store_error.clone();
            StoreError::NoActiveClock(
                cause.unwrap_or("the connection to the database ended".into()),
            )
        };
        let renewing = async {
            loop {
                sleep(LEASE_RENEW_INTERVAL).await;
                match lease.renew().await {
                    Ok(true) => {}
                    Ok(false) => return StoreError::Superseded,
                    Err(error) => return error,
                }
            }
        };
        tokio::select! {
            biased;
            ending = renewing => ending,
            ending = serving => ending,
        }
    }

    /// Lets the daemons and the callers go, so that they look for the active clock.
    fn end_term(&self, cause: &StoreError) {
        let state = &mut *self.state();
        if let Role::Active(term) = &state.role {
            term.ended.cancel();
            state.role = Role::Lapsed;
            state.store_error = Some(cause.to_string());
            state.daemons.fill_with(|| None);
            state.writes = Default::default();
        }
    }

    async fn stand_by(&self, why: &StoreError, health: &Health) {
        let is_replaced = matches!(why, StoreError::StandsBy | StoreError::Superseded);
        let cause = (!is_replaced).then(|| why.to_string());
        {
            let state = &mut *self.state();
            match &cause {
                Some(cause) if state.store_error.as_ref() != Some(cause) => {
                    error!(cause, "cannot take the lease; trying again")
                }
                None if state.store_error.is_some() => info!("standing by"),
                _ => {}
            }
            if is_replaced && matches!(state.role, Role::Lapsed) {
                state.forget_runs(Clock::new(self.graph().clone(), 0));
                state.role = Role::Standby;
            }
            state.store_error = cause;
        }
        let service = operator_server::SERVICE_NAME;
        health.set_apart(service, false, is_replaced).await;
    }
}
