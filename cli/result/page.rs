//! `--html`: a run as a page to look at.

use std::io::Write;

use anyhow::Result;
use rdv_dashboard::{Recording, Replay, replay_page};
use rdv_proto::operator::Run;
use rdv_topology::Graph;

use crate::{output_file::OutputFile, terminal};

pub fn write(
    mut file: OutputFile,
    graph: &Graph,
    run: &Run,
    recording: &Recording,
    command: String,
) -> Result<()> {
    if let moves @ 1.. = recording.moves_left_out() {
        let moves = terminal::count(moves, "move");
        terminal::note(format_args!(
            "note: the page leaves out {moves} in the middle of the run; --trace writes them all"
        ));
    }
    let page = replay_page(graph, None, &[Replay::new(run, recording, command)])?;
    Ok(file.write_all(page.as_bytes())?)
}
