//! Users' own agents, in Rust.

use std::{fmt, sync::Arc};

use crate::{
    Failure, Label, Port,
    decision::{ask_until_time_passes, no_such_port},
};

/// An algorithm of your own, for the simulator and the checker.
///
/// Every agent of a run starts as a clone of one value, and `self` is its memory. To keep to the
/// model, decide from `self` and the [`Situation`] alone: no clock, randomness or shared state.
/// The documentation of `rdv-analysis` has a whole example.
pub trait Strategy: Clone + Send + Sync + 'static {
    /// Called whenever the agent is due.
    fn step(&mut self, situation: &Situation) -> Decision;
}

/// What a [`Strategy`] or a script knows when it is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Situation {
    /// The agent's label.
    pub label: Label,
    /// The label space L.
    pub labels: u64,
    /// The agent's own clock: 1 at its first action.
    pub round: u64,
    /// The number of ports of this node.
    pub degree: u32,
    /// The port of the last arrival, if there was one.
    pub entry: Option<Port>,
    /// E, the rounds that [`Decision::Explore`] takes.
    pub exploration_rounds: u64,
}

/// What a [`Strategy`] or a script does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decision {
    /// Leave by a port, which takes one round. A port that does not exist fails the run.
    Leave(Port),
    /// Stay for this many rounds. After 0 the agent is asked again in the same round.
    Wait(u64),
    /// Visit every node, in exactly E rounds.
    Explore,
    /// Stay for ever.
    Halt,
}

/// A named [`Strategy`] of any type.
#[derive(Clone)]
pub struct Custom {
    name: Arc<str>,
    first: Arc<dyn AnyStrategy>,
}

impl Custom {
    /// Every agent will start as a clone of `strategy`. Results and errors show `name`.
    pub fn new(name: &str, strategy: impl Strategy) -> Custom {
        Custom {
            name: name.into(),
            first: Arc::new(strategy),
        }
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn spawn(&self) -> Box<dyn AnyStrategy> {
        self.first.duplicate()
    }

    /// Asks one agent's copy of the strategy, and checks its decision.
    pub(crate) fn decide(
        &self,
        strategy: &mut dyn AnyStrategy,
        situation: &Situation,
    ) -> Result<Decision, Failure> {
        let fail = |cause: String| Failure::new(format!("{}: {cause}", self.name));
        let ask = || match strategy.decide(situation) {
            Decision::Leave(port) if port.0 >= situation.degree => {
                Err(fail(no_such_port(port.0.into(), situation.degree)))
            }
            decision => Ok(decision),
        };
        ask_until_time_passes(ask, fail)
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Custom").field(&self.name).finish()
    }
}

impl PartialEq for Custom {
    fn eq(&self, other: &Custom) -> bool {
        Arc::ptr_eq(&self.first, &other.first)
    }
}

impl Eq for Custom {}

/// [`Strategy`] as a trait object, which `Clone` prevents it from being itself.
pub(crate) trait AnyStrategy: Send + Sync {
    fn decide(&mut self, situation: &Situation) -> Decision;
    fn duplicate(&self) -> Box<dyn AnyStrategy>;
}

impl<S: Strategy> AnyStrategy for S {
    fn decide(&mut self, situation: &Situation) -> Decision {
        self.step(situation)
    }

    fn duplicate(&self) -> Box<dyn AnyStrategy> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn AnyStrategy> {
    fn clone(&self) -> Self {
        (**self).duplicate()
    }
}
