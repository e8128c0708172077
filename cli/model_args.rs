//! The flags that say how agents behave.

use std::{
    fs::File,
    io::{ErrorKind, Read},
    path::Path,
};

use anyhow::{Result, bail, ensure};
use clap::Args;
use rdv_proto::operator::{Run, Script, Settings, settings::Choice};

/// Far more than the planner accepts, which then names its limit.
const MAX_SCRIPT_FILE_BYTES: usize = 4 << 20;

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Agents")]
pub struct ModelArgs {
    /// cheap, fast, relabel:W, lean[:W] or FILE.rhai [default: fast]
    #[arg(long, value_name = "NAME")]
    pub algorithm: Option<String>,
    /// Instead of --algorithm: the fastest one proven to stay within MOVES
    #[arg(long, value_name = "MOVES", conflicts_with = "algorithm")]
    pub max_cost: Option<u64>,
    /// The size of the label space [default: the largest label given]
    #[arg(long, value_name = "L")]
    pub labels: Option<u64>,
    /// The variant for agents that wake in the same round
    #[arg(long)]
    pub simultaneous: bool,
    /// Agents are absent until they wake, instead of dormant on their nodes
    #[arg(long)]
    pub parachute: bool,
    /// auto, ring, hamiltonian, eulerian, dfs, unmarked-map, uxs[:M] or doubling [default: auto]
    #[arg(long, value_name = "HOW")]
    pub explore: Option<String>,
    /// Give up after round N
    #[arg(long, value_name = "N")]
    pub max_rounds: Option<u64>,
}

impl ModelArgs {
    /// As the operator's API takes them. Reads the script, if there is one.
    pub fn settings(&self) -> Result<Settings> {
        let choice = match &self.algorithm {
            Some(name) if name.contains(['.', '/']) => Some(Choice::Script(read_script(name)?)),
            Some(name) => Some(Choice::Algorithm(name.clone())),
            None => self.max_cost.map(Choice::MaxCost),
        };
        Ok(Settings {
            choice,
            explore: self.explore.clone().unwrap_or_default(),
            labels: self.labels,
            simultaneous: self.simultaneous,
            parachute: self.parachute,
            max_rounds: self.max_rounds,
            ..Default::default()
        })
    }

    /// As the planner takes them.
    pub fn plan_settings(&self) -> Result<rdv_plan::Settings> {
        Ok(rdv_plan::request::settings(&self.settings()?)?)
    }

    /// The flags that a run was launched with.
    pub fn of(run: &Run) -> Self {
        let settings = run.settings.clone().unwrap_or_default();
        let (algorithm, max_cost) = match &settings.choice {
            Some(Choice::Algorithm(name) | Choice::Script(Script { name, .. })) => {
                (Some(name.clone()), None)
            }
            Some(Choice::MaxCost(moves)) => (None, Some(*moves)),
            None => (None, None),
        };
        Self {
            algorithm,
            max_cost,
            labels: settings.labels,
            simultaneous: settings.simultaneous,
            parachute: rdv_plan::result::settings(run).agents_start_absent(),
            explore: Some(settings.explore.clone()).filter(|explore| !explore.is_empty()),
            max_rounds: settings.max_rounds,
        }
    }

    /// The flags again, for a command that replays a run.
    pub fn words(&self) -> Vec<String> {
        self.flags().concat()
    }

    /// Each flag that is given, with its value if it takes one.
    pub fn flags(&self) -> Vec<Vec<String>> {
        let number = |value: Option<u64>| value.map(|value| value.to_string());
        let valued = [
            ("--algorithm", self.algorithm.clone()),
            ("--max-cost", number(self.max_cost)),
            ("--labels", number(self.labels)),
            ("--explore", self.explore.clone()),
            ("--max-rounds", number(self.max_rounds)),
        ];
        let switches = [
            ("--simultaneous", self.simultaneous),
            ("--parachute", self.parachute),
        ];
        let valued = valued.map(|(flag, value)| Some(vec![flag.to_owned(), value?]));
        let switches = switches.map(|(flag, on)| on.then(|| vec![flag.to_owned()]));
        valued.into_iter().chain(switches).flatten().collect()
    }
}

/// Reads up to one byte more than `limit`, so that an endless file is no hang.
pub fn read_limited(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes));
    match read {
        Ok(_) => Ok(bytes),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            bail!("cannot read {}: there is no such file", path.display())
        }
        Err(error) => bail!("cannot read {}: {error}", path.display()),
    }
}

fn read_script(name: &str) -> Result<Script> {
    let bytes = read_limited(name.as_ref(), MAX_SCRIPT_FILE_BYTES)?;
    ensure!(
        bytes.len() <= MAX_SCRIPT_FILE_BYTES,
        "{name} is too large to be a script"
    );
    // UTF-8, unless a byte-order mark says otherwise.
    let (source, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    if malformed {
        let line = source
            .split(char::REPLACEMENT_CHARACTER)
            .next()
            .unwrap_or("")
            .matches('\n')
            .count()
            + 1;
        bail!("line {line} of {name} is not UTF-8 text; save the file as UTF-8");
    }
    Ok(Script {
        name: name.to_owned(),
        source: source.replace("\r\n", "\n"),
    })
}
