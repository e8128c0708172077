//! The limits on what is in flight.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{
    LaunchError,
    limits::{MAX_AGENTS, MAX_LUGGAGE_MIB, MAX_RUNS},
};

pub struct Capacity {
    runs: Arc<Semaphore>,
    agents: Arc<Semaphore>,
    luggage_kib: Arc<Semaphore>,
}

/// A share of the capacity, given back when it is dropped.
pub struct Admission {
    _shares: [OwnedSemaphorePermit; 3],
}

impl Default for Capacity {
    fn default() -> Self {
        let pool = |size| Arc::new(Semaphore::new(size));
        Self {
            runs: pool(MAX_RUNS),
            agents: pool(MAX_AGENTS),
            luggage_kib: pool(MAX_LUGGAGE_MIB << 10),
        }
    }
}

impl Capacity {
    /// Never waits: an operator would rather hear of a limit than hang on it.
    pub fn admit(
        &self,
        runs: usize,
        agents: usize,
        luggage_bytes: usize,
    ) -> Result<Admission, LaunchError> {
        let take = |pool: &Arc<Semaphore>, amount: usize, limit: usize, unit: &str| {
            pool.clone().try_acquire_many_owned(u32::try_from(amount).unwrap_or(u32::MAX)).map_err(|_| {
                LaunchError::TooLarge(format!(
                    "the cluster is at its limit of {limit} {unit} in flight; wait for a run to end, or cancel one"
                ))
            })
        };
        let shares = [
            take(&self.runs, runs, MAX_RUNS, "runs")?,
            take(&self.agents, agents, MAX_AGENTS, "agents")?,
            take(
                &self.luggage_kib,
                luggage_bytes.div_ceil(1024),
                MAX_LUGGAGE_MIB,
                "MiB of luggage",
            )?,
        ];
        Ok(Admission { _shares: shares })
    }
}
