//! The scripts that were compiled last. A batch or a check plans thousands of runs of one script,
//! on many graphs, and compiling takes longer than most runs.

use std::{
    collections::VecDeque,
    sync::{Mutex, MutexGuard, PoisonError},
};

use super::Script;
use crate::limits::{KEPT_SCRIPT_BYTES, KEPT_SCRIPTS};

/// The newest first.
static KEPT: Mutex<VecDeque<Script>> = Mutex::new(VecDeque::new());

fn lock() -> MutexGuard<'static, VecDeque<Script>> {
    KEPT.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn find(name: &str, source: &str) -> Option<Script> {
    let is_same = |it: &&Script| it.name == name && it.source == source;
    lock().iter().find(is_same).cloned()
}

impl Script {
    /// Lets later calls of [`Script::compile`] reuse this. A daemon keeps nothing here, so that a
    /// script's memory goes with its luggage.
    pub(crate) fn keep(&self) {
        let mut kept = lock();
        if kept
            .iter()
            .any(|it| it.name == self.name && it.source == self.source)
        {
            return;
        }
        kept.push_front(self.clone());
        kept.truncate(KEPT_SCRIPTS);
        while kept.iter().map(|it| it.source.len()).sum::<usize>() > KEPT_SCRIPT_BYTES {
            kept.pop_back();
        }
    }
}
