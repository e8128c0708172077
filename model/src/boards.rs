//! All the boards of a run, and the limit on their sum.

use std::collections::BTreeMap;

use rdv_agent_runtime::host::Board;
use rdv_topology::NodeId;

/// All the boards of a run, packed. The clock holds them, and writes them with each checkpoint.
pub const MAX_BOARDS_BYTES: usize = 16 << 20;

/// The boards that are not empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Boards {
    boards: BTreeMap<NodeId, Board>,
    bytes: usize,
}

impl Boards {
    /// The board of `node` as a JSON object.
    pub fn json(&self, node: NodeId) -> serde_json::Value {
        self.get(node).to_json()
    }

    /// The nodes whose board is not empty, in order.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.boards.keys().copied()
    }

    #[doc(hidden)]
    pub fn get(&self, node: NodeId) -> Board {
        self.boards.get(&node).cloned().unwrap_or_default()
    }

    #[doc(hidden)]
    pub fn holds(&self, node: NodeId) -> bool {
        self.boards.contains_key(&node)
    }

    /// Returns the board that was there.
    #[doc(hidden)]
    pub fn set(&mut self, node: NodeId, board: Board) -> Board {
        self.bytes += board.packed().len();
        let before = match board.packed() {
            [] => self.boards.remove(&node),
            _ => self.boards.insert(node, board),
        };
        let before = before.unwrap_or_default();
        self.bytes -= before.packed().len();
        before
    }

    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The most bits that one of them has.
    #[doc(hidden)]
    pub fn largest_bits(&self) -> u64 {
        self.boards.values().map(Board::bits).max().unwrap_or(0)
    }

    /// Why the run fails, if this is how a round has left its boards. No one node can know the sum,
    /// so the round's steps stand, and the smallest label that wrote in it is named.
    #[doc(hidden)]
    pub fn overflow(&self) -> Option<String> {
        let limit = MAX_BOARDS_BYTES >> 20;
        (self.bytes > MAX_BOARDS_BYTES).then(|| {
            format!(
                "the boards of a run may hold {limit} MiB together; erase what is no longer needed"
            )
        })
    }
}

impl FromIterator<(NodeId, Board)> for Boards {
    fn from_iter<I: IntoIterator<Item = (NodeId, Board)>>(all: I) -> Boards {
        let mut boards = Boards::default();
        for (node, board) in all {
            boards.set(node, board);
        }
        boards
    }
}
