//! `rdv simulate`: the same agents, with no network.

use std::{
    ops::ControlFlow::{Break, Continue},
    path::PathBuf,
    process::ExitCode,
    sync::Arc,
    time::Instant,
};

use anyhow::Result;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};
use rdv_agent_runtime::Label;
use rdv_client::History;
use rdv_dashboard::Steps;
use rdv_flags::topology::TopologyArgs;
use rdv_plan::{
    Move, Plan, Planner, Readings,
    result::of_outcome,
    rules::{Crossing, Loss, Step, Watcher},
};
use rdv_proto::operator::{LaunchRequest, Outcome, Run};
use rdv_topology::Graph;
use tracing::trace;

use crate::{
    batch,
    cluster::{ClusterArgs, parse_run},
    debugger, interrupt,
    progress::Progress,
    result::{self, Output},
    run::RunArgs,
    terminal,
};

/// Moves between two updates of the progress line.
const PROGRESS_MOVES: u64 = 1 << 16;

const BATCH_HELP: &str = "Simulate each line of FILE (- is standard input), which is a JSON list of these arguments, and print a line of JSON for each";

const USAGE: &str =
    "rdv simulate [OPTIONS] <TOPOLOGY> [AGENT]...\n       rdv simulate --batch <FILE>";

pub enum SimulateArgs {
    One(Box<OneRunArgs>),
    Batch { file: PathBuf, with_size: bool },
}

#[derive(Args)]
pub struct OneRunArgs {
    #[command(flatten)]
    pub run: RunArgs,
    /// Have each step read what it read in this run of a cluster; `rdv show` prints the whole command
    #[arg(long, value_name = "RUN", help_heading = "Interaction", conflicts_with = "readings", value_parser = parse_run)]
    readings_of: Option<u64>,
    #[command(flatten)]
    cluster: ClusterArgs,
}

