//! A run as the command line would give it.

use rdv_plan::AgentSpec;
use rdv_proto::operator::{self, Run};

use crate::{model_args::ModelArgs, terminal};

/// A run's agents as the command line takes them.
pub fn agent_words(run: &Run) -> Vec<String> {
    let spec = |agent: &operator::AgentReport| AgentSpec {
        label: agent.label,
        node: agent.node.clone(),
        delay: agent.delay,
    };
    run.agents
        .iter()
        .map(|agent| spec(agent).to_string())
        .collect()
}

/// The command that gives the same result with no cluster.
pub fn simulate_command(topology: &[String], run: &Run) -> String {
    let mut model = ModelArgs::of(&run.settings.clone().unwrap_or_default());
    if model.max_cost.take().is_some() {
        model.algorithm = Some(run.algorithm.clone());
    }
    terminal::command(
        [
            vec!["simulate".to_owned()],
            topology.to_vec(),
            agent_words(run),
            model.words(),
        ]
        .concat(),
    )
}
