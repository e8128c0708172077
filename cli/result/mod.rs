//! A run's result: on stdout, and in the files that were asked for.

pub mod json;
pub mod page;
mod text;

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::{Context, Result, bail};
use clap::Args;
use rdv_agent_runtime::{Label, Port, Round};
use rdv_dashboard::Recording;
use rdv_plan::{AgentSpec, Move};
use rdv_proto::operator::{self, Outcome, Print, Run};
use rdv_topology::{Graph, NodeId};

pub use self::text::outcome_word;
use crate::{
    cluster::history::History, model_args::ModelArgs, page_file::PageFile, shell_words,
    terminal::plain,
};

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
    args: OutputArgs,
    /// The arguments that name the topology.
    topology: Vec<String>,
    trace: Option<io::Result<BufWriter<File>>>,
    page: Option<(PageFile, Recording)>,
    /// Whether the run is part of a cluster's history, and so has a number worth showing.
    pub in_history: bool,
}

impl OutputArgs {
    /// Creates the files now, so that a wrong path is not found only after a long run.
    pub fn open(self, topology: Vec<String>) -> Result<Output> {
        if let Some(folder) = &self.unload {
            fs::create_dir_all(folder)
                .with_context(|| format!("cannot create {}", folder.display()))?;
        }
        // What the file holds stays until there is something to put in its place.
        let create = |path: &PathBuf| {
            let file = File::options()
                .create(true)
                .write(true)
                .truncate(false)
                .open(path);
            file.with_context(|| format!("cannot write {}", path.display()))
        };
        self.trace.as_ref().map(create).transpose()?;
        let page = self.html.clone().map(PageFile::open).transpose()?;
        Ok(Output {
            args: self,
            topology,
            trace: None,
            page: page.map(|file| (file, Recording::default())),
            in_history: false,
        })
    }
}

impl Output {
    fn trace(&mut self) -> Option<&mut io::Result<BufWriter<File>>> {
        let path = self.args.trace.as_ref()?;
        Some(
            self.trace
                .get_or_insert_with(|| File::create(path).map(BufWriter::new)),
        )
    }

    /// Takes the moves, in order. An error in writing them is reported by `finish`.
    #[inline]
    pub fn record(&mut self, graph: &Graph, step: Move) {
        if let Some((_, recording)) = &mut self.page {
            page::record(recording, step);
        }
        if let Some(trace) = self.trace()
            && let Ok(file) = trace
            && let Err(error) = step.write_json_line(graph, file)
        {
            *trace = Err(error);
        }
    }

    pub fn unload(&self, label: u64, payload: &[u8]) -> Result<()> {
        let Some(path) = self
            .args
            .unload
            .as_ref()
            .map(|folder| folder.join(label.to_string()))
        else {
            return Ok(());
        };
        fs::write(&path, payload).with_context(|| format!("cannot write {}", path.display()))
    }

    /// Fetches what the files need from a cluster, and finishes.
    pub async fn finish_from(mut self, history: &mut History, run: &Run) -> Result<ExitCode> {
        let graph = history.graph().await?;
        if self.args.trace.is_some() || self.page.is_some() {
            history
                .each_move(run.id, |step| self.record(&graph, typed(step)))
                .await?;
        }
        if self.args.unload.is_some() && run.outcome() == Outcome::Met {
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

    pub fn finish(mut self, graph: &Graph, run: &Run) -> Result<ExitCode> {
        self.trace();
        let traced = self.trace.take().map(|trace| trace?.flush()).transpose();
        let reproduce = simulate_command(&self.topology, run);
        let drawn = (self.page.iter()).try_for_each(|(file, recording)| {
            page::write(file, graph, run, recording, reproduce.clone())
        });
        let mut out = io::stdout().lock();
        let printed = if self.args.json {
            writeln!(out, "{}", json::of_run(run, Some(reproduce)))
        } else {
            text::write(&mut out, graph, run, self.in_history.then_some(&reproduce))
        };
        // The exit status tells the outcome even to a reader who has seen enough.
        printed.or_else(|error| {
            if error.kind() == io::ErrorKind::BrokenPipe {
                Ok(())
            } else {
                Err(error)
            }
        })?;
        traced.with_context(|| {
            format!(
                "cannot write {}",
                self.args.trace.unwrap_or_default().display()
            )
        })?;
        drawn?;
        match (run.outcome(), &run.failure) {
            (_, Some(failure)) => bail!("{}", text::failure(run, failure)),
            (Outcome::Met | Outcome::Running, _) => Ok(ExitCode::SUCCESS),
            _ => Ok(ExitCode::FAILURE),
        }
    }
}

fn typed(step: operator::Move) -> Move {
    Move {
        round: Round(step.round),
        label: Label(step.label),
        from: NodeId(step.from_node),
        port: Port(step.port),
        to: NodeId(step.to_node),
        entry: Port(step.entry),
    }
}

/// A run's agents as the command line takes them.
pub fn agent_words(run: &Run) -> Vec<String> {
    let spec = |agent: &operator::AgentReport| AgentSpec {
        label: agent.label,
        node: agent.node.clone(),
        delay: agent.delay,
    };
    run.agents
        .iter()
        .map(|agent| spec(agent).to_string())
        .collect()
}

/// The command that gives the same result with no cluster.
pub fn simulate_command(topology: &[String], run: &Run) -> String {
    let mut model = ModelArgs::of(&run.settings.clone().unwrap_or_default());
    if model.max_cost.take().is_some() {
        model.algorithm = Some(run.algorithm.clone());
    }
    shell_words::command(
        [
            vec!["simulate".to_owned()],
            topology.to_vec(),
            agent_words(run),
            model.words(),
        ]
        .concat(),
    )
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
