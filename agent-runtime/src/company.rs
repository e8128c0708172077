//! The agents that share a node in one round, as they see each other.

use std::{any::Any, cmp::Ordering, sync::Arc};

use crate::{
    Action, Agent, Label, Port,
    agent::{CodeState, Turn},
    program::Interaction,
    script::{Board, is_empty_memory, json_of},
    strategy::AnyStrategy,
};

/// Another agent on the same node.
#[derive(Clone)]
pub struct Other {
    true_label: Label,
    shown_label: Label,
    leaving: Option<Port>,
    halted: bool,
    blocked: Option<Port>,
    entry: Option<Port>,
    memory: Arc<[u8]>,
    strategy: Option<Arc<dyn AnyStrategy>>,
}

impl Other {
    /// Its label; 0 with `--anonymous`.
    pub fn label(&self) -> Label {
        self.shown_label
    }

    /// The port that it has chosen in this round, even if that move will fail. `None` if it stays or
    /// has not acted yet, and with `--snapshot`.
    pub fn leaving(&self) -> Option<Port> {
        self.leaving
    }

    /// Whether it has halted, perhaps earlier in this round.
    pub fn halted(&self) -> bool {
        self.halted
    }

    /// The port, if its last action before this round was a move that failed.
    pub fn blocked(&self) -> Option<Port> {
        self.blocked
    }

    /// The port by which it arrived, if it has ever moved.
    pub fn entry(&self) -> Option<Port> {
        self.entry
    }

    /// Its memory, if it is a Rust agent of this type.
    pub fn strategy<S: Any>(&self) -> Option<&S> {
        self.strategy.as_ref()?.memory().downcast_ref()
    }

    /// Its `this` if it is a script, and otherwise an empty object.
    pub fn memory(&self) -> serde_json::Value {
        json_of(self.packed_memory())
    }

    pub(crate) fn packed_memory(&self) -> &Arc<[u8]> {
        &self.memory
    }

    fn show_memory_of(&mut self, agent: &Agent) {
        match &agent.code_state {
            CodeState::Script(memory) => self.memory = memory.this.clone(),
            CodeState::Custom(strategy) => self.strategy = Some(strategy.clone()),
            CodeState::Builtin(_) => {}
        }
    }

    fn compare_looks(&self, other: &Other) -> Ordering {
        self.looks().cmp(&other.looks())
    }

    /// All that an anonymous agent can see of it.
    fn looks(&self) -> impl Ord {
        let memory = Some(&*self.memory).filter(|it| !is_empty_memory(it));
        (memory, self.leaving, self.halted, self.blocked, self.entry)
    }
}

/// All who were on a node at the end of the last round. Its host keeps it up to date while they take
/// their turns.
#[derive(Clone, Default)]
pub struct Company(Option<Arc<Several>>);

#[derive(Clone)]
struct Several {
    /// By rising label or, if they are anonymous, by their looks.
    all: Vec<Other>,
    rules: Interaction,
    /// As it was when the round began.
    board: Board,
    plain_turns: u32,
}

impl Company {
    /// As a round begins. Each agent comes with whether it has halted, and with its entry port.
    pub fn of<'a>(
        agents: impl Iterator<Item = (&'a Agent, bool, Option<Port>)>,
        board: Board,
    ) -> Company {
        let (mut all, mut rules) = (Vec::new(), Interaction::default());
        for (agent, halted, entry) in agents {
            rules = agent.program.interaction;
            let mut other = Other {
                true_label: agent.label,
                shown_label: rules.shown(agent.label),
                leaving: None,
                halted,
                blocked: agent.blocked,
                entry,
                memory: Arc::default(),
                strategy: None,
            };
            other.show_memory_of(agent);
            all.push(other);
        }
        all.sort_unstable_by_key(|other| other.true_label);
        if rules.anonymous {
            all.sort_by(Other::compare_looks);
        }
        let plain_turns = 0;
        Company((all.len() > 1).then(|| {
            Arc::new(Several {
                all,
                rules,
                board,
                plain_turns,
            })
        }))
    }

    /// Shows those who act later in the round what `agent` has done, unless they see a snapshot.
    pub fn note(&mut self, agent: &Agent, turn: Turn, halted: bool) {
        let place = self.place_of(agent.label);
        let Some((several, place)) = self.0.as_mut().filter(|it| !it.rules.snapshot).zip(place)
        else {
            return;
        };
        let several = Arc::make_mut(several);
        let other = &mut several.all[place];
        other.halted = halted;
        other.show_memory_of(agent);
        if let Action::Move(port) = turn.action {
            other.leaving = Some(port);
        }
        several.plain_turns += u32::from(halted == (turn == Action::Halt.into()));
        if several.rules.anonymous {
            several.put_in_order(place);
        }
    }

    /// Whether those who act later in the round see what the earlier ones have done.
    pub(crate) fn sees_turns(&self) -> bool {
        self.0.as_ref().is_some_and(|it| !it.rules.snapshot)
    }

    /// How many of the turns that it shows could be told from their decisions alone. Of any other,
    /// only the host knew that it never ends.
    pub(crate) fn plain_turns(&self) -> u32 {
        self.0.as_ref().map_or(0, |it| it.plain_turns)
    }

    /// The agent that looks is among them, unless it is alone.
    pub(crate) fn all(&self) -> &[Other] {
        self.0.as_ref().map_or(&[], |it| &it.all)
    }

    /// The board that they see, if they do not see each other's writes.
    pub(crate) fn snapshot(&self) -> Option<&Board> {
        self.0
            .as_ref()
            .filter(|it| it.rules.snapshot)
            .map(|it| &it.board)
    }

    pub(crate) fn place_of(&self, label: Label) -> Option<usize> {
        let Several { all, rules, .. } = self.0.as_deref()?;
        match rules.anonymous {
            true => all.iter().position(|other| other.true_label == label),
            false => all
                .binary_search_by_key(&label, |other| other.true_label)
                .ok(),
        }
    }

    /// How many there are beside the agent that looks, which is one of them.
    pub(crate) fn count(&self) -> usize {
        self.0.as_ref().map_or(0, |it| it.all.len() - 1)
    }

    /// Number `index` of those beside the one at `own_place`.
    pub(crate) fn other(&self, own_place: usize, index: usize) -> Option<&Other> {
        self.0
            .as_ref()?
            .all
            .get(index + usize::from(index >= own_place))
    }
}

impl Several {
    /// Moves the one at `place`, whose looks have changed, no further than it must.
    fn put_in_order(&mut self, place: usize) {
        let (before, after) = (&self.all[..place], &self.all[place + 1..]);
        let order = |other: &Other| other.compare_looks(&self.all[place]);
        let first = before.partition_point(|it| order(it).is_le());
        let passed = after.partition_point(|it| order(it).is_lt());
        match passed {
            0 => self.all[first..=place].rotate_right(1),
            _ => self.all[place..=place + passed].rotate_left(1),
        }
    }
}
