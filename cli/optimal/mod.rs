//! `rdv optimal`: the best that any algorithm can do on a small oriented ring.

mod meter;
pub mod report;
pub mod search;

use std::{
    fs,
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Context, Result};
use clap::Args;
use rdv_flags::topology::TopologyArgs;
use rdv_optimal::{Budget, Point, Problem};
use rdv_plan::Planner;

use self::search::{Search, TimeLimitArgs};
use crate::{
    output_file::OutputFile,
    terminal::{conclude, only_if},
};

#[derive(Args)]
#[command(mut_arg("source", |arg| arg.help("An oriented ring, such as ring:5").long_help(None)))]
pub struct OptimalArgs {
    #[command(flatten)]
    topology: TopologyArgs,
    /// The adversary picks labels from 1 to L
    #[arg(long, value_name = "L", help_heading = "Agents")]
    labels: u64,
    /// The agents wake in the same round [default: one may be dormant for any time]
    #[arg(long, help_heading = "Agents")]
    simultaneous: bool,
    /// Leave out algorithms that are slower than this [default: the worst time of cheap]
    #[arg(long, value_name = "ROUNDS", help_heading = "Search")]
    max_time: Option<usize>,
    #[command(flatten)]
    limit: TimeLimitArgs,
    /// Write a script for each point into DIR
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    out: Option<PathBuf>,
    /// Print the points as JSON [default: unless the output is a terminal]
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Print the points as a table [default: on a terminal]
    #[arg(long, conflicts_with = "json", help_heading = "Output")]
    table: bool,
}

pub fn run(args: OptimalArgs) -> Result<ExitCode> {
    let planner = Planner::new(args.topology.load()?.into());
    let (labels, simultaneous) = (args.labels, args.simultaneous);
    let search = Search::new(&planner, labels, simultaneous, args.max_time, &args.limit)?;
    if let Some(folder) = &args.out {
        let probe = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
        probe.with_context(|| format!("cannot write scripts into {}", folder.display()))?;
    }
    let frontier = search.run()?;
    let mut scripts = Vec::new();
    if let Some(folder) = &args.out {
        for point in &frontier.points {
            scripts.push(write_script(folder, &search.problem, point)?);
        }
    }
    let is_table = args.table || !args.json && io::stdout().is_terminal();
    conclude(true, |out| match is_table {
        true => report::write(out, &search, &frontier, &scripts),
        false => writeln!(out, "{}", report::as_json(&search, &frontier, &scripts)),
    })
}

fn write_script(folder: &Path, problem: &Problem, point: &Point) -> Result<String> {
    let (Problem { nodes, labels, .. }, Budget { time, cost }) = (problem, point.algorithm.worst());
    let model = only_if(problem.simultaneous, "-simultaneous");
    let name = format!("ring{nodes}-labels{labels}{model}-time{time}-cost{cost}.rhai");
    let path = folder.join(name);
    OutputFile::open(path.clone())?.write_all(point.algorithm.script(problem).as_bytes())?;
    Ok(path.display().to_string())
}
