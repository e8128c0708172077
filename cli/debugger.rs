//! Lends the terminal to `breakpoint()` in an agent's step.

use std::{
    io::{self, Write},
    sync::{
        LazyLock, Mutex,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use indicatif::ProgressBar;
use rdv_agent_runtime::host::offer_debugger;

use crate::interrupt;

const LOOK_EVERY: Duration = Duration::from_millis(50);

/// Read on another thread, so that Ctrl-C ends the wait for one.
static TYPED_LINES: LazyLock<Mutex<Receiver<String>>> = LazyLock::new(|| {
    let (typed, lines) = mpsc::sync_channel(0);
    thread::spawn(move || {
        (io::stdin().lines().map_while(Result::ok)).try_for_each(|it| typed.send(it))
    });
    lines.into()
});

/// The `progress` stays off the screen while the debugger has it.
pub fn offer(progress: ProgressBar) {
    offer_debugger(move |text| progress.suspend(|| ask(text)));
}

/// `None` once there is no more input.
fn ask(text: &str) -> Option<String> {
    io::stderr().write_all(text.as_bytes()).ok()?;
    let lines = TYPED_LINES.lock().ok()?;
    loop {
        match lines.recv_timeout(LOOK_EVERY) {
            Ok(line) => return Some(line + "\n"),
            Err(RecvTimeoutError::Timeout) if !interrupt::is_requested() => {}
            Err(_) => break,
        }
    }
    let _ = writeln!(io::stderr());
    None
}
