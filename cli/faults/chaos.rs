//! `--chaos`: faults while a run goes on, and then a comparison with the simulator.

use std::{
    cell::Cell,
    hash::{DefaultHasher, Hash, Hasher},
    io::{self, Write},
    pin::pin,
};

use anyhow::Result;
use clap::Args;
use rdv_analysis::simulate_steps;
use rdv_client::{Breaker, Chaos, History};
use rdv_plan::{Move, Plan, Readings, result};
use rdv_proto::operator::{Fault, LaunchRequest, Outcome, Run};
use serde_json::{Value, json};

use super::words;
use crate::{
    interrupt,
    terminal::{count, write_table},
};

/// Faults are placed among this many first moves and steps, since a script may never end.
const PLANNED_STEPS: usize = 200_000;

#[derive(Args)]
#[command(next_help_heading = "Faults")]
pub struct ChaosArgs {
    /// Kill, pause, cut and partition while the run goes on, and confirm that the result is the simulator's
    #[arg(long, value_name = "SEED")]
    pub chaos: Option<u64>,
}

/// What chaos did to a run.
pub struct Report {
    seed: u64,
    faults: Vec<(u64, Fault)>,
    verdict: Verdict,
}

enum Verdict {
    /// The run was cut short, so there is nothing to compare.
    Open,
    /// With this many moves.
    Exact(u64),
    /// In these parts.
    Differs(Vec<String>),
}

/// Has `launch` start the run, and breaks the cluster until `follow` has its outcome. No fault is
/// left, whatever goes wrong.
pub async fn run_with_faults(
    seed: u64,
    breaker: Breaker<'_>,
    plan: &Plan,
    launch: impl Future<Output = Result<Run>>,
    follow: impl AsyncFnOnce(&Run) -> Result<Run>,
) -> Result<(Run, Report)> {
    let mut chaos = Chaos::new(breaker, seed, plan, &first_moves(plan));
    let running = async {
        chaos.begin().await?;
        let launched = launch.await?;
        let mut following = pin!(follow(&launched));
        tokio::select! {
            run = &mut following => return run,
            over = chaos.go_on(&launched) => over?,
            () = interrupt::requested() => {}
        }
        chaos.heal().await?;
        following.await
    };
    let run = running.await;
    let healed = chaos.heal().await;
    let (run, ()) = (run?, healed?);
    let (faults, verdict) = (chaos.injected, Verdict::Open);
    Ok((
        run,
        Report {
            seed,
            faults,
            verdict,
        },
    ))
}

fn first_moves(plan: &Plan) -> Vec<Move> {
    let (mut moves, steps) = (Vec::new(), Cell::new(0));
    let _ = simulate_steps(
        plan,
        || steps.get() >= PLANNED_STEPS || interrupt::is_requested(),
        |step| {
            moves.push(step);
            steps.update(|it| it + 1);
        },
        |_| steps.update(|it| it + 1),
    );
    moves
}

/// Enough of a trace to tell it from another.
#[derive(Default)]
struct Digest {
    moves: u64,
    hasher: DefaultHasher,
}

impl Digest {
    fn add(&mut self, step: Move) {
        self.moves += 1;
        (step.round.0, step.label.0, step.from, step.port.0, step.to).hash(&mut self.hasher);
    }
}

impl Report {
    /// Simulates the run with what it has read, and compares result, prints and trace.
    pub async fn compare(
        &mut self,
        history: &mut History,
        request: &LaunchRequest,
        mut plan: Plan,
        run: &Run,
    ) -> Result<()> {
        let is_clusters_failure = run.failure.as_ref().is_some_and(|it| it.label.is_none());
        if run.outcome() == Outcome::Cancelled || is_clusters_failure {
            return Ok(());
        }
        let (mut real, mut model) = (Digest::default(), Digest::default());
        history
            .each_move(run.id, |step| real.add(step.into()))
            .await?;
        let readings = match run.reading_count {
            0 => Vec::new(),
            _ => history.readings(run.id).await?,
        };
        plan = plan.with_readings(Readings::recorded(readings));
        let simulated = simulate_steps(&plan, interrupt::is_requested, |it| model.add(it), |_| {});
        let Some(outcome) = simulated.continue_value() else {
            return Ok(());
        };
        let expected =
            result::of_outcome(&plan, &outcome, request.settings.clone(), &request.agents);
        let mut parts = differences(run, &expected);
        parts.extend((real.hasher.finish() != model.hasher.finish()).then(|| "trace".into()));
        self.verdict = match parts.is_empty() {
            true => Verdict::Exact(real.moves),
            false => Verdict::Differs(parts),
        };
        Ok(())
    }

    /// The error, if the run was not the simulator's.
    pub fn mismatch(&self) -> Option<String> {
        let Verdict::Differs(parts) = &self.verdict else {
            return None;
        };
        Some(format!(
            "the run differs from the simulator's in its {}; that is a bug in rdv, unless an agent in another language is not a pure function, so please report it with this command",
            parts.join(", ")
        ))
    }

    pub fn json(&self) -> Value {
        let entry = |(round, fault): &(u64, Fault)| json!({"kind": words::verb(fault), "nodes": words::targets(fault), "round": round});
        self.faults.iter().map(entry).collect()
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let faults = count(self.faults.len(), "fault");
        writeln!(out, "\nChaos {} injected and healed {faults}:", self.seed)?;
        let row = |(round, fault): &(u64, Fault)| {
            vec![format!("  by round {round}"), words::typed(fault)]
        };
        write_table(out, &Vec::from_iter(self.faults.iter().map(row)))?;
        match self.verdict {
            Verdict::Exact(moves) => {
                let moves = count(moves, "move");
                writeln!(
                    out,
                    "The result and the trace of {moves} are the simulator's."
                )
            }
            _ => Ok(()),
        }
    }
}

/// The fields of the JSON in which two results differ.
fn differences(run: &Run, expected: &Run) -> Vec<String> {
    let (ours, theirs) = (result::json(run, None), result::json(expected, None));
    let fields = ours.as_object().into_iter().flat_map(|it| it.keys());
    let differs =
        |field: &&String| !matches!(&***field, "run" | "seconds") && ours[field] != theirs[field];
    let prints = (run.prints != expected.prints).then(|| "prints".into());
    fields.filter(differs).cloned().chain(prints).collect()
}
