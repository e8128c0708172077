//! What can go wrong with a picture or the dashboard.

use crate::limits::{MAX_AGENTS, MAX_LINKS, MAX_NODES};

/// A picture cannot be drawn, or the dashboard cannot be served.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DashboardError {
    /// The graph is past the limits of a picture.
    #[error(
        "a graph of {nodes} nodes and {links} links is too large to draw; \
         the limits are {MAX_NODES} nodes and {MAX_LINKS} links"
    )]
    #[allow(missing_docs)]
    TooLarge { nodes: usize, links: usize },
    /// The run has more agents than a page can show.
    #[error(
        "a replay shows at most {MAX_AGENTS} agents, not {0}; \
         use fewer, or `rdv simulate` without --html, whose --trace FILE writes the moves of any number"
    )]
    TooManyAgents(usize),
    /// The address or the token is unusable.
    #[cfg(feature = "server")]
    #[error(transparent)]
    Config(#[from] rdv_transport::TransportError),
    /// A certificate or key is unusable.
    #[error("cannot use {}: {cause}", path.display())]
    #[allow(missing_docs)]
    Tls {
        path: std::path::PathBuf,
        cause: String,
    },
    /// The system refused a thread or a socket.
    #[error("the dashboard cannot start")]
    Start(#[from] std::io::Error),
}
