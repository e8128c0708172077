//! The flags that say what the adversary does.

use anyhow::{Result, ensure};
use clap::Args;
use rdv_plan::{PlanError, limits::MAX_SCHEDULE_BYTES};

use crate::input_file::{decode_text, read_limited};

#[derive(Args)]
#[command(next_help_heading = "The adversary")]
pub struct ScheduleArgs {
    /// That link is missing in those rounds, which are as in 5, 3-7, 3- or 2,5-6
    #[arg(long, value_name = "NODE:PORT@ROUNDS")]
    block: Vec<String>,
    /// That agent's moves fail in those rounds
    #[arg(long, value_name = "LABEL@ROUNDS")]
    stall: Vec<String>,
    /// That agent is not activated in those rounds
    #[arg(long, value_name = "LABEL@ROUNDS")]
    hold: Vec<String>,
    /// That agent is lost as that round begins
    #[arg(long, value_name = "LABEL@ROUND")]
    crash: Vec<String>,
    /// An agent that arrives on that node is lost
    #[arg(long, value_name = "NODE")]
    black_hole: Vec<String>,
    /// After round B, the blocks, stalls and holds of rounds A to B come again for ever
    #[arg(long, value_name = "A-B")]
    repeat: Option<String>,
    /// Read such events from FILE, one to a line and without the dashes
    #[arg(long, value_name = "FILE")]
    schedule: Vec<String>,
}

impl ScheduleArgs {
    /// All the events, as the lines of a file. The planner checks them.
    pub fn text(&self) -> Result<String> {
        let mut text = String::new();
        for name in &self.schedule {
            let bytes = read_limited(name.as_ref(), MAX_SCHEDULE_BYTES)?;
            ensure!(
                text.len() + bytes.len() <= MAX_SCHEDULE_BYTES,
                PlanError::ScheduleTooLarge
            );
            text += &(decode_text(name, &bytes)?.replace('\r', "\n") + "\n");
        }
        let flags = [
            ("block", &self.block[..]),
            ("stall", &self.stall),
            ("hold", &self.hold),
            ("crash", &self.crash),
            ("black-hole", &self.black_hole),
            ("repeat", self.repeat.as_slice()),
        ];
        for (name, values) in flags {
            for value in values {
                ensure!(
                    !value.contains('\n'),
                    "--{name} takes one line, not {value:?}; give the flag for each"
                );
                text += &format!("{name} {value}\n");
            }
        }
        Ok(text)
    }
}
