//! A run's scripts and boards, round by round.

use rdv_plan::result::{self, last_step_round};
use rdv_proto::operator::{Outcome, Run};
use serde::Serialize;

use super::{
    Big,
    source::{failure_line, source_of},
};
use crate::{
    Steps,
    steps::{Cut, Decision, Doing, State, state_of},
};

/// Memories and boards are indices into `states`.
#[derive(Debug, Serialize)]
pub struct Scripts {
    /// The name of each different script or agent's file, and its text if that is to be had.
    sources: Vec<(String, Option<String>)>,
    /// In the order of the run's agents; `None` for a built-in algorithm.
    agents: Vec<Option<ScriptedAgent>>,
    /// A node, and its board from each of some rounds on.
    boards: Vec<(u32, Vec<(Big, usize)>)>,
    states: Vec<State>,
    cut: Option<Missing>,
}

#[derive(Debug, Serialize)]
struct ScriptedAgent {
    source: usize,
    /// The round, what it decided on, the line, and the memory.
    decisions: Vec<(Big, Doing, Option<u32>, usize)>,
}

/// The steps after a round are missing.
#[derive(Debug, Serialize)]
struct Missing {
    after: Big,
    why: Cut,
    end: Option<End>,
}

/// What the result says of the last round.
#[derive(Debug, Serialize)]
struct End {
    memories: Vec<Option<State>>,
    /// By the node's name.
    boards: Vec<(String, State)>,
}

impl Scripts {
    /// `None` if the run has neither a script nor a filled board.
    pub fn of(run: &Run, mut steps: Steps) -> Option<Scripts> {
        let cut = steps.cut.filter(|(after, _)| *after < last_step_round(run));
        let until = cut.map_or(last_step_round(run), |(after, _)| after);
        let (settings, mut choices, mut sources) = (result::settings(run), Vec::new(), Vec::new());
        let agents = run.agents.iter().map(|agent| {
            let choice = settings.choice_of(agent.label);
            if !choices.contains(&choice) {
                sources.push(source_of(choice)?);
                choices.push(choice);
            }
            let source = choices.iter().position(|known| *known == choice)?;
            let decisions = steps.decisions.remove(&agent.label).unwrap_or_default();
            let failure = (run.failure.as_ref()).filter(|it| it.label == Some(agent.label));
            let line = |it: &Decision| match it.doing {
                Doing::Failed => failure_line(&failure?.cause, &sources[source].0),
                _ => it.line,
            };
            let decisions = (decisions.iter().filter(|it| it.round <= until))
                .map(|it| (Big(it.round), it.doing, line(it), it.memory))
                .collect();
            Some(ScriptedAgent { source, decisions })
        });
        let agents = agents.collect();
        let boards = steps.boards.iter().map(|(&node, changes)| {
            let shown = changes.iter().filter(|(round, _)| *round <= until);
            (node, shown.map(|&(at, state)| (Big(at), state)).collect())
        });
        (!sources.is_empty() || !steps.boards.is_empty()).then(|| Scripts {
            sources,
            agents,
            boards: boards.collect(),
            states: steps.states,
            cut: cut.map(|(after, why)| Missing {
                after: Big(after),
                why,
                end: End::of(run),
            }),
        })
    }

    pub fn last_decision_round(&self) -> Option<u64> {
        let lasts = (self.agents.iter().flatten()).filter_map(|it| it.decisions.last());
        lasts.map(|(round, ..)| round.0).max()
    }
}

impl End {
    fn of(run: &Run) -> Option<End> {
        let state = |json: &String| state_of(json.parse().unwrap_or_default());
        (!run.abridged && run.outcome() != Outcome::Running).then(|| End {
            memories: (run.agents.iter())
                .map(|agent| agent.memory.as_ref().map(state))
                .collect(),
            boards: (run.boards.iter())
                .map(|board| (board.node.clone(), state(&board.json)))
                .collect(),
        })
    }
}
