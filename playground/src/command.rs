//! The commands that need no operating system.

use anyhow::{Result, bail};
use clap::{Parser, error::ErrorKind};
use rdv_flags::{RunFlags, check::CheckArgs, topology::TopologyArgs, without_usage};

use crate::{answer::Answer, check, simulate};

/// The binary's flags that write files, or read whole folders.
const LACKING: [&str; 9] = [
    "--batch",
    "--csv",
    "--html",
    "--readings",
    "--readings-of",
    "--to",
    "--trace",
    "--trace-memory",
    "--unload",
];

#[derive(Parser)]
#[command(
    name = "rdv",
    no_binary_name = true,
    bin_name = "rdv",
    arg_required_else_help = false
)]
enum Command {
    /// Run agents in the model
    Simulate {
        #[command(flatten)]
        flags: RunFlags,
        #[arg(long, hide = true)]
        json: bool,
    },
    /// Find the worst labels, starts and delay for an algorithm, or a counterexample
    Check(CheckArgs),
    /// Describe a topology
    Graph {
        #[command(flatten)]
        topology: TopologyArgs,
        #[arg(long, hide = true)]
        json: bool,
    },
}

pub fn run(answer: &mut Answer, args: Vec<String>, draws: bool) -> Result<()> {
    let mut flags = args.iter().filter_map(|word| word.split('=').next());
    if let Some(flag) = flags.find(|it| LACKING.contains(it)) {
        bail!("the playground has no {flag}; leave it out, or install rdv");
    }
    match Command::try_parse_from(args) {
        Ok(Command::Simulate { flags, .. }) => simulate::run(answer, &flags, draws),
        Ok(Command::Check(args)) => check::run(answer, &args, draws),
        Ok(Command::Graph { topology, .. }) => graph(answer, &topology, draws),
        Err(error) => match error.kind() {
            ErrorKind::DisplayHelp => {
                answer.text = error.to_string();
                Ok(())
            }
            ErrorKind::InvalidSubcommand | ErrorKind::MissingSubcommand => {
                bail!(
                    "the playground has the commands simulate, check and graph; begin with one of them"
                )
            }
            _ => Err(without_usage(error)),
        },
    }
}

fn graph(answer: &mut Answer, topology: &TopologyArgs, draws: bool) -> Result<()> {
    let graph = topology.load()?;
    answer.result = serde_json::from_str(&graph.describe_as_json())?;
    answer.write_text(|out| rdv_words::graph::write(out, &graph))?;
    answer
        .text
        .insert_str(0, &(topology.words().join(" ") + "\n"));
    if draws {
        answer.page = Some(rdv_dashboard::internal::replay_data(&graph, None, &[])?);
    }
    Ok(())
}
