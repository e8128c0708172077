//! The flags for agents that interact.

use anyhow::{Context, Result};
use clap::Args;
use rdv_plan::Powers;
use rdv_proto::operator::{Board, OwnProgram, Settings};
use rdv_words::command;

use crate::{
    agents::split_label,
    input_file::{read_algorithm, read_judge},
    schedule::ScheduleArgs,
};

#[derive(Args)]
#[command(next_help_heading = "Interaction")]
pub struct InteractionArgs {
    #[command(flatten)]
    rules: RuleArgs,
    /// Fix the agents' random numbers, and the draw of --adversary [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    schedule: ScheduleArgs,
}

/// Those that `check` takes too. It has a seed of its own.
#[derive(Args)]
#[command(next_help_heading = "Interaction")]
pub struct RuleArgs {
    /// meet, halt, gather, disperse or explore; with any but meet, agents see each other and never merge [default: meet]
    #[arg(long, value_name = "GOAL")]
    goal: Option<String>,
    /// Give each node a board, which scripts read as view.board and change with write
    #[arg(long)]
    boards: bool,
    /// Fill a node's board beforehand, as in '3={"token": 1}'; implies --boards
    #[arg(long, value_name = "NODE=JSON")]
    board: Vec<String>,
    /// Give one agent a script or a built-in algorithm of its own
    #[arg(long, value_name = "LABEL=ALGORITHM")]
    program: Vec<String>,
    /// A goal of your own: a script with always, done, at_rest or often; makes halt the default goal
    #[arg(long, value_name = "FILE")]
    judge: Option<String>,
    /// Let scripts see which links are there, as view.open
    #[arg(long)]
    sense: bool,
    /// Agents see the others and the board as they were when the round began
    #[arg(long)]
    snapshot: bool,
    /// Reading a label fails the run
    #[arg(long)]
    anonymous: bool,
    /// Draw a schedule at random, within powers such as links=1,stalls=2; the others are outages, holds=C, one-at-a-time, crashes=F and black-holes=B
    #[arg(long, value_name = "POWERS", help_heading = "The adversary")]
    adversary: Option<String>,
}

impl InteractionArgs {
    /// `settings` with these flags. Reads the scripts.
    pub fn added_to(&self, settings: Settings) -> Result<Settings> {
        Ok(Settings {
            seed: self.seed.unwrap_or(0),
            schedule: self.schedule.text()?,
            ..self.rules.added_to(settings)?
        })
    }
}

impl RuleArgs {
    /// `settings` with these flags. Reads the scripts.
    pub fn added_to(&self, settings: Settings) -> Result<Settings> {
        let boards = self.board.iter().map(|text| board(text));
        let programs = self.program.iter().map(|text| program(text));
        let powers = self
            .adversary
            .as_deref()
            .map(str::parse::<Powers>)
            .transpose()?;
        Ok(Settings {
            goal: self.goal.clone().unwrap_or_default(),
            boards: self.boards,
            filled_boards: boards.collect::<Result<_>>()?,
            programs: programs.collect::<Result<_>>()?,
            judge: self.judge.as_deref().map(read_judge).transpose()?,
            sense: self.sense,
            snapshot: self.snapshot,
            anonymous: self.anonymous,
            adversary: powers.map(|it| it.to_string()).unwrap_or_default(),
            ..settings
        })
    }
}

/// A node's name may hold an `=`, so the JSON begins at the first that a `{` follows.
fn board(text: &str) -> Result<Board> {
    let split_at = |(at, _)| (&text[..at], &text[at + 1..]);
    let mut splits = text.match_indices('=').map(split_at);
    let split = splits.find(|(_, json)| json.trim_start().starts_with('{'));
    let split = split.or(text.split_once('='));
    let (node, json) = split.with_context(|| {
        format!("--board takes NODE=JSON, as in '3={{\"token\": 1}}', not {text:?}")
    })?;
    Ok(command::board(node.into(), json.into()))
}

fn program(text: &str) -> Result<OwnProgram> {
    let (label, name) = split_label(text).with_context(|| {
        format!("--program takes LABEL=ALGORITHM, as in 2=hider.rhai, not {text:?}")
    })?;
    let choice = Some(read_algorithm(name)?);
    Ok(OwnProgram { label, choice })
}
