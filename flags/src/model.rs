//! The flags that say how agents behave.

use anyhow::Result;
use clap::Args;
use rdv_proto::operator::{Settings, own_program, settings::Choice};
use rdv_words::command::ModelFlags;

use crate::{host::host, input_file::read_algorithm};

#[derive(Args)]
#[command(next_help_heading = "Agents")]
pub struct ModelArgs {
    /// cheap, fast, relabel:W, lean[:W], FILE.rhai, FILE.py or another agent's file [default: fast]
    #[arg(long, value_name = "NAME")]
    pub algorithm: Option<String>,
    /// Instead of --algorithm: the fastest one proven to stay within MOVES
    #[arg(long, value_name = "MOVES", conflicts_with = "algorithm")]
    pub max_cost: Option<u64>,
    /// The largest label that an agent may have [default: the largest label given]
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
        read(&self.typed(), Settings::default())
    }

    pub fn typed(&self) -> ModelFlags {
        ModelFlags {
            algorithm: self.algorithm.clone(),
            max_cost: self.max_cost,
            labels: self.labels,
            simultaneous: self.simultaneous,
            parachute: self.parachute,
            explore: self.explore.clone(),
            max_rounds: self.max_rounds,
        }
    }
}

/// `rules` with these flags. Reads the script, if there is one.
pub fn read(model: &ModelFlags, rules: Settings) -> Result<Settings> {
    let choice = match &model.algorithm {
        Some(name) => Some(as_choice(read_algorithm(name)?)),
        None => model.max_cost.map(Choice::MaxCost),
    };
    Ok(Settings {
        choice,
        explore: model.explore.clone().unwrap_or_default(),
        labels: model.labels,
        simultaneous: model.simultaneous,
        parachute: model.parachute,
        max_rounds: model.max_rounds,
        ..rules
    })
}

/// One agent's program, as that of all.
pub fn as_choice(program: own_program::Choice) -> Choice {
    match program {
        own_program::Choice::Algorithm(name) => Choice::Algorithm(name),
        own_program::Choice::Script(script) => Choice::Script(script),
    }
}

/// As the planner takes them. Warns of mistakes in the scripts at once, since a search is long.
pub fn for_planner(settings: &Settings) -> Result<rdv_plan::Settings> {
    let settings = rdv_plan::request::settings(settings)?;
    host().warn(&settings.script_warnings());
    Ok(settings)
}
