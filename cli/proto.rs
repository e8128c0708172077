//! `rdv proto`: the `.proto` files, for clients in other languages.

use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::{Context, Result};
use clap::Args;
use rdv_proto::SOURCES;

const EXAMPLES: &str = "\
Examples:
  rdv proto > operator.proto
  rdv proto --out protos && protoc -I protos --java_out=. rdv/operator/v1/operator.proto";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct ProtoArgs {
    /// Write all the files under DIR, as their imports name them [default: print the operator's]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: ProtoArgs) -> Result<ExitCode> {
    for (name, text) in SOURCES {
        if let Some(folder) = &args.out {
            let path = folder.join(name);
            fs::create_dir_all(path.parent().unwrap_or(folder))
                .and_then(|()| fs::write(&path, text))
                .with_context(|| format!("cannot write {}", path.display()))?;
        } else if name.ends_with("/operator.proto") {
            io::stdout().write_all(text.as_bytes())?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
