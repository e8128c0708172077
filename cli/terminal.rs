//! Notes and warnings on stderr, and a result on stdout.

use std::{
    collections::BTreeSet,
    fmt::Display,
    io::{self, BufWriter, StdoutLock, Write},
    os::fd::AsFd,
    process::{self, ExitCode},
    sync::{Mutex, PoisonError},
    thread,
};

use anyhow::Result;
pub use rdv_words::{
    cells,
    command::{command, flag, quote},
    phrase::{count, listed, nodes_and_links, only_if, plain, write_table},
};
use tokio::{io::Interest, net::unix::pipe};

/// A batch may have no end, and neither may its warnings.
const WARNINGS_REMEMBERED: usize = 4096;

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic when that is closed.
pub fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes each warning to stderr, once: a plan or a clock repeats those that were given early.
pub fn warn(warnings: impl IntoIterator<Item = impl Display>) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut given = GIVEN.lock().unwrap_or_else(PoisonError::into_inner);
    for warning in warnings {
        if given.len() == WARNINGS_REMEMBERED {
            given.clear();
        }
        if given.insert(warning.to_string()) {
            note(format_args!("warning: {warning}"));
        }
    }
}

/// Prints the result of a command that has succeeded.
pub fn succeed(line: impl Display) -> Result<ExitCode> {
    conclude(true, |out| writeln!(out, "{line}"))
}

/// Prints a result. A closed pipe is no error, so that the exit status still tells the verdict.
pub fn conclude(
    holds: bool,
    write: impl FnOnce(&mut BufWriter<StdoutLock>) -> io::Result<()>,
) -> Result<ExitCode> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ if holds => Ok(ExitCode::SUCCESS),
        _ => Ok(ExitCode::FAILURE),
    }
}

/// A write would notice it too, but a command that waits for more to print may never make one.
pub fn end_when_output_is_closed() -> io::Result<()> {
    async fn watch() -> Result<()> {
        let output = io::stdout().as_fd().try_clone_to_owned()?;
        let output = pipe::Sender::from_owned_fd_unchecked(output)?;
        output.ready(Interest::ERROR).await?;
        process::exit(0)
    }
    let watcher = thread::Builder::new().spawn(|| crate::block_on(watch()));
    watcher.map(drop)
}
