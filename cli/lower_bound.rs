//! `rdv lower-bound`: the paper's two proofs, carried out on an algorithm.

use std::{io::Write, process::ExitCode};

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use rdv_analysis::lower_bound::{self, CostBound, Error};
use rdv_flags::request::RequestArgs;
use rdv_plan::{Planner, Settings};
use rdv_words::{
    Request,
    check::text::write_counterexample,
    lower_bound::{cost, refutation_json, time},
};

use crate::{
    progress::Progress,
    terminal::{self, conclude},
};

#[derive(Args)]
pub struct LowerBoundArgs {
    /// Which of the two bounds
    #[arg(value_name = "BOUND")]
    measure: Measure,
    #[command(flatten)]
    request: RequestArgs,
    /// For cost: the repaired proof, with sectors of ⌊N/10⌋ nodes [default: unless N is divisible by 6]
    #[arg(long, help_heading = "Proof")]
    repaired: bool,
    /// Print the result as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Measure {
    /// A cost close to E forces a time of the order of E·L; needs ring:N
    Time,
    /// A time of the order of E·log L forces a cost of that order; needs ring:N, N = 6 or N ≥ 10
    Cost,
}

pub fn run(args: LowerBoundArgs) -> Result<ExitCode> {
    ensure!(
        !args.repaired || matches!(args.measure, Measure::Cost),
        "only the proof for cost needs a repair; drop --repaired, or use `rdv lower-bound cost`"
    );
    let (planner, settings) = args.request.load()?;
    let request = args.request.request(Default::default());
    let progress = Progress::start("{spinner} following every label {elapsed}", None);
    let concluded = match args.measure {
        Measure::Time => lower_bound::time(&planner, &settings).map(|proof| {
            drop(progress);
            terminal::warn(proof.report.plan.warnings());
            conclude(true, |out| match args.json {
                true => writeln!(out, "{}", time::as_json(&proof)),
                false => time::write(out, &request, &proof),
            })
        }),
        Measure::Cost => args.cost(&planner, &settings).map(|proof| {
            drop(progress);
            terminal::warn(proof.report.plan.warnings());
            conclude(true, |out| match args.json {
                true => cost::write_json(out, &proof),
                false => cost::write(out, &request, &proof),
            })
        }),
    };
    concluded.unwrap_or_else(|error| args.refuse(&request, error))
}

impl LowerBoundArgs {
    fn cost(&self, planner: &Planner, settings: &Settings) -> Result<CostBound, Error> {
        if self.repaired {
            return lower_bound::repaired_cost(planner, settings);
        }
        lower_bound::cost(planner, settings).or_else(|error| match error {
            Error::Sectors(_) => match lower_bound::repaired_cost(planner, settings) {
                Err(Error::SmallRing(_)) => Err(error),
                repaired => repaired,
            },
            _ => Err(error),
        })
    }

    /// An algorithm that does not meet is a failed check (status 1), not an error (status 2).
    fn refuse(&self, request: &Request, error: Error) -> Result<ExitCode> {
        let Error::Refuted(report) = &error else {
            return Err(error.into());
        };
        let Some(found) = &report.counterexample else {
            return Err(error.into());
        };
        conclude(false, |out| {
            if self.json {
                return writeln!(out, "{}", refutation_json(request, report, found));
            }
            write_counterexample(out, request, report, found)?;
            writeln!(out, "\nNothing follows: {error}.")
        })
    }
}
