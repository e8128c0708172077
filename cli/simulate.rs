//! `rdv simulate`: the same agents, with no network.

use std::{process::ExitCode, time::Instant};

use anyhow::Result;
use rdv_plan::End;

use crate::{progress::Progress, result, run::RunArgs, terminal};

/// Moves between two updates of the progress line.
const PROGRESS_MOVES: u64 = 1 << 16;

pub fn run(args: RunArgs) -> Result<ExitCode> {
    let (request, prepared, mut output) = args.prepare()?;
    let plan = prepared.plan();
    let progress = Progress::of_run(plan.may_never_end());
    let (started, mut moves) = (Instant::now(), 0_u64);
    let outcome = rdv_analysis::simulate_with(plan, |step| {
        output.record(plan.graph(), step);
        moves += 1;
        if moves.is_multiple_of(PROGRESS_MOVES) {
            progress
                .bar()
                .set_message(format!("round {}, {moves} moves", step.round));
        }
    });
    let mut run = prepared.report(&outcome);
    run.seconds = started.elapsed().as_secs_f64();
    drop(progress);

    run.prints
        .iter()
        .map(result::print_line)
        .for_each(terminal::note);
    if let End::Met { .. } = outcome.end {
        for agent in &request.agents {
            agent
                .payload
                .iter()
                .try_for_each(|payload| output.unload(agent.label, payload))?;
        }
    }
    output.finish(plan.graph(), &run)
}
