//! Each step's memory in a run on daemons. No cluster stores that, so it comes from the simulator,
//! and counts only if the simulator has made the run's own moves.

use std::{
    fs::File,
    io::{self, BufReader, BufWriter, Seek},
    iter::Peekable,
    marker::PhantomData,
    sync::Arc,
};

use anyhow::{Context, Result, bail, ensure};
use rdv_agent_runtime::{
    Label, Round,
    host::{AgentName, installed, json_of},
};
use rdv_analysis::rerun;
use rdv_client::History;
use rdv_plan::{Move, Planner, Readings, request, result};
use rdv_proto::operator::{self, AgentReport, Run, Settings};
use rdv_topology::{Graph, NodeId};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{StreamDeserializer, de::IoRead};

use super::Trace;
use crate::{interrupt, terminal::plain};

/// The round, label, node and memory of a step.
type StepRow = (u64, u64, u32, String);

/// The round and label of a move, its nodes and ports, and whether it failed.
type MoveRow = (u64, u64, [u32; 4], bool);

/// The steps that are not in the trace yet.
pub struct Memories {
    /// Later steps are not known.
    pub last_round: Round,
    steps: Peekable<Rows<StepRow>>,
}

impl Memories {
    pub async fn of_run(history: &mut History, graph: &Arc<Graph>, run: &Run) -> Result<Self> {
        run.settings.iter().try_for_each(check_agents_are_here)?;
        let mut plan = result::plan_of(&Planner::new(graph.clone()), run)?;
        let (mut moves, mut steps) = (Spool::<MoveRow>::new(), Spool::<StepRow>::new());
        let fetched = history.each_move(run.id, |it, failed| {
            let way = [it.from_node, it.port, it.to_node, it.entry];
            moves.push((it.round, it.label, way, failed));
        });
        fetched.await?;
        if run.reading_count > 0 {
            plan = plan.with_readings(Readings::recorded(history.readings(run.id).await?));
        }

        let moves = moves.into_rows()?.map_while(Result::ok).map(move_of);
        // A run that a signal has cancelled still gets its trace.
        let was_interrupted = interrupt::is_requested();
        let must_stop = || interrupt::is_requested() && !was_interrupted;
        let repeated = rerun(&plan, (moves, Round::NEVER), must_stop, |step| {
            if step.turn.is_some() {
                let memory = json_of(&step.agent.packed_memory()).to_string();
                steps.push((step.round.0, step.agent.label().0, step.node.0, memory));
            }
        });
        let ends_alike = |(real, end): (&AgentReport, &rdv_plan::AgentEnd)| {
            real.memory.is_none() || real.memory == end.memory().map(|it| it.to_string())
        };
        if !repeated.is_ok_and(|it| run.agents.iter().zip(&it.agents).all(ends_alike)) {
            ensure!(!interrupt::is_requested(), "the command was interrupted");
            bail!(
                "the simulator, which finds the memory, does not repeat this run; \
                 a step must depend only on its view and its memory, and the release must be the cluster's"
            );
        }
        Ok(Self {
            last_round: Round(result::last_step_round(run)),
            steps: steps.into_rows()?.peekable(),
        })
    }

    /// Hands over the steps of `last` and of the rounds before it.
    pub fn trace_up_to(&mut self, last: Round, graph: &Graph, trace: &mut Trace) -> io::Result<()> {
        while let Some(row) = (self.steps).next_if(|it| !it.as_ref().is_ok_and(|it| it.0 > last.0))
        {
            let (round, label, node, memory) = row?;
            trace.step(graph, (Round(round), Label(label), NodeId(node)), memory)?;
        }
        Ok(())
    }
}

fn move_of((round, label, [from_node, port, to_node, entry], failed): MoveRow) -> (Move, bool) {
    let step = operator::Move {
        round,
        label,
        from_node,
        port,
        to_node,
        entry,
    };
    (step.into(), failed)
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

/// Rows wait in a temporary file, since a run may have any number. An error waits with them.
struct Spool<Row>(io::Result<BufWriter<File>>, PhantomData<Row>);

type Rows<Row> = StreamDeserializer<'static, IoRead<BufReader<File>>, Row>;

impl<Row: Serialize + DeserializeOwned> Spool<Row> {
    fn new() -> Self {
        Self(tempfile::tempfile().map(BufWriter::new), PhantomData)
    }

    fn push(&mut self, row: Row) {
        if let Ok(file) = &mut self.0
            && let Err(error) = serde_json::to_writer(file, &row)
        {
            self.0 = Err(error.into());
        }
    }

    fn into_rows(self) -> Result<Rows<Row>> {
        let rewound = (self.0).and_then(|mut file| file.rewind().map(|()| file.into_parts().0));
        let file = rewound
            .context("cannot keep it in a temporary file; TMPDIR names the folder for that")?;
        Ok(StreamDeserializer::new(IoRead::new(BufReader::new(file))))
    }
}
