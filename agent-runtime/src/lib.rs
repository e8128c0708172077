//! The mobile agent: what it sees, what it does, and the form in which it travels.
//!
//! An [`Agent`] is a small state and a shared [`Program`], which joins an algorithm (when to
//! explore, when to wait) to an [`Exploration`] (which ports to take). The same agent runs in the
//! daemons, the simulator and the checker.
//!
//! This crate must never know a network, a clock or a node's identity. All that reaches an agent
//! is a [`View`] and, if it interacts, its [`Surroundings`].
//!
//! ```
//! use rdv_agent_runtime::{Action, Agent, Algorithm, Exploration, Label, Port, Program, Scheme};
//! use rdv_agent_runtime::{Timing, View};
//!
//! let cheap = Scheme::new(Algorithm::Cheap, 16, Timing::Simultaneous)?;
//! let program = Program::builtin(cheap, Exploration::ring(8));
//! let mut agent = Agent::new(&program, Label(3), 0);
//! let view = View { degree: 2, entry: None };
//! assert_eq!(agent.step(view)?, Action::Wait(14));
//!
//! let mut arrived = Agent::decode(&program, &agent.encode())?;
//! assert_eq!(arrived.step(view)?, Action::Move(Port(0)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg_attr(
    not(unix),
    allow(
        dead_code,
        unused_imports,
        reason = "some of it serves only child processes"
    )
)]

mod agent;
mod algorithm;
mod company;
mod decision;
mod error;
mod exploration;
mod external;
#[doc(hidden)]
pub mod itinerary;
mod judge;
pub mod limits;
mod look_ahead;
mod model;
mod program;
mod random;
mod readings;
mod script;
mod strategy;
mod surroundings;
mod touched;
mod wire;

pub use agent::Agent;
pub use algorithm::{Algorithm, Block, Guarantee, Schedule, Scheme, Timing};
pub use company::Other;
pub use error::{AlgorithmError, DecodeError, Failure};
pub use exploration::{Exploration, Map, uxs};
pub use model::{Action, Label, Port, Round, View};
pub use program::Program;
pub use strategy::{Custom, Decision, InteractiveStrategy, Situation, Strategy};
pub use surroundings::Surroundings;

/// What the simulator and the daemon need in order to run agents that interact. Not a stable interface.
#[doc(hidden)]
pub mod host {
    #[cfg(unix)]
    pub use crate::external::process::{
        AgentFile, end_idle_children, give_up_on_children, installed, use_wardens,
    };
    pub use crate::{
        agent::{Taken, Turn},
        company::Company,
        external::{
            AgentName, is_named_as_script,
            python::{Lineup, offer_debugger},
        },
        judge::{Judge, JudgedAgent, JudgedNode, Question, Scene},
        look_ahead::LookAhead,
        program::{Code, Interaction},
        random::Coins,
        readings::{Contents, read_in},
        script::{Board, json_of},
        surroundings::{Effects, Files},
        touched::Touched,
        wire::{memory_bits_in, memory_in},
    };
}
