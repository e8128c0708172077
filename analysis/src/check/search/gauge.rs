//! How far a search has come, and how much memory it may take.

use std::sync::{
    PoisonError, RwLock,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use super::CutCause;

/// Counts are published after at most so many states, so that threads do not fight over them.
const PUBLISHED_STATES: usize = 1 << 10;

/// Another thread can read it during a search of all schedules, and stop that.
#[derive(Debug, Default)]
pub struct Gauge {
    states: AtomicU64,
    bytes: AtomicU64,
    is_stopped: AtomicBool,
    /// A search that needs more than one thread's share of the memory has it all to itself.
    turns: RwLock<()>,
    on_change: Option<fn(&Gauge)>,
}

impl Gauge {
    /// For a caller who has no other thread: the search itself calls `on_change` as it grows.
    #[doc(hidden)]
    pub fn telling(on_change: fn(&Gauge)) -> Gauge {
        Gauge {
            on_change: Some(on_change),
            ..Gauge::default()
        }
    }

    /// The states that have been found so far, also those of work that was done again.
    pub fn states(&self) -> u64 {
        self.states.load(Relaxed)
    }

    /// About the memory that the states take now.
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Has the check end soon, with what it has covered.
    pub fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    /// Gives what `search` finds with `bytes` to itself, so the number of threads changes nothing. All
    /// threads together stay within that too.
    pub(super) fn share<T>(
        &self,
        bytes: u64,
        search: impl Fn(Account) -> T,
        is_short: impl Fn(&T) -> bool,
    ) -> T {
        let account = |limit| Account {
            gauge: self,
            limit,
            states: 0,
            bytes: 0,
        };
        let share = bytes / rayon::current_num_threads() as u64;
        if share < bytes {
            let _turn = self.turns.read().unwrap_or_else(PoisonError::into_inner);
            let found = search(account(share));
            if !is_short(&found) {
                return found;
            }
        }
        let _turn = self.turns.write().unwrap_or_else(PoisonError::into_inner);
        search(account(bytes))
    }
}

/// What one search has of a gauge.
pub(super) struct Account<'a> {
    gauge: &'a Gauge,
    pub limit: u64,
    states: usize,
    bytes: u64,
}

impl Account<'_> {
    /// It has come to so many `states` and `bytes` in all.
    #[inline]
    pub fn spend(&mut self, states: usize, bytes: usize) -> Result<(), CutCause> {
        if states.abs_diff(self.states) >= PUBLISHED_STATES.min(self.states + 1) {
            self.gauge
                .states
                .fetch_add(states.saturating_sub(self.states) as u64, Relaxed);
            self.gauge
                .bytes
                .fetch_add((bytes as u64).wrapping_sub(self.bytes), Relaxed);
            (self.states, self.bytes) = (states, bytes as u64);
            if let Some(on_change) = self.gauge.on_change {
                on_change(self.gauge);
            }
        }
        match bytes as u64 > self.limit {
            true => Err(CutCause::Memory),
            false if self.gauge.is_stopped() => Err(CutCause::Interrupt),
            false => Ok(()),
        }
    }
}

impl Drop for Account<'_> {
    fn drop(&mut self) {
        self.gauge.bytes.fetch_sub(self.bytes, Relaxed);
    }
}
