//! `rdv up`.

use std::{
    io::{self, Write},
    process::ExitCode,
};

use anyhow::{Result, ensure};
use clap::Args;

use super::{DirectoryArgs, client::Client, ready::wait_until_ready, status};
use crate::{
    logging::LoggingArgs, progress::Progress, terminal::count, topology_args::TopologyArgs,
};

const EXAMPLES: &str = "\
Examples:
  rdv up ring:8
  rdv up backbone.graphml --cluster lab";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct UpArgs {
    #[command(flatten)]
    topology: TopologyArgs,
    /// Print the cluster's status as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    #[command(flatten)]
    cluster: DirectoryArgs,
}

pub async fn run(args: UpArgs, logging: &LoggingArgs) -> Result<ExitCode> {
    let graph = args.topology.load()?;
    ensure!(
        graph.node_count() > 1,
        "a cluster needs two nodes or more, and this topology has {}",
        graph.node_count()
    );
    let directory = args.cluster.directory()?;
    let progress = Progress::start("{spinner} starting the cluster {elapsed}", None);
    let mut cluster = directory.open_local(
        &graph,
        args.topology.generator_words(),
        logging.launcher(true)?,
    )?;
    let mut client = Client::of_directory(directory.clone())?;
    wait_until_ready(&mut client, &graph, || Ok(cluster.start_missing()?)).await?;
    drop(progress);

    if args.json {
        return status::print(client, true).await;
    }
    let mut out = io::stdout().lock();
    let (nodes, links) = (
        count(graph.node_count(), "node"),
        count(graph.link_count(), "link"),
    );
    let started = match cluster.started() {
        0 => "Nothing was missing".into(),
        1 => "Started 1 process".into(),
        processes => format!("Started {processes} processes"),
    };
    writeln!(
        out,
        "The cluster in {} is up: {nodes} and {links}. {started}.",
        directory.path().display()
    )?;
    writeln!(out, "  clock      {}", client.address)?;
    Ok(ExitCode::SUCCESS)
}
