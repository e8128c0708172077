//! Each step's memory in a run on daemons. No cluster stores that, so it comes from the simulator,
//! and counts only if the simulator has made the run's own moves.

use std::{
    fs::File,
    hash::{DefaultHasher, Hash, Hasher},
    io::{self, BufRead, BufReader, BufWriter, Lines, Seek, Write},
    ops::ControlFlow::Continue,
    sync::Arc,
};

use anyhow::{Context, Result, bail, ensure};
use rdv_agent_runtime::{
    Label, Round,
    host::{AgentName, installed, json_of},
};
use rdv_client::History;
use rdv_plan::{
    Move, Planner, Readings, request, result,
    rules::{Crossing, Step, Watcher},
};
use rdv_proto::operator::{AgentReport, Outcome, Run, Settings};
use rdv_topology::{Graph, NodeId};

use super::Trace;
use crate::{interrupt, terminal::plain};

const CANNOT_KEEP: &str = "cannot keep it in a temporary file; TMPDIR names the folder for that";

/// The round, label, node and memory of a step.
type Entry = (u64, u64, u32, String);

/// The steps that are not in the trace yet. They wait in a file, since a run may have any number.
pub struct Memories {
    /// Later steps are not known.
    pub last_round: Round,
    lines: Lines<BufReader<File>>,
    next: Option<Entry>,
}

impl Memories {
    pub async fn of_run(history: &mut History, graph: &Arc<Graph>, run: &Run) -> Result<Self> {
        run.settings.iter().try_for_each(check_agents_are_here)?;
        let planner = Planner::new(graph.clone());
        let mut plan = planner.plan(&result::settings(run), &result::agent_specs(run))?;
        // A run that comes to rest names the round of its last move, but steps may follow.
        let mut last_round = Round::NEVER;
        if run.outcome() != Outcome::NotMet {
            (plan, last_round) = (plan.with_max_rounds(run.round), Round(run.round));
        }
        let mut real = Digest::default();
        let moves = history.each_move(run.id, |step, failed| {
            if step.round <= last_round.0 {
                real.add(step.into(), failed);
            }
        });
        moves.await?;
        if run.reading_count > 0 {
            plan = plan.with_readings(Readings::recorded(history.readings(run.id).await?));
        }

        let mut repetition = Repetition {
            file: tempfile::tempfile().map(BufWriter::new),
            moves: Digest::default(),
            most_moves: real.count,
            was_interrupted: interrupt::is_requested(),
        };
        let ended = rdv_analysis::simulate_watched(&plan, &mut repetition);
        let mut file = repetition.file.context(CANNOT_KEEP)?;
        let ends_alike = |(real, end): (&AgentReport, &rdv_plan::AgentEnd)| {
            real.memory.is_none() || real.memory == end.memory().map(|it| it.to_string())
        };
        let is_repeated = matches!(ended, Continue(outcome)
            if repetition.moves.value() == real.value()
                && run.agents.iter().zip(&outcome.agents).all(ends_alike));
        if !is_repeated {
            ensure!(!interrupt::is_requested(), "the command was interrupted");
            bail!(
                "the simulator, which finds the memory, does not repeat this run; \
                 a step must depend only on its view and its memory, and the release must be the cluster's"
            );
        }
        file.rewind().context(CANNOT_KEEP)?;
        Ok(Self {
            last_round,
            lines: BufReader::new(file.into_parts().0).lines(),
            next: None,
        })
    }

    /// Hands over the steps of `last` and of the rounds before it.
    pub fn trace_up_to(&mut self, last: Round, graph: &Graph, trace: &mut Trace) -> io::Result<()> {
        loop {
            if self.next.is_none()
                && let Some(line) = self.lines.next()
            {
                self.next = Some(serde_json::from_str(&line?)?);
            }
            let Some((round, label, node, memory)) = self.next.take_if(|it| it.0 <= last.0) else {
                return Ok(());
            };
            trace.step(graph, (Round(round), Label(label), NodeId(node)), memory)?;
        }
    }
}

/// A command runs only the files that it was given, whatever a cluster's history names.
pub fn check_agents_are_here(settings: &Settings) -> Result<()> {
    let (mut settings, here) = (settings.clone(), installed());
    let mut needed = request::names_in(&mut settings).filter_map(|it| AgentName::parse(it));
    match needed.find(|name| !here.iter().any(|it| name.is_met_by(it))) {
        None => Ok(()),
        Some(name) => bail!(
            "--trace-memory simulates the run again, and so needs the version of {} that the cluster runs; \
             give its file, to launch as the algorithm, or to show as --agent FILE",
            plain(name.file_name())
        ),
    }
}

/// Tells one sequence of moves from another.
#[derive(Default)]
struct Digest {
    hasher: DefaultHasher,
    count: u64,
}

impl Digest {
    fn add(&mut self, step: Move, failed: bool) {
        (step.round.0, step.label.0, step.from.0, step.port.0, failed).hash(&mut self.hasher);
        self.count += 1;
    }

    fn value(&self) -> u64 {
        self.hasher.finish()
    }
}

/// Watches the simulator play the run again.
struct Repetition {
    file: io::Result<BufWriter<File>>,
    moves: Digest,
    most_moves: u64,
    /// A run that a signal has cancelled still gets its trace.
    was_interrupted: bool,
}

impl Watcher for Repetition {
    fn must_stop(&self) -> bool {
        self.moves.count > self.most_moves
            || self.file.is_err()
            || interrupt::is_requested() && !self.was_interrupted
    }

    fn stepped(&mut self, step: Step) {
        let (Ok(file), Some(_)) = (&mut self.file, step.turn) else {
            return;
        };
        let memory = json_of(&step.agent.packed_memory()).to_string();
        let entry: Entry = (step.round.0, step.agent.label().0, step.node.0, memory);
        let written = serde_json::to_writer(&mut *file, &entry).map_err(io::Error::from);
        if let Err(error) = written.and_then(|()| writeln!(file)) {
            self.file = Err(error);
        }
    }

    fn moved(&mut self, label: Label, crossing: Crossing) {
        self.moves.add(Move::of(label, crossing), false);
    }

    fn bounced(&mut self, label: Label, crossing: Crossing) {
        self.moves.add(Move::of(label, crossing), true);
    }
}
