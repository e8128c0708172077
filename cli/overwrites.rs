//! Refuses a command whose output would replace one of its inputs, or another of its outputs.

use std::{
    fs,
    path::{self, Path, PathBuf},
};

use anyhow::{Result, bail, ensure};
use clap::ArgMatches;
use rdv_agent_runtime::host::{AgentFile, is_named_as_script};

/// The arguments, of any command, that name a file to read or to write.
const INPUTS: [&str; 8] = [
    "source",
    "algorithm",
    "algorithms",
    "also",
    "carry",
    "program",
    "judge",
    "schedule",
];
const OUTPUTS: [&str; 4] = ["trace", "html", "csv", "svg"];

pub fn check(matches: &ArgMatches) -> Result<()> {
    let command = matches.subcommand();
    command.map_or(Ok(()), |(_, command)| check_command(command))
}

pub fn check_command(command: &ArgMatches) -> Result<()> {
    let values = |id: &'static str| {
        let given = command.try_get_raw(id).ok().flatten().into_iter().flatten();
        given.map(move |value| (id, value.to_string_lossy()))
    };
    let mut taken: Vec<PathBuf> = Vec::new();
    for (id, value) in INPUTS.into_iter().flat_map(values) {
        let payload = value
            .split_once('=')
            .filter(|_| matches!(id, "carry" | "program"));
        taken.extend(fs::canonicalize(payload.map_or(&*value, |(_, file)| file)));
    }
    for (id, value) in OUTPUTS.into_iter().flat_map(values) {
        if value == "-" {
            ensure!(
                matches!(id, "csv" | "svg"),
                "--{id} needs a file; for standard output, name /dev/stdout"
            );
            continue;
        }
        let file = Path::new(&*value);
        if file.exists() && !file.is_file() {
            continue;
        }
        let file = fs::canonicalize(file).or_else(|_| path::absolute(file))?;
        if taken.contains(&file) {
            bail!(
                "--{id} would overwrite {value}, which this command also uses; name another file"
            );
        }
        let is_agent = is_named_as_script(&file) || AgentFile::is_one(&file);
        ensure!(
            !(is_agent && file.exists()),
            "--{id} would overwrite {value}, which is an agent or a program; put --{id} last, or name another file"
        );
        taken.push(file);
    }
    Ok(())
}
