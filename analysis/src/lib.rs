//! Runs agents in one process: the simulator, and the adversary that is built on it.
//!
//! This crate must never know the network. What it computes is what real daemons must give.
//!
//! ```
//! use rdv_plan::{Planner, Settings};
//! use rdv_topology::{LoadOptions, load};
//!
//! let planner = Planner::new(load("ring:8", &LoadOptions::default())?.graph.into());
//! let plan = planner.plan(&Settings::default(), &["5@0".parse()?, "12@5+4".parse()?])?;
//! let outcome = rdv_analysis::simulate(&plan);
//! assert!(matches!(outcome.end, rdv_plan::End::Met { .. }));
//! assert!(Some(outcome.time) <= plan.bound().time);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod reference;
mod simulator;

pub use simulator::{simulate, simulate_with};
