//! `rdv logs`.

use std::{
    fs,
    io::{self, BufWriter, Write},
    process::ExitCode,
};

use anyhow::{Context, Result};
use clap::Args;
use rdv_deploy::{ClusterDirectory, Process};

use super::DirectoryArgs;
use crate::terminal::plain;

#[derive(Args)]
pub struct LogsArgs {
    /// A node, or `clock` [default: all, merged by time]
    node: Option<String>,
    /// Only the last N lines
    #[arg(long, value_name = "N")]
    tail: Option<usize>,
    #[command(flatten)]
    cluster: DirectoryArgs,
}

pub fn run(args: LogsArgs) -> Result<ExitCode> {
    let directory = args.cluster.directory()?;
    super::local_or_docker(&directory)?;
    let graph = directory.graph()?;
    let processes: Vec<Process> = match args.node.as_deref().map(|name| (name, graph.find(name))) {
        None => Process::all(&graph).collect(),
        Some(("clock", Err(_))) => vec![Process::Clock],
        Some((_, node)) => vec![Process::Node(node?)],
    };
    let mut logs = processes
        .iter()
        .map(|process| read_log(&directory, *process))
        .collect::<Result<Vec<_>>>()?;
    if let Some(containers) = directory.containers()? {
        logs.iter_mut()
            .zip(containers.logs(&processes)?)
            .for_each(|(earlier, live)| earlier.push_str(&live));
    }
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
            _ if args.node.is_some() => writeln!(out, "{line}")?,
            Process::Clock => writeln!(out, "clock | {line}")?,
            Process::Node(node) => writeln!(out, "node {} | {line}", plain(graph.name(*node)))?,
        }
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

fn read_log(directory: &ClusterDirectory, process: Process) -> Result<String> {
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
