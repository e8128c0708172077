//! A run's result: on stdout, and in the files that were asked for.

mod args;
mod changed_file;
mod memories;

use std::{
    fs,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    process::ExitCode,
    sync::Arc,
};

use anyhow::{Context, Result, bail};
use rdv_agent_runtime::{Label, Round, host::json_of};
use rdv_client::{ChaosReport, History};
use rdv_dashboard::{Recording, Replay, Steps, replay_page};
use rdv_plan::{
    Move, Planner,
    result::{self, has_own_agents},
    rules::Step,
    trace::TraceWriter,
};
use rdv_proto::operator::{LaunchRequest, Outcome, Run, Settings};
use rdv_topology::Graph;
pub use rdv_words::run::print_line;
use rdv_words::{
    command::{MAX_WORD_BYTES, simulate_command},
    run as text,
};

pub use self::args::OutputArgs;
use self::{changed_file::changed_file, memories::Memories};
use crate::{faults::chaos, interrupt, output_file::OutputFile, terminal};

type Trace = TraceWriter<BufWriter<OutputFile>>;

/// Where a result goes.
#[derive(Default)]
pub struct Output {
    pub json: bool,
    unload: Option<PathBuf>,
    /// The arguments that name the topology, unless it came from a pipe or a cluster elsewhere.
    topology: Option<Vec<String>>,
    trace: Option<io::Result<Trace>>,
    traces_memory: bool,
    page: Option<(OutputFile, Recording)>,
    /// For the page, if a simulation has made them on its way.
    pub steps: Option<Steps>,
    pub chaos: Option<ChaosReport>,
    /// Whether the run is part of a cluster's history, and so has a number worth showing.
    pub in_history: bool,
    /// The flags with which `simulate` gets the files that the run read.
    pub readings: Vec<String>,
}

impl Output {
    /// Takes the moves, in order, and those that `failed`. An error in writing them is reported by `finish`.
    #[inline]
    pub fn record(&mut self, graph: &Graph, step: Move, failed: bool) {
        if let Some((_, recording)) = &mut self.page {
            recording.add(step.into(), failed);
        }
        self.add_to_trace(|trace| trace.write(graph, step, failed));
    }

    /// Takes the steps of a simulation, each before the moves of its round.
    #[inline]
    pub fn record_step(&mut self, graph: &Graph, step: Step) {
        if let Some(steps) = &mut self.steps {
            steps.push(step);
        }
        if self.traces_memory && step.turn.is_some() {
            let memory = json_of(&step.agent.packed_memory());
            let place = (step.round, step.agent.label(), step.node);
            self.add_to_trace(|trace| trace.step(graph, place, memory));
        }
    }

    #[inline]
    fn add_to_trace(&mut self, add: impl FnOnce(&mut Trace) -> io::Result<()>) {
        if let Some(Err(error)) = self.trace().map(add) {
            self.trace = Some(Err(error));
        }
    }

    /// Finds out now, and not after a long run, whether the memory of a run on a cluster can be traced.
    pub fn check_memory_can_be_traced(&self, settings: Option<&Settings>) -> Result<()> {
        let settings = settings.filter(|_| self.traces_memory);
        settings.map_or(Ok(()), memories::check_agents_are_here)
    }

    #[inline]
    pub fn trace(&mut self) -> Option<&mut Trace> {
        self.trace.as_mut()?.as_mut().ok()
    }

    pub fn has_page(&self) -> bool {
        self.page.is_some()
    }

    /// Hands over the payloads of a simulation whose agents have met.
    pub fn unload_all(&self, request: &LaunchRequest, run: &Run) -> Result<()> {
        for agent in &request.agents {
            if let (Some(payload), Outcome::Met) = (&agent.payload, run.outcome()) {
                self.unload(agent.label, payload)?;
            }
        }
        Ok(())
    }

    fn unload(&self, label: u64, payload: &[u8]) -> Result<()> {
        let Some(folder) = &self.unload else {
            return Ok(());
        };
        let path = folder.join(label.to_string());
        fs::write(&path, payload).with_context(|| format!("cannot write {}", path.display()))
    }

