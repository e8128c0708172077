//! The checker, the trade-off curve and the lower bounds.

mod agents;
mod brute_force;
mod check;
mod delays;
mod families;
mod lower_bounds;
mod memory;
mod shared;
mod tradeoff;

use rdv_analysis::{CheckError, Report, Search, Starts};
use rdv_plan::{AgentSpec, Choice, Planner, Settings};

use crate::cases::planner;

/// The arguments of `rdv check`.
struct Request {
    planner: Planner,
    settings: Settings,
    search: Search,
}

fn request(line: &str) -> Request {
    let mut words = line.split_whitespace();
    let planner = planner(words.next().unwrap());
    let (mut settings, mut search) = (Settings::default(), Search::default());
    while let Some(word) = words.next() {
        let mut value = || words.next().unwrap();
        match word {
            "--algorithm" => settings.choice = Choice::Builtin(value().parse().unwrap()),
            "--explore" => settings.explore = value().parse().unwrap(),
            "--labels" => settings.labels = value().parse().ok(),
            "--max-rounds" => settings.max_rounds = value().parse().ok(),
            "--simultaneous" => settings.simultaneous = true,
            "--parachute" => settings.parachute = true,
            "--max-delay" => search.max_delay = value().parse().ok(),
            "--sample" => search.sample = value().parse().ok(),
            "--seed" => search.seed = value().parse().unwrap(),
            "--claim-cost" => search.claim.cost = value().parse().ok(),
            "--claim-time" => search.claim.time = value().parse().ok(),
            "--agents" => search.agents = value().parse().ok(),
            "--together" => search.starts = Starts::Together,
            "--anywhere" => search.starts = Starts::Any,
            "--all-ports" => search.all_ports = true,
            "--memory" => search.memory = true,
            "--goal" => settings.goal = value().parse().unwrap(),
            "--boards" => settings.boards = true,
            other => panic!("no flag {other}"),
        }
    }
    Request {
        planner,
        settings,
        search,
    }
}

impl Request {
    fn with(mut self, choice: Choice) -> Request {
        self.settings.choice = choice;
        self
    }

    fn try_check(&self) -> Result<Report, CheckError> {
        rdv_analysis::check(&self.planner, &self.settings, &self.search)
    }

    fn check(&self) -> Report {
        self.try_check().unwrap()
    }
}

fn words(agents: Vec<AgentSpec>) -> String {
    format!("{} {}", agents[0], agents[1])
}

/// All that a check finds, in a form that can be compared.
#[derive(Debug, PartialEq)]
struct Findings {
    all_met: bool,
    time: Option<(u64, String)>,
    cost: Option<(u64, String)>,
    counterexample: Option<String>,
}

fn findings(report: &Report) -> Findings {
    let [time, cost] = [&report.worst_time, &report.worst_cost].map(|worst| {
        worst
            .as_ref()
            .map(|worst| (worst.value, words(worst.agents())))
    });
    let counterexample = report
        .counterexample
        .as_ref()
        .map(|found| words(found.agents()));
    Findings {
        all_met: report.all_met,
        time,
        cost,
        counterexample,
    }
}

fn worst(report: &Report) -> (u64, u64) {
    let Findings { time, cost, .. } = findings(report);
    (time.unwrap().0, cost.unwrap().0)
}

/// All of these seeds or, with `RDV_SLICE=N`, one of 120 slices. CI takes the next at each commit.
fn slice_of(seeds: std::ops::Range<u64>) -> impl Iterator<Item = u64> {
    let slice = std::env::var("RDV_SLICE").map(|it| it.parse::<u64>().unwrap());
    seeds.filter(move |seed| slice.as_ref().ok().is_none_or(|it| it % 120 == seed % 120))
}
