//! A run as the command line would give it.

use rdv_plan::result::agent_words;
use rdv_proto::operator::{Run, Script, settings::Choice};

use crate::{input_file::as_typed, interaction_args::flags_of, model_args::ModelArgs, terminal};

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

impl ModelArgs {
    /// The flags that a run was launched with.
    pub fn of(run: &Run) -> Self {
        let settings = run.settings.clone().unwrap_or_default();
        let (algorithm, max_cost) = match &settings.choice {
            Some(Choice::Algorithm(name) | Choice::Script(Script { name, .. })) => {
                (Some(as_typed(name)), None)
            }
            Some(Choice::MaxCost(moves)) => (None, Some(*moves)),
            None => (None, None),
        };
        Self {
            algorithm,
            max_cost,
            labels: settings.labels,
            simultaneous: settings.simultaneous,
            parachute: rdv_plan::result::settings(run).agents_start_absent(),
            explore: Some(settings.explore.clone()).filter(|explore| !explore.is_empty()),
            max_rounds: settings.max_rounds,
        }
    }

    /// The flags again, for a command that replays a run.
    pub fn words(&self) -> Vec<String> {
        self.flags().concat()
    }

    /// Each flag that is given, with its value if it takes one.
    pub fn flags(&self) -> Vec<Vec<String>> {
        let number = |value: Option<u64>| value.map(|value| value.to_string());
        let valued = [
            ("--algorithm", self.algorithm.clone()),
            ("--max-cost", number(self.max_cost)),
            ("--labels", number(self.labels)),
            ("--explore", self.explore.clone()),
            ("--max-rounds", number(self.max_rounds)),
        ];
        let switches = [
            ("--simultaneous", self.simultaneous),
            ("--parachute", self.parachute),
        ];
        let valued = valued.map(|(flag, value)| Some(vec![flag.to_owned(), value?]));
        let switches = switches.map(|(flag, on)| on.then(|| vec![flag.to_owned()]));
        valued.into_iter().chain(switches).flatten().collect()
    }
}
