//! A run as the command line would give it.

use rdv_plan::result::agent_words;
use rdv_proto::operator::Run;

use crate::{interaction_args::flags_of, model_args::ModelArgs, terminal};

/// The command that gives the same result with no cluster.
pub fn simulate_command(topology: &[String], readings: &[String], run: &Run) -> String {
    let mut model = ModelArgs::of(run);
    if model.max_cost.take().is_some() {
        model.algorithm = Some(run.algorithm.clone());
    }
    terminal::command(
        [
            vec!["simulate".to_owned()],
            topology.to_vec(),
            agent_words(run),
            model.words(),
            run.settings.iter().flat_map(flags_of).flatten().collect(),
            readings
                .iter()
                .filter(|_| run.reading_count > 0)
                .cloned()
                .collect(),
        ]
        .concat(),
    )
}
