//! `rdv down`.

use std::{
    io::{self, Write},
    process::ExitCode,
};

use anyhow::Result;
use clap::Args;

use super::DirectoryArgs;

#[derive(Args)]
pub struct DownArgs {
    #[command(flatten)]
    cluster: DirectoryArgs,
}

pub fn run(args: DownArgs) -> Result<ExitCode> {
    let directory = args.cluster.directory()?;
    let state = if directory.stop_local()? == 0 {
        "was already down"
    } else {
        "is down"
    };
    writeln!(
        io::stdout(),
        "The cluster in {} {state}. Its history stays there.",
        directory.path().display()
    )?;
    Ok(ExitCode::SUCCESS)
}
