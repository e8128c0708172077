//! The flags that say where a result goes.

use std::{fs, io::BufWriter, path::PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use rdv_dashboard::Recording;
use rdv_plan::trace::TraceWriter;

use super::Output;
use crate::output_file::OutputFile;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Write every move to FILE, as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Add a line to the trace for each step of your own agents, with the memory that it left
    #[arg(long, requires = "trace")]
    trace_memory: bool,
    /// Write a page that replays the run to FILE; it needs no network
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// After the meeting, write each agent's payload to DIR/LABEL
    #[arg(long, value_name = "DIR")]
    unload: Option<PathBuf>,
}

impl OutputArgs {
    /// Each flag that names a path, with that path.
    pub fn paths(&self) -> Vec<(&'static str, String)> {
        let flags = [
            ("--trace", &self.trace),
            ("--html", &self.html),
            ("--unload", &self.unload),
        ];
        let given = |(flag, path): (_, &Option<PathBuf>)| {
            Some((flag, path.as_ref()?.display().to_string()))
        };
        flags.into_iter().filter_map(given).collect()
    }

    /// Tries the files now, so that a wrong path is not found only after a long run.
    pub fn open(self, topology: Option<Vec<String>>) -> Result<Output> {
        if let Some(folder) = &self.unload {
            fs::create_dir_all(folder)
                .with_context(|| format!("cannot create {}", folder.display()))?;
        }
        let trace = self.trace.map(OutputFile::open).transpose()?;
        let page = self.html.map(OutputFile::open).transpose()?;
        Ok(Output {
            json: self.json,
            unload: self.unload,
            topology,
            trace: trace.map(|file| Ok(TraceWriter::new(BufWriter::new(file)))),
            traces_memory: self.trace_memory,
            page: page.map(|file| (file, Recording::default())),
            ..Output::default()
        })
    }
}
