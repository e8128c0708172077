//! `rdv down`.

use std::{
    io::{self, Write},
    process::ExitCode,
};

use anyhow::Result;
use clap::Args;
use rdv_deploy::Kind;

use super::{DirectoryArgs, kubernetes};

const IN_VOLUME: &str = "stays in its volume, which --volumes removes";

#[derive(Args)]
pub struct DownArgs {
    /// Also remove the volume of a cluster in Docker or on Kubernetes, and with it the history
    #[arg(long)]
    volumes: bool,
    #[command(flatten)]
    cluster: DirectoryArgs,
}

pub fn run(args: DownArgs) -> Result<ExitCode> {
    let directory = args.cluster.directory()?;
    let (stopped, history) = match super::managed_kind(&directory)? {
        Kind::Docker if args.volumes => (directory.stop_docker(true)?, "is removed"),
        Kind::Docker => (directory.stop_docker(false)?, IN_VOLUME),
        Kind::Kubernetes if args.volumes => (kubernetes::down(&directory, true)?, "is removed"),
        Kind::Kubernetes => (kubernetes::down(&directory, false)?, IN_VOLUME),
        _ if args.volumes => (
            directory.stop_local()?,
            "stays there, since a local cluster has no volume; delete the directory to remove it",
        ),
        _ => (directory.stop_local()?, "stays there"),
    };
    let history = match directory.manifest()?.database() {
        Some((url, schema)) => format!("stays in {url}, in the schema {schema}"),
        None => history.into(),
    };
    let state = if stopped == 0 {
        "was already down"
    } else {
        "is down"
    };
    writeln!(
        io::stdout(),
        "The cluster in {} {state}. Its history {history}.",
        directory.path().display()
    )?;
    Ok(ExitCode::SUCCESS)
}
