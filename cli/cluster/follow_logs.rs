//! `rdv logs --follow`. It reads the logs again and again, which works alike for files, containers and
//! pods, and goes on through their restarts.

use std::{
    hash::Hash,
    io::{self, BufWriter, Write},
    process::ExitCode,
    thread,
    time::Instant,
};

use anyhow::Result;
use rdv_deploy::{
    DeployError,
    internal::{Cluster, SeenLines},
};

use super::limits::{LOGS_PATIENCE, LOGS_PAUSE, LOGS_PAUSE_FACTOR};
use crate::terminal;

/// Prints the last `tail` of the lines that `read` gives, and then each new one, until the cluster is down.
pub fn follow<Of: Hash>(
    cluster: &Cluster,
    mut tail: Option<usize>,
    read: impl Fn() -> Result<Vec<(Of, String)>, DeployError>,
    write: impl Fn(&mut dyn Write, &(Of, String)) -> io::Result<()>,
) -> Result<ExitCode> {
    terminal::end_when_output_is_closed()?;
    let (mut out, mut seen) = (BufWriter::new(io::stdout().lock()), SeenLines::default());
    let mut patient_until = None;
    loop {
        let started = Instant::now();
        // Asked first, so that the last words are read too.
        let is_down = cluster.directory.is_down();
        let lines = read();
        let pause = LOGS_PAUSE.max(started.elapsed() * LOGS_PAUSE_FACTOR);
        match lines {
            Ok(mut lines) => {
                seen.keep_new(&mut lines);
                let skipped = lines
                    .len()
                    .saturating_sub(tail.take().unwrap_or(usize::MAX));
                lines[skipped..]
                    .iter()
                    .try_for_each(|it| write(&mut out, it))?;
                out.flush()?;
                if is_down {
                    return Ok(ExitCode::SUCCESS);
                }
                patient_until = Some(Instant::now() + pause + LOGS_PATIENCE);
            }
            Err(_) if patient_until.is_some_and(|it| started < it) => {}
            Err(error) => return Err(error.into()),
        }
        thread::sleep(pause);
    }
}
