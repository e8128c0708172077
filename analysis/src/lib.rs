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
//!
//! # Your own agent
//!
//! Implement [`Strategy`](rdv_agent_runtime::Strategy), and whatever takes a plan can run it.
//!
//! ```
//! use rdv_agent_runtime::{Custom, Decision, Situation, Strategy};
//! use rdv_plan::{Choice, End, Planner, Settings};
//! use rdv_topology::{LoadOptions, load};
//!
//! /// Waits longer the larger its label is, and then explores once.
//! #[derive(Clone, Default)]
//! struct Patient {
//!     steps: u32,
//! }
//!
//! impl Strategy for Patient {
//!     fn step(&mut self, at: &Situation) -> Decision {
//!         self.steps += 1;
//!         match self.steps {
//!             1 => Decision::Wait(at.label.0 * at.exploration_rounds),
//!             2 => Decision::Explore,
//!             _ => Decision::Halt,
//!         }
//!     }
//! }
//!
//! let planner = Planner::new(load("ring:8", &LoadOptions::default())?.graph.into());
//! let mut settings = Settings::default();
//! settings.choice = Choice::Custom(Custom::new("patient", Patient::default()));
//!
//! let together = planner.plan(&settings, &["1@0".parse()?, "2@4".parse()?])?;
//! assert_eq!(rdv_analysis::simulate(&together).round.0, 11);
//!
//! // A delay makes both explore in the same rounds, one chasing the other.
//! let delayed = planner.plan(&settings, &["1@0+7".parse()?, "2@4".parse()?])?;
//! assert_eq!(rdv_analysis::simulate(&delayed).end, End::NotMet);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Agents that interact
//!
//! An [`InteractiveStrategy`](rdv_agent_runtime::InteractiveStrategy) also gets its surroundings:
//! the other agents on its node, the node's board and files, and coins.
//!
//! ```
//! use rdv_agent_runtime::{Custom, Decision, InteractiveStrategy, Port, Situation, Surroundings};
//! use rdv_plan::{Choice, Goal, Planner, Settings};
//! use rdv_topology::{LoadOptions, NodeId, load};
//!
//! /// Walks round a ring, and claims the first node that nobody has claimed.
//! #[derive(Clone)]
//! struct Settler;
//!
//! impl InteractiveStrategy for Settler {
//!     fn step(&mut self, at: &Situation, here: &mut Surroundings) -> Decision {
//!         if !here.board()["owner"].is_null() {
//!             return Decision::Leave(Port(0));
//!         }
//!         here.write("owner", at.label.0);
//!         Decision::Halt
//!     }
//! }
//!
//! let planner = Planner::new(load("ring:8", &LoadOptions::default())?.graph.into());
//! let mut settings = Settings::default();
//! settings.choice = Choice::Custom(Custom::interactive("settler", Settler));
//! (settings.goal, settings.boards) = (Goal::Disperse, true);
//!
//! let plan = planner.plan(&settings, &["4@0".parse()?, "5@0".parse()?, "6@0".parse()?])?;
//! let outcome = rdv_analysis::simulate(&plan);
//! assert_eq!(outcome.reached, Some(true));
//! assert_eq!(outcome.boards.json(NodeId(2))["owner"], 6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
pub mod limits;
pub mod lower_bound;
#[doc(hidden)]
pub mod reference;
mod rerun;
mod simulator;
mod tradeoff;

pub use check::{
    CheckError, Claims, Counterexample, Coverage, Cut, CutCause, Formula, FormulaError, Gauge,
    Loop, Mean, OnProgress, Report, Search, Starts, Witness, check, check_family,
    check_family_with, check_with,
};
pub use simulator::{simulate, simulate_with};
pub use tradeoff::{Curve, Point, tradeoff};
#[doc(hidden)]
pub use {
    rdv_model::Step,
    rerun::{Unrepeated, rerun},
    simulator::{simulate_attempts, simulate_steps, simulate_watched},
};
