//! The step that this thread is running, and what it keeps for later ones: all the state of the
//! sandbox that ever changes.
//!
//! Every script shares one engine, and Rhai tells its hooks for progress and for prints nothing of
//! the call that they serve. So they, and the functions that we offer, find their step here.

use std::{
    cell::RefCell,
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use super::{kept::KeptScripts, meter::Meter, packed::Packer, report::Fault};
use crate::{Surroundings, judge::IndexedScene};

/// What a step changes besides its `this`.
#[derive(Default)]
pub(super) struct Step {
    pub meter: Meter,
    /// `None` if it runs as in the first release, or is a judge's.
    pub here: Option<Surroundings>,
    /// What it sees, if it is a judge's.
    pub judged: Option<Arc<IndexedScene>>,
}

#[derive(Default)]
struct Thread {
    step: Step,
    /// It keeps its room from one step to the next.
    packer: Packer,
    kept: KeptScripts,
}

thread_local! {
    static THREAD: RefCell<Thread> = RefCell::default();
}

/// Makes `step` the running one during `work`, and gives it back as `work` has left it.
pub(super) fn run<T>(
    step: Step,
    work: impl FnOnce(&mut Packer) -> Result<T, Fault>,
) -> (Result<T, Fault>, Step) {
    let mut packer = THREAD.with_borrow_mut(|thread| {
        thread.step = step;
        mem::take(&mut thread.packer)
    });
    // Rhai promises not to panic, but a daemon must not depend on that.
    let result = catch_unwind(AssertUnwindSafe(|| work(&mut packer)))
        .unwrap_or_else(|_| Err(Fault::here("the Rhai interpreter failed on this line")));
    THREAD.with_borrow_mut(|thread| {
        thread.packer = packer;
        (result, mem::take(&mut thread.step))
    })
}

/// `work` must not come back here, so it runs no script and packs no value.
#[inline(always)]
pub(super) fn with<T>(work: impl FnOnce(&mut Step) -> T) -> T {
    THREAD.with_borrow_mut(|thread| work(&mut thread.step))
}

/// Gives `work` the scripts that this thread keeps, on the same terms.
pub(super) fn with_kept<T>(work: impl FnOnce(&mut KeptScripts) -> T) -> T {
    THREAD.with_borrow_mut(|thread| work(&mut thread.kept))
}
