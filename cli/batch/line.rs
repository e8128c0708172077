//! One line of a batch.

use anyhow::{Result, anyhow, bail, ensure};
use clap::{Args, Command, FromArgMatches};
use rdv_flags::without_usage;
use rdv_plan::result::json;
use serde_json::Value;

use super::planners::Planners;
use crate::{
    output_file::is_standard_output,
    overwrites,
    result::print_line,
    simulate::{self, OneRunArgs},
};

const SHAPE: &str = r#"a line is a JSON list of arguments, such as ["ring:8", "5@0", "12@5+4"]"#;

pub struct Answer {
    /// The result as JSON, or the message of an error.
    pub result: Result<String, String>,
    pub prints: Vec<String>,
}

pub struct Simulator<'a> {
    /// Building it takes longer than most runs, so it serves all the lines of one worker.
    parser: Command,
    planners: &'a Planners,
    with_size: bool,
}

impl<'a> Simulator<'a> {
    pub fn new(planners: &'a Planners, with_size: bool) -> Self {
        let parser = OneRunArgs::augment_args(Command::new("simulate"));
        let parser = parser.no_binary_name(true).disable_help_flag(true);
        Self {
            parser,
            planners,
            with_size,
        }
    }

    pub fn answer(&mut self, line: &[u8]) -> Answer {
        let mut prints = Vec::new();
        let result = self.parse(line).and_then(|args| {
            let (request, plan, mut output) = args.prepare(|topology| {
                ensure!(
                    !matches!(&*topology.source, "-" | "/dev/stdin"),
                    "a line of a batch cannot read its topology from standard input; name a file"
                );
                self.planners.of(topology)
            })?;
            let run = simulate::play(&request, &plan, &mut output, |_, _| {});
            prints.extend(run.prints.iter().map(print_line));
            output.unload_all(&request, &run)?;
            output.write_files(plan.graph(), &run)?;
            let mut result = json(&run, None);
            if self.with_size {
                result["n"] = plan.graph().node_count().into();
                result["m"] = plan.graph().link_count().into();
            }
            Ok(result.to_string())
        });
        Answer {
            result: result.map_err(|error| crate::message_of(&error)),
            prints,
        }
    }

    fn parse(&mut self, line: &[u8]) -> Result<OneRunArgs> {
        let matches = self.parser.try_get_matches_from_mut(words(line)?);
        let matches = matches.map_err(without_usage)?;
        let args = OneRunArgs::from_arg_matches(&matches).map_err(without_usage)?;
        let outputs = args.run.output.paths();
        if !outputs.is_empty() {
            overwrites::check_command(&matches)?;
        }
        for (flag, path) in outputs {
            ensure!(
                !is_standard_output(path.as_ref()),
                "{flag} cannot go to standard output, which has the results; name a file"
            );
        }
        Ok(args)
    }
}

fn words(line: &[u8]) -> Result<Vec<String>> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let Ok(values) = serde_json::from_slice::<Vec<Value>>(line) else {
        bail!(SHAPE);
    };
    let word = |value| match value {
        Value::String(word) => Ok(word),
        Value::Number(number) => Ok(number.to_string()),
        other => Err(anyhow!("{other} is no argument; {SHAPE}")),
    };
    values.into_iter().map(word).collect()
}
