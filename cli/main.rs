//! The `rdv` command.

mod graph;
mod topology_args;

use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(version, about)]
enum Command {
    Graph(graph::GraphArgs),
}

fn main() -> ExitCode {
    let Command::Graph(args) = Command::parse();
    graph::run(args).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}
