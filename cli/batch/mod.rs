//! `rdv simulate --batch`: a line of JSON in, a line of JSON out, on all cores.

mod limits;
mod line;
mod planners;

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read, Write},
    num::NonZeroUsize,
    path::Path,
    process::ExitCode,
    sync::{
        Arc, Mutex,
        mpsc::{self, Receiver, SyncSender},
    },
    thread,
};

use anyhow::{Context, Result, bail};

use self::{
    limits::{HOLD_ANSWERS_FOR, LINES_AHEAD_PER_CORE, MAX_LINE_BYTES, OUTPUT_BYTES, STACK_BYTES},
    line::{Answer, Simulator},
    planners::Planners,
};
use crate::terminal;

/// Where the answer to one line will arrive.
type Awaited = Receiver<Answer>;

/// The lines that no worker has taken yet.
struct Input {
    lines: Box<dyn BufRead + Send>,
    /// Keeps the order of the lines. It is bounded, so workers wait for a reader who is slow.
    answers: Option<SyncSender<io::Result<Awaited>>>,
}

/// `with_size` adds `n` and `m` to each result.
pub fn run(file: &Path, with_size: bool) -> Result<ExitCode> {
    let cannot_read = || format!("cannot read {}", file.display());
    let lines: Box<dyn BufRead + Send> = match file == Path::new("-") {
        true => Box::new(BufReader::new(io::stdin())),
        false => Box::new(BufReader::new(File::open(file).with_context(cannot_read)?)),
    };
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let (answers, in_order) = mpsc::sync_channel(cores * LINES_AHEAD_PER_CORE);
    let answers = Some(answers);
    let input = Arc::new(Mutex::new(Input { lines, answers }));
    let planners = Arc::new(Planners::default());
    // Nobody waits for these threads: one may be in an endless run when the output is closed.
    for _ in 0..cores {
        let (input, planners) = (input.clone(), planners.clone());
        let worker = thread::Builder::new().stack_size(STACK_BYTES);
        worker.spawn(move || work(&input, Simulator::new(&planners, with_size)))?;
    }
    terminal::end_when_output_is_closed()?;

    let mut printer = Printer::default();
    while let Some(awaited) = printer.wait_for(&in_order)? {
        let answer = printer.wait_for(&awaited.with_context(cannot_read)?)?;
        printer.print(answer.context("a simulation has crashed")?)?;
    }
    printer.finish()
}

fn work(input: &Mutex<Input>, mut simulator: Simulator) {
    let mut line = Vec::new();
    while let Some(answer) = input.lock().ok().and_then(|mut it| it.take(&mut line)) {
        let _ = answer.send(simulator.answer(&line));
    }
}

impl Input {
    /// Reads the next line into `line`, and says where its answer goes.
    fn take(&mut self, line: &mut Vec<u8>) -> Option<SyncSender<Answer>> {
        // Unless it is put back, the printer learns that the input has ended.
        let answers = self.answers.take()?;
        if let Err(error) = self.read(line) {
            let _ = answers.send(Err(error));
            return None;
        }
        if line.is_empty() {
            return None;
        }
        let (answer, awaited) = mpsc::sync_channel(1);
        answers.send(Ok(awaited)).ok()?;
        self.answers = Some(answers);
        Some(answer)
    }

    fn read(&mut self, line: &mut Vec<u8>) -> io::Result<()> {
        line.clear();
        let mut limited = self.lines.by_ref().take(MAX_LINE_BYTES as u64 + 1);
        limited.read_until(b'\n', line)?;
        // What never ends a line, such as /dev/zero, is no batch.
        if line.len() > MAX_LINE_BYTES {
            return Err(io::Error::other(format!(
                "a line is longer than {} MiB; put a large graph or schedule in a file of its own",
                MAX_LINE_BYTES >> 20
            )));
        }
        Ok(())
    }
}

#[derive(Default)]
struct Printer {
    /// Whole lines that are not written yet.
    held: Vec<u8>,
    lines: u64,
    errors: u64,
    first_error: Option<String>,
}

impl Printer {
    /// Writes what it holds before any real wait, since the caller may be waiting for that.
    fn wait_for<T>(&mut self, channel: &Receiver<T>) -> io::Result<Option<T>> {
        if let Ok(message) = channel.recv_timeout(HOLD_ANSWERS_FOR) {
            return Ok(Some(message));
        }
        self.flush()?;
        Ok(channel.recv().ok())
    }

    fn print(&mut self, answer: Answer) -> io::Result<()> {
        self.lines += 1;
        let line = self.lines;
        for print in answer.prints {
            terminal::note(format_args!("line {line}: {print}"));
        }
        let json = answer.result.unwrap_or_else(|error| {
            self.errors += 1;
            self.first_error
                .get_or_insert_with(|| format!("line {line}: {error}"));
            serde_json::json!({"error": error}).to_string()
        });
        writeln!(self.held, "{json}")?;
        if self.held.len() >= OUTPUT_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        let written = io::stdout().write_all(&self.held);
        self.held.clear();
        written
    }

    fn finish(mut self) -> Result<ExitCode> {
        self.flush()?;
        if let Some(first) = &self.first_error {
            let lines = terminal::count(self.lines, "line");
            bail!(
                "no result for {} of {lines}; the first is {first}",
                self.errors
            );
        }
        Ok(ExitCode::SUCCESS)
    }
}

impl Drop for Printer {
    /// The answers before an error are still good.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}
