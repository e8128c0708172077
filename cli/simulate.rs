//! `rdv simulate`: the same agents, with no network.

use std::{
    ops::ControlFlow::{Break, Continue},
    process::ExitCode,
    time::Instant,
};

use anyhow::Result;
use clap::Args;
use rdv_client::History;
use rdv_dashboard::Steps;
use rdv_plan::{Move, Plan, Readings, result::of_outcome};
use rdv_proto::operator::{LaunchRequest, Outcome};
use tracing::trace;

use crate::{
    cluster::{ClusterArgs, parse_run},
    interrupt,
    progress::Progress,
    result::{self, Output},
    run::RunArgs,
    terminal,
};

/// Moves between two updates of the progress line.
const PROGRESS_MOVES: u64 = 1 << 16;

#[derive(Args)]
pub struct SimulateArgs {
    #[command(flatten)]
    run: RunArgs,
    /// Have each step read what it read in this run of a cluster; `rdv show` prints the whole command
    #[arg(long, value_name = "RUN", help_heading = "Interaction", conflicts_with = "readings", value_parser = parse_run)]
    readings_of: Option<u64>,
    #[command(flatten)]
    cluster: ClusterArgs,
}

pub fn run(args: SimulateArgs) -> Result<ExitCode> {
    let record = |run| {
        crate::block_on(async {
            let client = args.cluster.client()?;
            let words = args.cluster.readings_words(&client, run);
            let mut history = History::open(client).await?;
            history.run(run).await?;
            Ok((Readings::recorded(history.readings(run).await?), words))
        })
    };
    let recorded = args.readings_of.map(record).transpose()?;
    let (request, mut plan, mut output) = args.run.prepare()?;
    if let Some((readings, words)) = recorded {
        (plan, output.readings) = (plan.with_readings(readings), words);
    }
    carry_out(&request, &plan, output)
}

/// An interrupt cancels the run after its last whole round.
pub fn carry_out(request: &LaunchRequest, plan: &Plan, mut output: Output) -> Result<ExitCode> {
    let progress = Progress::of_run(plan.may_never_end());
    let (started, mut moves) = (Instant::now(), 0_u64);
    let mut steps = output.has_page().then(|| Steps::new(plan));
    let on_move = |step: Move| {
        trace!(
            round = step.round.0,
            label = step.label.0,
            from = plan.graph().name(step.from),
            port = step.port.0,
            to = plan.graph().name(step.to),
            "leaves"
        );
        output.record(plan.graph(), step);
        moves += 1;
        if moves.is_multiple_of(PROGRESS_MOVES) {
            progress.show_round(step.round.0, moves);
        }
    };
    let ended = rdv_analysis::simulate_steps(plan, interrupt::is_requested, on_move, |step| {
        if let Some(steps) = &mut steps {
            steps.push(step);
        }
    });
    output.steps = steps;
    let (Continue(outcome) | Break(outcome)) = &ended;
    let mut run = of_outcome(plan, outcome, request.settings.clone(), &request.agents);
    if ended.is_break() {
        run.set_outcome(Outcome::Cancelled);
    }
    run.seconds = started.elapsed().as_secs_f64();
    drop(progress);

    run.prints
        .iter()
        .map(result::print_line)
        .for_each(terminal::note);
    if run.outcome() == Outcome::Met {
        for agent in &request.agents {
            agent
                .payload
                .iter()
                .try_for_each(|payload| output.unload(agent.label, payload))?;
        }
    }
    output.finish(plan.graph(), &run)
}
