//! What a run is for.

use std::{fmt, str::FromStr};

use crate::ParseError;

/// A run's goal, as `--goal` names it. With any but `Meet`, agents never become a party.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Goal {
    /// All agents are in one party.
    #[default]
    Meet,
    /// No agent will act again.
    Halt,
    /// The same, and all are on one node.
    Gather,
    /// The same, and no two are on one node.
    Disperse,
    /// Every node has had an agent on it.
    Explore,
}

const NAMES: [(&str, Goal); 5] = [
    ("meet", Goal::Meet),
    ("halt", Goal::Halt),
    ("gather", Goal::Gather),
    ("disperse", Goal::Disperse),
    ("explore", Goal::Explore),
];

impl Goal {
    #[doc(hidden)]
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMES.iter().map(|(name, _)| *name)
    }
}

impl FromStr for Goal {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Goal, ParseError> {
        let named = NAMES.iter().find(|(name, _)| *name == text);
        (named.map(|&(_, goal)| goal)).ok_or_else(|| ParseError::Goal(text.to_owned()))
    }
}

impl fmt::Display for Goal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = NAMES.iter().find(|(_, goal)| goal == self);
        f.pad(named.expect("every goal has a name").0)
    }
}
