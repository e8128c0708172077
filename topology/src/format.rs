//! The file formats.

/// A format in which a topology can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Node-link JSON, or the form of [`Graph::to_json`](crate::Graph::to_json).
    Json,
}
