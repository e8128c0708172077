//! SIGINT and SIGTERM, for the commands that have something to give when they are cut short.

use std::{
    io::{self, Write},
    sync::atomic::{AtomicI32, Ordering},
    thread,
    time::{Duration, Instant},
};

use rdv_agent_runtime::host::give_up_on_children;
use signal_hook::{
    consts::{SIGINT, SIGTERM},
    iterator::Signals,
    low_level::emulate_default_handler,
};

/// Signals this close together are one request: `timeout` signals the process and then its group.
const SAME_REQUEST_WITHIN: Duration = Duration::from_millis(500);

/// How often a task that waits for a signal looks for one.
const LOOK_EVERY: Duration = Duration::from_millis(50);

/// The signal that was caught, or 0.
static CAUGHT: AtomicI32 = AtomicI32::new(0);

/// From now on the first signal only makes [`is_requested`] true. A later one ends the process.
pub fn catch() -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    thread::Builder::new().spawn(move || {
        let mut first = None;
        for signal in signals.forever() {
            CAUGHT.store(signal, Ordering::Relaxed);
            give_up_on_children();
            if first.get_or_insert_with(Instant::now).elapsed() > SAME_REQUEST_WITHIN {
                let _ = emulate_default_handler(signal);
            }
        }
    })?;
    Ok(())
}

#[inline]
pub fn is_requested() -> bool {
    CAUGHT.load(Ordering::Relaxed) != 0
}

pub async fn requested() {
    while !is_requested() {
        tokio::time::sleep(LOOK_EVERY).await;
    }
}

/// Ends the process by the signal that was caught, if any, so that a shell's loop stops too.
pub fn pass_on() {
    if is_requested() {
        let _ = io::stdout().flush();
        let _ = emulate_default_handler(CAUGHT.load(Ordering::Relaxed));
    }
}
