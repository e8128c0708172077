//! `rdv logs`.

use std::{io::Write, process::ExitCode};

use anyhow::{Result, bail};
use clap::Args;
use rdv_deploy::{
    Manifest, Member,
    internal::{Cluster, Part},
};
use rdv_topology::Graph;

use super::{DirectoryArgs, follow_logs::follow};
use crate::terminal::{conclude, plain};

#[derive(Args)]
pub struct LogsArgs {
    /// A node, `clock`, one of several clocks such as `clock-1`, or a service as NAME@NODE [default: all, merged by time]
    node: Option<String>,
    /// Only the last N lines
    #[arg(long, value_name = "N")]
    tail: Option<usize>,
    /// Go on to print new lines, also through restarts, until Ctrl-C or until the cluster is down
    #[arg(long, short)]
    follow: bool,
    #[command(flatten)]
    cluster: DirectoryArgs,
}

pub fn run(args: LogsArgs) -> Result<ExitCode> {
    let cluster = Cluster::open(&args.cluster.directory()?)?.managed()?;
    let (graph, clocks) = (cluster.directory.graph()?, cluster.manifest.clock_count());
    let parts = match &args.node {
        None => Part::all(&graph, &cluster.manifest),
        Some(name) => named(name, &graph, &cluster.manifest)?,
    };
    let read = || cluster.logs(&parts);
    let write = |out: &mut dyn Write, (part, line): &(Part, String)| match part.process() {
        _ if parts.len() == 1 => writeln!(out, "{line}"),
        Some(Member::Clock(_)) if clocks == 1 => writeln!(out, "clock | {line}"),
        Some(Member::Clock(clock)) => writeln!(out, "clock {clock} | {line}"),
        Some(Member::Node(node)) => {
            writeln!(out, "node {} | {line}", plain(graph.name(node)))
        }
        None => {
            let service = part.service(&cluster.manifest).map(|it| it.address());
            writeln!(out, "{} | {line}", plain(&service.unwrap_or_default()))
        }
    };
    if args.follow {
        return follow(&cluster, args.tail, read, write);
    }
    let lines = read()?;
    let tail = &lines[lines.len().saturating_sub(args.tail.unwrap_or(usize::MAX))..];
    conclude(true, |out| tail.iter().try_for_each(|it| write(out, it)))
}

/// A node that has the name of a clock or a service comes first.
fn named(name: &str, graph: &Graph, manifest: &Manifest) -> Result<Vec<Part>> {
    let (services, clocks) = (manifest.find_services(name, graph)?, manifest.clock_count());
    let number = name.strip_prefix("clock-").and_then(|it| it.parse().ok());
    Ok(match (graph.find(name), number) {
        _ if !services.is_empty() => services.into_iter().map(Part::Service).collect(),
        (Err(_), _) if name == "clock" => Member::clocks(clocks).map(Part::from).collect(),
        (Err(_), Some(clock)) if clock < clocks => vec![Member::Clock(clock).into()],
        (Err(_), Some(_)) => bail!("there is no {name}; the last is clock-{}", clocks - 1),
        (node, _) => vec![Member::Node(node?).into()],
    })
}
