//! `rdv graph`: describe, convert or draw a topology.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use rdv_flags::topology::{TopologyArgs, format_values};
use rdv_topology::Format;

const EXAMPLES: &str = "\
Examples:
  rdv graph Abilene.graphml                 list the nodes and where their ports lead
  rdv graph torus:4x4 --json                the same for a program
  rdv graph links.csv --to dot > links.dot  convert, keeping the ports
  rdv graph hypercube:4 --to svg > cube.svg draw it";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct GraphArgs {
    /// Print the nodes, their ports and the figures as JSON
    #[arg(long, conflicts_with = "to")]
    json: bool,

    /// Write the topology in this format, with its ports; svg draws it
    #[arg(long, value_name = "FORMAT", value_parser = output_parser(), ignore_case = true)]
    to: Option<String>,

    #[command(flatten)]
    topology: TopologyArgs,
}

fn output_parser() -> PossibleValuesParser {
    PossibleValuesParser::new(format_values(Format::WRITABLE).chain(["svg".into()]))
}

/// Runs the command.
pub fn run(args: GraphArgs) -> anyhow::Result<ExitCode> {
    let graph = args.topology.load()?;
    let mut out = BufWriter::new(io::stdout().lock());
    match args.to {
        Some(name) if name.eq_ignore_ascii_case("svg") => {
            out.write_all(rdv_dashboard::svg(&graph)?.as_bytes())?
        }
        Some(name) => graph.write(name.parse()?, &mut out)?,
        None if args.json => writeln!(out, "{}", graph.describe_as_json())?,
        None => {
            writeln!(out, "{}", args.topology.words().join(" "))?;
            rdv_words::graph::write(&mut out, &graph)?;
        }
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}
