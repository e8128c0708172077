//! What `check`, `tradeoff` and `lower-bound` are asked.

use anyhow::Result;
use clap::Args;
use rdv_analysis::Search;
use rdv_plan::{Planner, Settings};
use rdv_words::Request;

use crate::{
    model::{ModelArgs, for_planner},
    topology::TopologyArgs,
};

#[derive(Args)]
#[command(
    mut_arg("labels", |arg| arg.required(true).help("The adversary picks labels from 1 to L")),
    mut_arg("max_rounds", |arg| arg.help(
        "Give up after round N [default: never; for a script, the longest delay + 4(L+8)E, or \
         later if it halts later]"
    ))
)]
pub struct RequestArgs {
    #[command(flatten)]
    pub topology: TopologyArgs,
    #[command(flatten)]
    pub model: ModelArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Adversary")]
pub struct SearchArgs {
    /// Try delays from 0 to ROUNDS [default: all that can matter, where they are within reach]
    #[arg(long, value_name = "ROUNDS")]
    max_delay: Option<u64>,
    /// Simulate N executions drawn at random, instead of covering all
    #[arg(long, value_name = "N")]
    sample: Option<u64>,
    /// Which sample to draw [default: 0]
    #[arg(long, requires = "sample")]
    seed: Option<u64>,
    /// Begin even if covering all executions looks hopeless, and try all delays that can matter
    #[arg(long, conflicts_with = "sample")]
    force: bool,
}

impl SearchArgs {
    pub fn search(&self) -> Search {
        let mut search = Search::default();
        (search.max_delay, search.sample) = (self.max_delay, self.sample);
        (search.seed, search.force) = (self.seed.unwrap_or(0), self.force);
        search
    }
}

impl RequestArgs {
    pub fn load(&self) -> Result<(Planner, Settings)> {
        let settings = for_planner(&self.model.settings()?)?;
        Ok((Planner::new(self.topology.load()?.into()), settings))
    }

    pub fn request(&self, search: Search) -> Request {
        Request {
            topology: self.topology.name(),
            model: self.model.typed(),
            settings: Default::default(),
            search,
        }
    }
}