// By hand, since clap cannot derive a choice between arguments that are flattened in turn.
impl Args for SimulateArgs {
    fn augment_args(command: Command) -> Command {
        let command = OneRunArgs::augment_args(command);
        // The cluster may come from the environment.
        let of_a_line = command.get_arguments().filter(|it| it.get_env().is_none());
        let of_a_line = Vec::from_iter(
            of_a_line
                .map(Arg::get_id)
                .filter(|id| *id != "json")
                .cloned(),
        );
        let batch = Arg::new("batch")
            .long("batch")
            .value_name("FILE")
            .value_parser(value_parser!(PathBuf))
            .help(BATCH_HELP)
            .help_heading("Many runs")
            .conflicts_with_all(of_a_line.clone());
        let size = Arg::new("graph_size")
            .long("graph-size")
            .action(ArgAction::SetTrue)
            .help("With --batch: add n and m, the topology's nodes and links, to each result")
            .help_heading("Many runs")
            .requires("batch")
            .conflicts_with_all(of_a_line);
        command.args([batch, size]).override_usage(USAGE)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for SimulateArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(match matches.get_one::<PathBuf>("batch") {
            Some(file) => Self::Batch {
                file: file.clone(),
                with_size: matches.get_flag("graph_size"),
            },
            None => Self::One(OneRunArgs::from_arg_matches(matches)?.into()),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|args| *self = args)
    }
}

impl OneRunArgs {
    /// As [`RunArgs::prepare`].
    pub fn prepare(
        self,
        planner_of: impl FnOnce(&TopologyArgs) -> Result<Arc<Planner>>,
    ) -> Result<(LaunchRequest, Plan, Output)> {
        let record = |run| {
            crate::block_on(async {
                let client = self.cluster.client()?;
                let words = self.cluster.readings_words(&client, run);
                let mut history = History::open(client).await?;
                history.run(run).await?;
                Ok((Readings::recorded(history.readings(run).await?), words))
            })
        };
        let recorded = self.readings_of.map(record).transpose()?;
        let (request, mut plan, mut output) = self.run.prepare(planner_of)?;
        if let Some((readings, words)) = recorded {
            (plan, output.readings) = (plan.with_readings(readings), words);
        }
        Ok((request, plan, output))
    }
}

pub fn run(args: SimulateArgs) -> Result<ExitCode> {
    match args {
        SimulateArgs::Batch { file, with_size } => batch::run(&file, with_size),
        SimulateArgs::One(args) => {
            let (request, plan, output) = args.prepare(TopologyArgs::planner)?;
            interrupt::catch()?;
            carry_out(&request, &plan, output)
        }
    }
}

pub fn carry_out(request: &LaunchRequest, plan: &Plan, mut output: Output) -> Result<ExitCode> {
    let progress = Progress::of_run(plan.may_never_end());
    debugger::offer(progress.bar.clone());
    let show = |round, moves| progress.show_round(round, moves);
    let run = play(request, plan, &mut output, show);
    drop(progress);

    let prints = run.prints.iter().map(result::print_line);
    interrupt::while_printing(|| prints.for_each(terminal::note));
    output.unload_all(request, &run)?;
    output.finish(plan.graph(), &run)
}

/// An interrupt cancels the run after its last whole round. `on_progress` gets a round and the
/// moves so far.
pub fn play(
    request: &LaunchRequest,
    plan: &Plan,
    output: &mut Output,
    on_progress: impl Fn(u64, u64),
) -> Run {
    let started = Instant::now();
    output.steps = output.has_page().then(|| Steps::new(plan));
    if let Some((trace, schedule)) = output.trace().zip(plan.rules().schedule.as_ref()) {
        trace.follow(schedule);
    }
    let mut onlooker = Onlooker {
        graph: plan.graph(),
        output,
        on_progress,
        moves: 0,
        tries: 0,
    };
    let ended = rdv_analysis::simulate_watched(plan, &mut onlooker);
    let (Continue(outcome) | Break(outcome)) = &ended;
    let mut run = of_outcome(plan, outcome, request.settings.clone(), &request.agents);
    if ended.is_break() {
        run.set_outcome(Outcome::Cancelled);
        if let Some(trace) = output.trace() {
            trace.drop_steps_after(outcome.round);
        }
    }
    run.seconds = started.elapsed().as_secs_f64();
    run
}

/// Takes a simulation's events to the files and the progress line.
struct Onlooker<'a, OnProgress> {
    graph: &'a Graph,
    output: &'a mut Output,
    on_progress: OnProgress,
    moves: u64,
    /// Moves that failed too.
    tries: u64,
}

impl<OnProgress: Fn(u64, u64)> Onlooker<'_, OnProgress> {
    #[inline]
    fn tried(&mut self, step: Move, failed: bool) {
        self.output.record(self.graph, step, failed);
        self.tries += 1;
        if self.tries.is_multiple_of(PROGRESS_MOVES) {
            (self.on_progress)(step.round.0, self.moves);
        }
    }
}

impl<OnProgress: Fn(u64, u64)> Watcher for Onlooker<'_, OnProgress> {
    #[inline]
    fn must_stop(&self) -> bool {
        interrupt::is_requested()
    }

    fn stepped(&mut self, step: Step) {
        self.output.record_step(self.graph, step);
    }

    #[inline]
    fn moved(&mut self, label: Label, crossing: Crossing) {
        trace!(
            round = crossing.round.0,
            label = label.0,
            from = self.graph.name(crossing.from),
            port = crossing.port.0,
            to = self.graph.name(crossing.to),
            "leaves"
        );
        self.moves += 1;
        self.tried(Move::of(label, crossing), false);
    }

    #[inline]
    fn bounced(&mut self, label: Label, crossing: Crossing) {
        self.tried(Move::of(label, crossing), true);
    }

    fn lost(&mut self, label: Label, loss: Loss) {
        if let Some(trace) = self.output.trace() {
            trace.lose(label, loss.round, loss.crashed);
        }
    }
}
