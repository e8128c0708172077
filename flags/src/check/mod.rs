//! The arguments of `rdv check`.

mod adversary;
mod size;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum, builder::Resettable};
use rdv_agent_runtime::host::Question;
use rdv_analysis::{Claims, Formula, Search, Starts};
use rdv_proto::operator::Settings;
use rdv_words::{Request, Topology};

pub use self::adversary::{Adversary, read_settings, row};
use crate::{
    host::host,
    input_file::is_script,
    interaction::RuleArgs,
    request::{RequestArgs, SearchArgs},
};

const EXAMPLES: &str = "\
Examples:
  rdv check ring:32 --labels 64
  rdv check all:5 --labels 4 --algorithm mine.rhai --all-ports
  rdv check all:5 --agents 1 --goal explore --boards --algorithm rotor.rhai --claim-time 2mD
  rdv check all:4 --agents n --starts together --goal disperse --algorithm mine.rhai --claim-rest 4m
  rdv check ring:6 --agents 2 --goal explore --algorithm mine.rhai --adversary links=1
  rdv check ring:8 --labels 4 --adversary stalls=2 --sample 1000
  rdv check all:4 --labels 4 homework/*.rhai --csv marks.csv";

#[derive(Args)]
#[command(
    after_help = EXAMPLES,
    mut_arg("labels", |arg| arg.required(false).required_unless_present("agents").help(
        "The adversary picks labels from 1 to L [default with --agents: their number]"
    )),
    mut_arg("seed", |arg| arg.requires(Resettable::Reset).help(
        "Which sample to draw, or without one the agents' random numbers [default: 0]"
    )),
    mut_arg("adversary", |arg| arg.help_heading("Adversary").help(
        "Try every schedule within powers such as links=1,stalls=2, or with --sample draw one for each \
         execution; the others are outages, holds=C, one-at-a-time, crashes=F and black-holes=B"
    )),
    mut_arg("max_rounds", |arg| arg.help(
        "Give up after round N; a search of all schedules is undecided if it finds new states later [default: \
         never; for a script or an adversary, a generous limit]"
    ))
)]
pub struct CheckArgs {
    #[command(flatten)]
    pub request: RequestArgs,
    /// More algorithms, such as homework/*.rhai; the result is then a table with a row for each
    #[arg(value_name = "ALGORITHM", help_heading = None, conflicts_with_all = ["max_cost", "html"])]
    algorithms: Vec<String>,
    #[command(flatten)]
    rules: RuleArgs,
    #[command(flatten)]
    search: SearchArgs,
    /// How many agents there are, or n for as many as each graph has nodes [default: 2]
    #[arg(long, value_name = "K", value_parser = parse_agents, help_heading = "Adversary")]
    agents: Option<Agents>,
    /// Where they start
    #[arg(
        long,
        value_name = "HOW",
        default_value = "distinct",
        help_heading = "Adversary"
    )]
    starts: StartsFlag,
    /// Try every way to number the ports
    #[arg(long, help_heading = "Adversary")]
    all_ports: bool,
    /// Find the worst memory in packed bytes for two agents that only meet too, by simulating every execution
    #[arg(long, help_heading = "Adversary")]
    memory: bool,
    /// Cut a search of all schedules when its states take SIZE, as in 512M or 4GiB [default: half of
    /// the available memory, at most 8GiB]
    #[arg(long, value_name = "SIZE", value_parser = size::parse_size, help_heading = "Adversary")]
    max_memory: Option<u64>,
    /// Fail if some execution takes more than ROUNDS: a number, or a formula in n, m, D, Delta, E, L and k
    #[arg(long, value_name = "ROUNDS", help_heading = "Adversary")]
    claim_time: Option<Formula>,
    /// Fail if some execution costs more than MOVES, which may be a formula too
    #[arg(long, value_name = "MOVES", help_heading = "Adversary")]
    claim_cost: Option<Formula>,
    /// Fail if some execution comes to rest after ROUND, which may be a formula too
    #[arg(long, value_name = "ROUND", help_heading = "Adversary")]
    claim_rest: Option<Formula>,
    /// Fail if some agent's memory holds more than BITS, which may be a formula too
    #[arg(long, value_name = "BITS", help_heading = "Adversary")]
    claim_memory: Option<Formula>,
    /// Print the result as JSON
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Write a row for each algorithm as CSV, to FILE or else to standard output
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-", conflicts_with_all = ["json", "html"], help_heading = "Output")]
    pub csv: Option<PathBuf>,
    /// Write a page that replays the worst cases, or the counterexample, to FILE
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub html: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq)]
enum Agents {
    Count(usize),
    AsNodes,
}

fn parse_agents(text: &str) -> Result<Agents, &'static str> {
    match text {
        "n" => Ok(Agents::AsNodes),
        _ => (text.parse().map(Agents::Count))
            .map_err(|_| "give a number, or n for as many agents as each graph has nodes"),
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum StartsFlag {
    /// Each on a node of its own
    Distinct,
    /// All on one node
    #[value(aliases = ["one", "same"])]
    Together,
    /// Anywhere
    Any,
}

impl CheckArgs {
    /// Reads the topology, and all scripts but the algorithm's.
    pub fn prepare(&self) -> Result<(Request, Adversary)> {
        let (mut request, claims) = (self.request()?, self.claims());
        let family = self.request.topology.load_family()?;
        if family.count() > 1 || request.search.all_ports {
            request.topology = Topology::Varying;
        }
        Ok((request, Adversary { family, claims }))
    }

    /// Reads the scripts of `--program`. It has a limit on memory if, and only if, all schedules are searched.
    fn request(&self) -> Result<Request> {
        let mut request = self.request.request(self.search());
        let enough_labels = request.search.agents.map(|agents| agents.max(2) as u64);
        request.model.labels = request.model.labels.or(enough_labels);
        request.settings = self.rules.added_to(Settings::default())?;
        let Search { seed, sample, .. } = request.search;
        let mut named = request.model.algorithm.iter().chain(&self.algorithms);
        ensure!(
            seed == 0
                || sample.is_some()
                || named.any(|it| is_script(it))
                || !request.settings.programs.is_empty(),
            "--seed changes nothing here: it needs --sample, or a script that calls random"
        );
        request.settings.seed = seed;
        // So that a wrong word or judge is an error, and not a row for each algorithm.
        let mut asks_often = false;
        if let Some(judge) = rdv_plan::request::settings(&request.settings)?.judge {
            let judge = rdv_plan::adversary::judge(&judge)?;
            judge.check()?;
            asks_often = judge.has(Question::Often);
        }
        let is_searched =
            sample.is_none() && (asks_often || !request.settings.adversary.is_empty());
        ensure!(
            is_searched || self.max_memory.is_none(),
            "--max-memory changes nothing here: it needs --adversary or a judge with `often`, and no --sample"
        );
        request.search.max_memory =
            is_searched.then(|| self.max_memory.unwrap_or_else(|| host().search_bytes()));
        Ok(request)
    }

    fn search(&self) -> Search {
        let mut search = self.search.search();
        (search.all_ports, search.memory) = (self.all_ports, self.memory);
        match self.agents {
            Some(Agents::Count(count)) => search.agents = Some(count),
            agents => search.as_many_agents_as_nodes = agents == Some(Agents::AsNodes),
        }
        search.starts = match self.starts {
            StartsFlag::Distinct => Starts::Distinct,
            StartsFlag::Together => Starts::Together,
            StartsFlag::Any => Starts::Any,
        };
        search
    }

    fn claims(&self) -> Claims {
        let mut claims = Claims::default();
        (claims.time, claims.cost) = (self.claim_time.clone(), self.claim_cost.clone());
        (claims.rest_round, claims.memory_bits) =
            (self.claim_rest.clone(), self.claim_memory.clone());
        claims
    }

    /// The algorithms, if the result is to be a table. `None` among them is the default one.
    pub fn rows(&self) -> Option<Vec<Option<String>>> {
        let named = self.request.model.algorithm.iter().chain(&self.algorithms);
        let named: Vec<_> = named.cloned().map(Some).collect();
        let is_table = !self.algorithms.is_empty() || self.csv.is_some();
        is_table.then(|| if named.is_empty() { vec![None] } else { named })
    }
}
