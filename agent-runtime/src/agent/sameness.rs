//! When two agents are in the same state, and how a search makes more of them so.

use std::{
    hash::{Hash, Hasher},
    sync::Arc,
};

use super::{Agent, CodeState};
use crate::{Label, program::Code};

/// The clock of an agent whose round is hidden. No run gets there, and adding to it changes nothing.
pub(crate) const HIDDEN_ROUND: u64 = u64::MAX;

impl Agent {
    /// For a search, in which the round would keep states from recurring. From now on a step that
    /// reads it fails. It does nothing to an agent whose reading could not be seen.
    #[doc(hidden)]
    pub fn hide_round(&mut self) {
        let can_tell = match self.program.code_of(self.label) {
            Code::Script(_) => true,
            Code::External(external) => external.is_python(),
            Code::Custom(custom) => custom.is_comparable(),
            Code::Builtin(_) => false,
        };
        self.clock = if can_tell { HIDDEN_ROUND } else { self.clock };
    }

    /// Whether [`Agent::hide_round`] has done something.
    #[doc(hidden)]
    pub fn has_hidden_round(&self) -> bool {
        self.clock == HIDDEN_ROUND
    }

    /// The rounds that it has counted, if it counts any, and the random numbers that it has drawn.
    #[doc(hidden)]
    pub fn counters(&self) -> (Option<u64>, u64) {
        let counts = !(self.has_hidden_round() || matches!(self.code_state, CodeState::Builtin(_)));
        (counts.then_some(self.clock), self.draws)
    }

    /// For a search: the same state under another label, which must run the same code of a user's.
    #[doc(hidden)]
    #[must_use]
    pub fn relabelled(&self, label: Label) -> Agent {
        Agent {
            label,
            ..self.clone()
        }
    }

    /// For a search: no later action depends on how much it has printed.
    #[doc(hidden)]
    pub fn forget_prints(&mut self) {
        if let CodeState::Script(memory) = &mut self.code_state {
            memory.printed = 0;
        }
    }

    /// All that its next steps depend on, but for its program and a strategy's memory.
    fn state(&self) -> impl Eq + Hash {
        let Agent {
            program: _,
            label,
            walk,
            position,
            clock,
            draws,
            code_state,
            blocked,
            retries,
            walk_before_leaving: _,
        } = self;
        let memory = match code_state {
            CodeState::Script(memory) => Some((&memory.this, memory.printed)),
            CodeState::Builtin(_) | CodeState::Custom(_) => None,
        };
        (
            label, walk, position, clock, draws, memory, blocked, retries,
        )
    }
}

impl PartialEq for Agent {
    fn eq(&self, other: &Agent) -> bool {
        let has_same_strategy = match (&self.code_state, &other.code_state) {
            (CodeState::Custom(ours), CodeState::Custom(theirs)) => ours.equals(&**theirs),
            _ => true,
        };
        has_same_strategy
            && Arc::ptr_eq(&self.program, &other.program)
            && self.state() == other.state()
    }
}

impl Eq for Agent {}

impl Hash for Agent {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.state().hash(hasher);
        if let CodeState::Custom(strategy) = &self.code_state {
            strategy.hash_into(hasher);
        }
    }
}
