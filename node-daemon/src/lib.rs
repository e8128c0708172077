//! The daemon of one node: its ports, its residents, their migration, and the meeting rule.
//!
//! It must never know the topology, or its own or a neighbour's name. The rules are a pure state
//! machine in `machine`; `shell` only moves its messages.
//!
//! ```no_run
//! # async fn serve() -> Result<(), rdv_transport::TransportError> {
//! let config = rdv_node_daemon::NodeConfig::read("node.toml".as_ref())?;
//! let listener = config.server.bind()?;
//! rdv_node_daemon::serve(config, listener, std::future::pending()).await
//! # }
//! ```

mod config;
mod limits;
#[doc(hidden)]
pub mod machine;
mod shell;

pub use config::{AgentConfig, NodeConfig, PortConfig};
pub use shell::serve;
