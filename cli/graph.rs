//! `rdv graph`: describe, convert or draw a topology.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use rdv_topology::{Format, Graph, NodeId};

use crate::terminal::{count, plain};
use crate::topology_args::{TopologyArgs, format_values};

/// The most nodes, and the most ports of a node, that the description lists.
const LISTED_NODES: usize = 1000;
const LISTED_PORTS: usize = 16;

/// The widest that a column of names or labels is padded to.
const COLUMN_WIDTH: usize = 32;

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
    to: Option<Target>,

    #[command(flatten)]
    topology: TopologyArgs,
}

#[derive(Clone, Copy, Debug)]
enum Target {
    File(Format),
    Picture,
}

fn output_parser() -> impl TypedValueParser<Value = Target> {
    PossibleValuesParser::new(format_values(Format::WRITABLE).chain(["svg".into()])).try_map(
        |name| {
            if name.eq_ignore_ascii_case("svg") {
                Ok(Target::Picture)
            } else {
                name.parse().map(Target::File)
            }
        },
    )
}

/// Runs the command.
pub fn run(args: GraphArgs) -> anyhow::Result<ExitCode> {
    let graph = args.topology.load()?;
    let mut out = BufWriter::new(io::stdout().lock());
    match args.to {
        Some(Target::File(format)) => graph.write(format, &mut out)?,
        Some(Target::Picture) => out.write_all(rdv_dashboard::svg(&graph)?.as_bytes())?,
        None if args.json => writeln!(out, "{}", graph.describe_as_json())?,
        None => {
            writeln!(
                out,
                "{}\n{}\n",
                args.topology.words().join(" "),
                figures(&graph)
            )?;
            write_nodes(&graph, &mut out)?;
        }
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

fn figures(graph: &Graph) -> String {
    let size = format!(
        "{}, {}",
        count(graph.node_count(), "node"),
        count(graph.link_count(), "link")
    );
    let diameter = match graph.diameter() {
        Some(diameter) => format!("diameter {diameter}"),
        None => "a diameter that would take too long to find".to_owned(),
    };
    match &graph.components()[..] {
        [all] if graph.is_oriented_ring(all) => format!("{size}, an oriented ring, {diameter}"),
        [largest, others @ ..] if !others.is_empty() => format!(
            "{size}, {} components; the largest has {} and {diameter}",
            others.len() + 1,
            count(largest.len(), "node")
        ),
        _ => format!("{size}, connected, {diameter}"),
    }
}

fn write_nodes(graph: &Graph, out: &mut impl Write) -> io::Result<()> {
    let row = |node| {
        [
            plain(graph.name(node)),
            plain(graph.label(node).unwrap_or_default()),
            ports(graph, node),
        ]
    };
    let rows: Vec<[String; 3]> = graph.node_ids().take(LISTED_NODES).map(row).collect();
    let header = ["node", "label", "ports 0, 1, ... lead to"].map(str::to_owned);
    let has_labels = rows.iter().any(|[_, label, _]| !label.is_empty());
    let [name_width, label_width] = [0, 1].map(|column| {
        let widths = rows
            .iter()
            .chain([&header])
            .map(|row| row[column].chars().count());
        widths.max().unwrap_or_default().min(COLUMN_WIDTH)
    });
    for [name, label, ports] in [&header].into_iter().chain(&rows) {
        if has_labels {
            writeln!(out, "{name:name_width$}  {label:label_width$}  {ports}")?;
        } else {
            writeln!(out, "{name:name_width$}  {ports}")?;
        }
    }
    match graph.node_count() - rows.len() {
        0 => Ok(()),
        rest => writeln!(out, "and {rest} more; --json lists them all"),
    }
}

fn ports(graph: &Graph, node: NodeId) -> String {
    let ends = graph.ports(node);
    let listed: Vec<String> = ends
        .iter()
        .take(LISTED_PORTS)
        .map(|end| plain(graph.name(end.to)))
        .collect();
    match ends.len() - listed.len() {
        0 if listed.is_empty() => "(no links)".to_owned(),
        0 => listed.join(", "),
        rest => format!("{} and {rest} more", listed.join(", ")),
    }
}
