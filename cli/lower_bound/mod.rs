//! `rdv lower-bound`: the paper's two proofs, carried out on an algorithm.

mod cost;
mod time;
mod vectors;

use std::{io::Write, process::ExitCode};

use anyhow::Result;
use clap::{Args, ValueEnum};
use rdv_analysis::{
    Report,
    lower_bound::{self, Error},
};
use serde_json::json;

use crate::{
    check::{
        conclude,
        request::{Request, agent_words},
        text,
    },
    progress::Progress,
    terminal,
};

#[derive(Args)]
pub struct LowerBoundArgs {
    /// Which of the two bounds
    #[arg(value_name = "BOUND")]
    measure: Measure,
    #[command(flatten)]
    request: Request,
    /// Print the result as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Measure {
    /// A cost close to E forces a time of the order of E·L; needs ring:N
    Time,
    /// A time of the order of E·log L forces a cost of that order; needs ring:N, N divisible by 6
    Cost,
}

pub fn run(args: LowerBoundArgs) -> Result<ExitCode> {
    let (planner, settings) = args.request.load()?;
    let progress = Progress::start("{spinner} following every label {elapsed}", None);
    let concluded = match args.measure {
        Measure::Time => lower_bound::time(&planner, &settings).map(|proof| {
            drop(progress);
            terminal::warn(proof.report.plan.warnings());
            conclude(true, |out| match args.json {
                true => writeln!(out, "{}", time::as_json(&proof)),
                false => time::write(out, &args.request, &proof),
            })
        }),
        Measure::Cost => lower_bound::cost(&planner, &settings).map(|proof| {
            drop(progress);
            terminal::warn(proof.report.plan.warnings());
            conclude(true, |out| match args.json {
                true => cost::write_json(out, &proof),
                false => cost::write(out, &args.request, &proof),
            })
        }),
    };
    concluded.unwrap_or_else(|error| args.refuse(error))
}

impl LowerBoundArgs {
    /// An algorithm that does not meet is a failed check (status 1), not an error (status 2).
    fn refuse(&self, error: Error) -> Result<ExitCode> {
        let Error::Refuted(report) = &error else {
            return Err(error.into());
        };
        let Report {
            counterexample: Some(found),
            ..
        } = &**report
        else {
            return Err(error.into());
        };
        conclude(false, |out| {
            if self.json {
                let (agents, fault) = (agent_words(&found.plan), text::fault(report, found));
                let result = json!({
                    "bound": null, "value": null, "agents": null, "counterexample": agents,
                    "fault": fault, "replay": self.request.replay(&found.plan),
                });
                return writeln!(out, "{result}");
            }
            text::write_counterexample(out, &self.request, report, found)?;
            writeln!(out, "\nNothing follows: {error}.")
        })
    }
}