    /// Fetches what the files need from a cluster, and finishes.
    pub async fn finish_from(mut self, history: &mut History, run: &Run) -> Result<ExitCode> {
        let graph = history.graph().await?;
        if let Some(trace) = self.trace() {
            let schedule = result::schedule_of(run, &graph)?.unwrap_or_default();
            trace.follow(&schedule);
            for (label, round) in run
                .agents
                .iter()
                .filter_map(|it| Some((Label(it.label), it.lost?)))
            {
                trace.lose(label, Round(round), schedule.crashes.contains_key(&label));
            }
        }
        let mut memories = match self.traces_memory && has_own_agents(run) {
            true => Memories::of_run(history, &graph, run).await.map(Some),
            false => Ok(None),
        };
        if self.trace.is_some() || self.page.is_some() {
            let mut found = memories.as_mut().ok().and_then(Option::as_mut);
            let moves = history.each_move(run.id, |step, failed| {
                let step = Move::from(step);
                if let Some(found) = &mut found {
                    // A run in flight has gone on since we looked at it.
                    if step.round > found.last_round {
                        return;
                    }
                    self.add_to_trace(|trace| found.trace_up_to(step.round, &graph, trace));
                }
                self.record(&graph, step, failed)
            });
            moves.await?;
            if let Some(found) = found {
                self.add_to_trace(|trace| found.trace_up_to(Round::NEVER, &graph, trace));
            }
        }
        if let Some((_, recording)) = self.page.as_mut().filter(|_| run.reading_count > 0) {
            for reading in history.readings(run.id).await? {
                recording.push_reading(reading);
            }
        }
        if self.unload.is_some() && run.outcome() == Outcome::Met {
            for agent in run.agents.iter().filter(|it| it.payload_bytes.is_some()) {
                self.unload(agent.label, &history.payload(run.id, agent.label).await?)?;
            }
        }
        let status = self.finish(&graph, run);
        match memories.context("the trace has the moves, but no memory") {
            Ok(_) => status,
            Err(error) if status.is_ok() => Err(error),
            Err(error) => {
                terminal::warn([format!("{error:#}")]);
                status
            }
        }
    }

    /// The command that gives the same result from this folder, if there is one.
    fn command(&self, graph: &Graph, run: &Run) -> Option<String> {
        let in_one_word = || Some(vec![graph.to_word()]).filter(|it| it[0].len() <= MAX_WORD_BYTES);
        let topology = self.topology.clone().or_else(in_one_word)?;
        let command = simulate_command(&topology, &self.readings, run)?;
        let Some(file) = changed_file(run) else {
            return Some(command);
        };
        // A program may ask from any folder, and run the command where the file is.
        if self.json && !Path::new(&file).exists() {
            return Some(command);
        }
        if self.in_history && !self.json {
            terminal::warn([format!(
                "{} is not in this folder as it was at the launch, so no command here gives the same run",
                terminal::plain(&file)
            )]);
        }
        None
    }

    /// Completes the trace and the page.
    pub fn write_files(&mut self, graph: &Arc<Graph>, run: &Run) -> Result<()> {
        if self.traces_memory && !has_own_agents(run) {
            terminal::warn(["--trace-memory adds nothing: a built-in algorithm has no memory"]);
        }
        let traced = self
            .trace
            .take()
            .map(|trace| trace?.finish(graph, Round(run.round)))
            .transpose();
        let drawn = self.write_page(graph, run);
        traced?;
        drawn
    }

    /// Without the steps of a simulation, it simulates the run to find them.
    fn write_page(&mut self, graph: &Arc<Graph>, run: &Run) -> Result<()> {
        let Some((mut file, recording)) = self.page.take() else {
            return Ok(());
        };
        let command = self.command(graph, run).unwrap_or_default();
        if let moves @ 1.. = recording.moves_left_out() {
            let moves = terminal::count(moves, "move");
            terminal::note(format_args!(
                "note: the page leaves out {moves} in the middle of the run; --trace writes them all"
            ));
        }
        let find_steps = || Steps::of_run(&Planner::new(graph.clone()), run, &recording);
        let steps = self.steps.take().unwrap_or_else(find_steps);
        let replay = Replay::new(run, &recording, command).with_steps(run, steps);
        Ok(file.write_all(replay_page(graph, None, &[replay])?.as_bytes())?)
    }

    fn print(&self, out: &mut impl Write, graph: &Graph, run: &Run) -> io::Result<()> {
        let reproduce = self.in_history.then(|| self.command(graph, run)).flatten();
        if self.json {
            let mut json = result::json(run, reproduce);
            if let Some(chaos) = &self.chaos {
                json["faults"] = chaos::json(chaos);
            }
            return writeln!(out, "{json}");
        }
        if self.in_history {
            write!(out, "Run {}: ", run.id)?;
        }
        text::write(out, graph, run)?;
        if let Some(command) = reproduce {
            writeln!(out, "The same run with no cluster:\n  {command}")?;
        }
        self.chaos.iter().try_for_each(|it| chaos::write(out, it))
    }

    pub fn finish(mut self, graph: &Arc<Graph>, run: &Run) -> Result<ExitCode> {
        let written = self.write_files(graph, run);
        let is_success =
            run.reached == Some(true) || matches!(run.outcome(), Outcome::Met | Outcome::Running);
        let print = || terminal::conclude(is_success, |out| self.print(out, graph, run));
        let status = interrupt::while_printing(print)?;
        written?;
        self.chaos.iter().try_for_each(chaos::confirm)?;
        match &run.failure {
            Some(failure) => bail!(text::failure(run, failure)),
            None => Ok(status),
        }
    }
}
