//! The agents that share a node in one round, as they see each other.

use std::{any::Any, sync::Arc};

use crate::{
    Action, Agent, Label, Port,
    agent::{CodeState, Turn},
    script::json_of,
};

/// Another agent on the same node.
#[derive(Clone)]
pub struct Other {
    label: Label,
    leaving: Option<Port>,
    halted: bool,
    code_state: CodeState,
}

impl Other {
    /// Its label.
    pub fn label(&self) -> Label {
        self.label
    }

    /// The port that it has chosen in this round; `None` if it stays, or has not acted yet.
    pub fn leaving(&self) -> Option<Port> {
        self.leaving
    }

    /// Whether it has halted, perhaps earlier in this round.
    pub fn halted(&self) -> bool {
        self.halted
    }

    /// Its memory, if it is a Rust agent of this type.
    pub fn strategy<S: Any>(&self) -> Option<&S> {
        match &self.code_state {
            CodeState::Custom(strategy) => strategy.memory().downcast_ref(),
            _ => None,
        }
    }

    /// Its `this` if it is a script, and otherwise an empty object.
    pub fn memory(&self) -> serde_json::Value {
        json_of(self.packed_memory())
    }

    pub(crate) fn packed_memory(&self) -> &[u8] {
        match &self.code_state {
            CodeState::Script(memory) => &memory.this,
            _ => &[],
        }
    }
}

/// All who were on a node at the end of the last round, by rising label. Its host keeps it up to
/// date while they take their turns.
#[derive(Clone, Default)]
pub struct Company(Option<Arc<Vec<Other>>>);

impl Company {
    /// Each agent comes with whether it has halted.
    pub fn of<'a>(agents: impl Iterator<Item = (&'a Agent, bool)>) -> Company {
        let other = |(agent, halted): (&Agent, bool)| Other {
            label: agent.label,
            leaving: None,
            halted,
            code_state: agent.code_state.clone(),
        };
        let mut all: Vec<Other> = agents.map(other).collect();
        all.sort_unstable_by_key(|other| other.label);
        Company((all.len() > 1).then(|| all.into()))
    }

    /// Shows those who act later in the round what `agent` has done.
    pub fn note(&mut self, agent: &Agent, turn: Turn, halted: bool) {
        let Some(all) = self.0.as_mut().map(Arc::make_mut) else {
            return;
        };
        if let Ok(index) = all.binary_search_by_key(&agent.label, |other| other.label) {
            let other = &mut all[index];
            (other.halted, other.code_state) = (halted, agent.code_state.clone());
            if let Action::Move(port) = turn.action {
                other.leaving = Some(port);
            }
        }
    }

    /// How many there are beside the agent that looks, which is one of them.
    pub(crate) fn count(&self) -> usize {
        self.0.as_ref().map_or(0, |all| all.len() - 1)
    }

    /// Number `index` of those beside `me`.
    pub(crate) fn other(&self, me: Label, index: usize) -> Option<&Other> {
        let all = self.0.as_ref()?;
        all.get(index + usize::from(all.get(index)?.label >= me))
    }
}
