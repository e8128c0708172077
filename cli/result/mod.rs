//! A run's result: on stdout, and in the files that were asked for.

mod command;
mod page;
mod text;

use std::{
    fs,
    io::{self, BufWriter, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::{Context, Result, bail};
use clap::Args;
use rdv_dashboard::Recording;
use rdv_plan::{Move, result};
use rdv_proto::operator::{Outcome, Print, Run};
use rdv_topology::Graph;

pub use self::command::simulate_command;
use crate::{cluster::history::History, output_file::OutputFile, terminal::plain};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Write every move to FILE, as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Write a page that replays the run to FILE; it needs no network
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// After the meeting, write each agent's payload to DIR/LABEL
    #[arg(long, value_name = "DIR")]
    unload: Option<PathBuf>,
}

/// Where a result goes.
pub struct Output {
    json: bool,
    unload: Option<PathBuf>,
    /// The arguments that name the topology.
    topology: Vec<String>,
    trace: Option<io::Result<BufWriter<OutputFile>>>,
    /// The trace is written in whole lines, so that it is whole however the process ends.
    trace_line: Vec<u8>,
    page: Option<(OutputFile, Recording)>,
    /// Whether the run is part of a cluster's history, and so has a number worth showing.
    pub in_history: bool,
}

impl OutputArgs {
    /// Each flag that names a path, with that path.
    pub fn paths(&self) -> Vec<(&'static str, String)> {
        let flags = [
            ("--trace", &self.trace),
            ("--html", &self.html),
            ("--unload", &self.unload),
        ];
        let given = |(flag, path): (_, &Option<PathBuf>)| {
            Some((flag, path.as_ref()?.display().to_string()))
        };
        flags.into_iter().filter_map(given).collect()
    }

    /// Tries the files now, so that a wrong path is not found only after a long run.
    pub fn open(self, topology: Vec<String>) -> Result<Output> {
        if let Some(folder) = &self.unload {
            fs::create_dir_all(folder)
                .with_context(|| format!("cannot create {}", folder.display()))?;
        }
        let trace = self.trace.map(OutputFile::open).transpose()?;
        let page = self.html.map(OutputFile::open).transpose()?;
        Ok(Output {
            json: self.json,
            unload: self.unload,
            topology,
            trace: trace.map(|file| Ok(BufWriter::new(file))),
            trace_line: Vec::new(),
            page: page.map(|file| (file, Recording::default())),
            in_history: false,
        })
    }
}

impl Output {
    /// Takes the moves, in order. An error in writing them is reported by `finish`.
    #[inline]
    pub fn record(&mut self, graph: &Graph, step: Move) {
        if let Some((_, recording)) = &mut self.page {
            recording.push(step.into());
        }
        if let Some(trace) = &mut self.trace
            && let Ok(file) = trace
        {
            let line = &mut self.trace_line;
            line.clear();
            let written = step.write_json_line(graph, line);
            if let Err(error) = written.and_then(|()| file.write_all(line)) {
                *trace = Err(error);
            }
        }
    }

    pub fn unload(&self, label: u64, payload: &[u8]) -> Result<()> {
        let Some(folder) = &self.unload else {
            return Ok(());
        };
        let path = folder.join(label.to_string());
        fs::write(&path, payload).with_context(|| format!("cannot write {}", path.display()))
    }

    /// Fetches what the files need from a cluster, and finishes.
    pub async fn finish_from(mut self, history: &mut History, run: &Run) -> Result<ExitCode> {
        let graph = history.graph().await?;
        if self.trace.is_some() || self.page.is_some() {
            history
                .each_move(run.id, |step| self.record(&graph, step.into()))
                .await?;
        }
        if self.unload.is_some() && run.outcome() == Outcome::Met {
            for agent in run
                .agents
                .iter()
                .filter(|agent| agent.payload_bytes.is_some())
            {
                self.unload(agent.label, &history.payload(run.id, agent.label).await?)?;
            }
        }
        self.finish(&graph, run)
    }

    pub fn finish(self, graph: &Graph, run: &Run) -> Result<ExitCode> {
        let traced = self.trace.map(|trace| trace?.flush()).transpose();
        let reproduce = simulate_command(&self.topology, run);
        let drawn = self
            .page
            .map(|(file, recording)| page::write(file, graph, run, &recording, reproduce.clone()));
        let mut out = io::stdout().lock();
        let printed = if self.json {
            writeln!(out, "{}", result::json(run, Some(reproduce)))
        } else {
            text::write(&mut out, graph, run, self.in_history.then_some(&reproduce))
        };
        // The exit status tells the outcome even to a reader who has seen enough.
        if let Err(error) = printed
            && error.kind() != io::ErrorKind::BrokenPipe
        {
            return Err(error.into());
        }
        traced?;
        drawn.transpose()?;
        match (run.outcome(), &run.failure) {
            (_, Some(failure)) => bail!("{}", text::failure(run, failure)),
            (Outcome::Met | Outcome::Running, _) => Ok(ExitCode::SUCCESS),
            _ => Ok(ExitCode::FAILURE),
        }
    }
}

/// What a script printed, for stderr.
pub fn print_line(print: &Print) -> String {
    format!(
        "[label {}, round {}] {}",
        print.label,
        print.round,
        plain(&print.text)
    )
}
