//! Pictures of topologies and runs: an SVG, a replay page that is one file, and the live dashboard.
//!
//! It must never know more of a cluster than the operator's API tells, nor hold up a run. Layouts
//! are computed here; the pages draw them with the JavaScript in `assets`, which is embedded.
//!
//! ```
//! let graph = rdv_topology::load("hypercube:3", &Default::default())?.graph;
//! let picture = rdv_dashboard::svg(&graph)?;
//! assert_eq!(picture.matches("<circle").count(), 8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The live dashboard is the default feature `server`. The rest builds for `wasm32-unknown-unknown`.

// The server has limits and assets of its own, beside the others.
#![cfg_attr(not(feature = "server"), allow(dead_code))]

mod assets;
mod data;
mod error;
#[doc(hidden)]
pub mod internal;
mod layout;
mod limits;
mod page;
mod recording;
#[cfg(feature = "server")]
mod server;
mod steps;
mod svg;

pub use data::{Replay, TradeoffPoint};
pub use error::DashboardError;
pub use layout::check_size;
pub use page::{replay_page, tradeoff_page};
pub use recording::Recording;
#[cfg(feature = "server")]
pub use server::Dashboard;
#[doc(hidden)]
pub use steps::Steps;
pub use svg::svg;
