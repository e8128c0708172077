//! `--html`: a run as a page to look at.

use std::{io::Write, sync::Arc};

use anyhow::Result;
use rdv_dashboard::{Recording, Replay, Steps, replay_page};
use rdv_plan::Planner;
use rdv_proto::operator::Run;
use rdv_topology::Graph;

use crate::{output_file::OutputFile, terminal};

/// Without `steps`, it simulates the run again to find them.
pub fn write(
    mut file: OutputFile,
    graph: &Arc<Graph>,
    run: &Run,
    recording: &Recording,
    steps: Option<Steps>,
    command: String,
) -> Result<()> {
    if let moves @ 1.. = recording.moves_left_out() {
        let moves = terminal::count(moves, "move");
        terminal::note(format_args!(
            "note: the page leaves out {moves} in the middle of the run; --trace writes them all"
        ));
    }
    let steps =
        steps.unwrap_or_else(|| Steps::of_run(&Planner::new(graph.clone()), run, recording));
    let replay = Replay::new(run, recording, command).with_steps(run, steps);
    let page = replay_page(graph, None, &[replay])?;
    Ok(file.write_all(page.as_bytes())?)
}
