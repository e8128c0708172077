//! `rdv restore`.

use std::{
    fs::File,
    io::{self, IsTerminal},
    os::fd::AsFd,
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Result, ensure};
use clap::Args;
use rdv_client::{STANDARD_INPUT, restore};
use rdv_deploy::internal::{IdleStore, StorePlace};
use rdv_store::internal::open_backup;

use super::{
    DirectoryArgs,
    upkeep::{STANDARD_STREAM, StoppedClockArgs},
};
use crate::terminal::{count, succeed};

#[derive(Args)]
pub struct RestoreArgs {
    /// A file that `rdv backup` wrote; - is standard input
    file: PathBuf,
    /// Print what was restored as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: DirectoryArgs,
    #[command(flatten)]
    stopped: StoppedClockArgs,
}

pub fn run(args: RestoreArgs) -> Result<ExitCode> {
    let (backup, name): (File, _) = if args.file == Path::new(STANDARD_STREAM) {
        let input = io::stdin().as_fd().try_clone_to_owned()?;
        (input.into(), Path::new(STANDARD_INPUT))
    } else {
        (open_backup(&args.file)?, &*args.file)
    };
    ensure!(!backup.is_terminal(), "a backup is not text; name a file");
    let idle = match args.stopped.named()? {
        Some(idle) => idle,
        None => IdleStore::of_directory(&args.cluster.directory()?)?,
    };
    let place = idle.place()?;
    let restored = restore(place, backup, name)?;
    let is_pattern = (restored.replaced.iter()).any(|it| it.to_string_lossy().ends_with('*'));
    let place = match place {
        StorePlace::Here(config) if config.database.is_none() => "",
        StorePlace::InContainer(it) if !it.uses_database() => " in the cluster's volume",
        _ if is_pattern => ", tables beside the new ones",
        _ => ", a schema of the same database",
    };
    if args.json {
        return succeed(serde_json::to_string(&restored)?);
    }
    let (runs, next) = (count(restored.runs, "run"), restored.next_run);
    let mut text = format!("Restored {runs}. The next launch will be run {next}.");
    if let Some(replaced) = restored.replaced {
        let replaced = replaced.display();
        text += &format!("\nThe store that was there is kept as {replaced}{place}.");
    }
    succeed(text)
}
