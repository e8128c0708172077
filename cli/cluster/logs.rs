//! `rdv logs`.

use std::{
    fs,
    io::{self, BufWriter, Write},
    process::ExitCode,
};

use anyhow::{Context, Result, bail};
use clap::Args;
use rdv_deploy::{ClusterDirectory, Member};
use rdv_topology::Graph;

use super::DirectoryArgs;
use crate::terminal::plain;

#[derive(Args)]
pub struct LogsArgs {
    /// A node, `clock`, or one of several clocks, such as `clock-1` [default: all, merged by time]
    node: Option<String>,
    /// Only the last N lines
    #[arg(long, value_name = "N")]
    tail: Option<usize>,
    #[command(flatten)]
    cluster: DirectoryArgs,
}

pub fn run(args: LogsArgs) -> Result<ExitCode> {
    let directory = args.cluster.directory()?;
    super::managed_kind(&directory)?;
    let graph = directory.graph()?;
    let clocks = directory.manifest()?.clock_count();
    let processes = match &args.node {
        None => Member::all(&graph, clocks).collect(),
        Some(name) => named(name, &graph, clocks)?,
    };
    let mut logs = processes
        .iter()
        .map(|process| read_log(&directory, *process))
        .collect::<Result<Vec<_>>>()?;
    let live = match (directory.containers()?, directory.on_kubernetes()?) {
        (Some(containers), _) => containers.logs_of(&processes)?,
        (_, Some(cluster)) => cluster.logs(&processes)?,
        _ => Vec::new(),
    };
    (logs.iter_mut().zip(live)).for_each(|(earlier, live)| earlier.push_str(&live));
    let mut lines = Vec::new();
    for (process, log) in processes.iter().zip(&logs) {
        let mut time = "";
        for line in log.lines() {
            time = timestamp(line).unwrap_or(time);
            lines.push((time, *process, line));
        }
    }
    lines.sort_by_key(|(time, ..)| *time);

    let mut out = BufWriter::new(io::stdout().lock());
    for (_, process, line) in &lines[lines.len().saturating_sub(args.tail.unwrap_or(usize::MAX))..]
    {
        match process {
            _ if processes.len() == 1 => writeln!(out, "{line}")?,
            Member::Clock(_) if clocks == 1 => writeln!(out, "clock | {line}")?,
            Member::Clock(clock) => writeln!(out, "clock {clock} | {line}")?,
            Member::Node(node) => writeln!(out, "node {} | {line}", plain(graph.name(*node)))?,
        }
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

/// A node that has the name of a clock comes first.
fn named(name: &str, graph: &Graph, clocks: usize) -> Result<Vec<Member>> {
    let number = name.strip_prefix("clock-").and_then(|it| it.parse().ok());
    Ok(match (graph.find(name), number) {
        (Err(_), _) if name == "clock" => Member::clocks(clocks).collect(),
        (Err(_), Some(clock)) if clock < clocks => vec![Member::Clock(clock)],
        (Err(_), Some(_)) => bail!("there is no {name}; the last is clock-{}", clocks - 1),
        (node, _) => vec![Member::Node(node?)],
    })
}

fn read_log(directory: &ClusterDirectory, process: Member) -> Result<String> {
    let path = directory.log(process);
    match fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(String::new()),
        read => Ok(String::from_utf8_lossy(
            &read.with_context(|| format!("cannot read {}", path.display()))?,
        )
        .into_owned()),
    }
}

/// The RFC 3339 time that begins a line of either log format.
fn timestamp(line: &str) -> Option<&str> {
    let line = line.strip_prefix(r#"{"timestamp":""#).unwrap_or(line);
    line.split_once('Z')
        .map(|(time, _)| time)
        .filter(|time| time.starts_with("20"))
}
