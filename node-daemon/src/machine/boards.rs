//! How a board comes to this node, and how it goes.

use rdv_agent_runtime::host::Board;
use rdv_proto::{
    Epoch, RunId,
    cluster::{self, Report},
};

use super::Node;

impl Node {
    pub(super) fn place_board(&mut self, board: cluster::Board) {
        let (run, epoch) = (RunId(board.run), Epoch(board.epoch));
        if let Some(hosted) = self.host(run, epoch) {
            hosted.board = Board::from_packed(&board.packed);
            self.tidy(run);
            self.report_board(run, epoch);
        }
    }

    /// The clock answers for an epoch that is over by having it dropped.
    pub(super) fn remind_of_boards(&mut self) {
        let held = self
            .runs
            .iter()
            .filter(|(_, hosted)| !hosted.board.packed().is_empty());
        for (run, epoch) in held
            .map(|(run, hosted)| (*run, hosted.epoch))
            .collect::<Vec<_>>()
        {
            self.report_board(run, epoch);
        }
    }

    fn report_board(&mut self, run: RunId, epoch: Epoch) {
        self.send_report(Report {
            board: Some(cluster::Board {
                run: run.0,
                epoch: epoch.0,
                packed: Vec::new(),
            }),
            ..Default::default()
        });
    }
}
