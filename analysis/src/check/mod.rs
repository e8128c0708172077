//! The adversary: it picks labels, start nodes and delays so as to do the most harm.
//!
//! Two agents that only seek each other are covered without simulating them (`space`, `exact`), and
//! any others by simulating each execution (`choices`, `simulated`). `search` tries every schedule of an
//! adversary that acts in each round. `family` does any of these for many graphs and port numberings.

mod choices;
mod claims;
mod delays;
mod error;
pub(crate) mod exact;
mod family;
mod findings;
mod formula;
mod lone_walks;
mod numberings;
pub(crate) mod replay;
mod report;
mod sample;
mod search;
mod simulated;
pub(crate) mod space;
mod tally;

use std::borrow::Cow;

use rdv_agent_runtime::host::Touched;
use rdv_plan::{Bound, Choice, Planner, Settings, schedule};
use rdv_topology::{Family, Graph};

pub use claims::Claims;
pub use error::CheckError;
pub use formula::{Formula, FormulaError};
pub use report::{Counterexample, Coverage, Cut, CutCause, Loop, Mean, Report, Witness};
pub use search::Gauge;
use space::{Space, largest_component};

/// Which executions the adversary tries. The default is all that can matter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Search {
    /// Try the delays from 0 to this one, in place of the default range.
    pub max_delay: Option<u64>,
    /// Simulate only this many executions, drawn at random. With [`Settings::adversary`], each
    /// then has one schedule, in place of all.
    pub sample: Option<u64>,
    /// Fixes the sample.
    pub seed: u64,
    /// A time and a cost that no execution may exceed, besides the proven ones.
    pub claim: Bound,
    /// The same for [`Outcome::rest_round`](rdv_plan::Outcome::rest_round),
    pub claim_rest_round: Option<u64>,
    /// and for [`Outcome::memory_bits`](rdv_plan::Outcome::memory_bits).
    pub claim_memory_bits: Option<u64>,
    /// Begin an exact check even if it looks hopeless, and do not shorten its default range.
    pub force: bool,
    /// How many agents there are; by default two.
    pub agents: Option<usize>,
    /// In place of `agents`: as many as each graph's largest component has nodes. The labels then go
    /// up to that number, unless [`Settings::labels`] is set.
    pub as_many_agents_as_nodes: bool,
    /// Where they may start.
    pub starts: Starts,
    /// Try every way to number the ports.
    pub all_ports: bool,
    /// Simulate every execution even where that is not needed, to find [`Report::worst_memory`].
    pub memory: bool,
    /// The bytes that a search of all schedules may take, on all threads together. By default
    /// [`DEFAULT_SEARCH_BYTES`](crate::limits::DEFAULT_SEARCH_BYTES).
    pub max_memory: Option<u64>,
}

/// Where the adversary may start the agents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Starts {
    /// On different nodes. With parachutes, only those that appear in the same round must be.
    #[default]
    Distinct,
    /// All on one node.
    Together,
    /// Anywhere.
    Any,
}

impl Search {
    fn agents(&self) -> usize {
        self.agents.unwrap_or(2)
    }

    /// How many agents are placed on `graph`.
    #[doc(hidden)]
    pub fn agents_on(&self, graph: &Graph) -> Result<usize, CheckError> {
        match self.as_many_agents_as_nodes {
            true => Ok(largest_component(graph)?.len()),
            false => Ok(self.agents()),
        }
    }

    /// With the numbers of agents and of labels that hold on `graph`.
    fn on<'a>(
        &self,
        graph: &Graph,
        settings: &'a Settings,
    ) -> Result<(Search, Cow<'a, Settings>), CheckError> {
        let (mut search, mut settings) = (*self, Cow::Borrowed(settings));
        if std::mem::take(&mut search.as_many_agents_as_nodes) {
            let nodes = self.agents_on(graph)?;
            search.agents = Some(nodes);
            settings.to_mut().labels.get_or_insert(nodes as u64);
        }
        Ok((search, settings))
    }

    /// Whether there are two agents, and each walks as it would alone until they meet.
    fn is_of_lone_pairs(&self, settings: &Settings) -> bool {
        // No `..`: a new part of the search must not compile until the exact check allows for it.
        let Search {
            agents,
            as_many_agents_as_nodes,
            starts,
            memory,
            max_delay: _,
            sample: _,
            seed: _,
            claim: _,
            claim_rest_round: _,
            claim_memory_bits: _,
            force: _,
            max_memory: _,
            all_ports: _,
        } = *self;
        agents.is_none_or(|it| it == 2)
            && !as_many_agents_as_nodes
            && starts == Starts::Distinct
            && !memory
            && settings.leaves_agents_alone()
    }

    /// Refuses what does not fit `settings`, and gives the size of the label space.
    fn validate(&self, settings: &Settings) -> Result<u64, CheckError> {
        let labels = settings.labels.ok_or(CheckError::NoLabels)?;
        if schedule::events(&settings.schedule).next().is_some() {
            return Err(CheckError::GivenSchedule);
        }
        if settings.simultaneous && self.max_delay.is_some_and(|delay| delay > 0) {
            return Err(CheckError::DelayWithSimultaneous);
        }
        if self.sample == Some(0) {
            return Err(CheckError::EmptySample);
        }
        Ok(labels)
    }
}

/// A callback that is told, from any thread, what share of the work is done, from 0 to 1.
pub type OnProgress<'a> = &'a (dyn Fn(f64) + Sync);

/// Finds the worst time, the worst cost and the smallest counterexample for agents with
/// labels up to `settings.labels`, in the largest component of the graph.
///
/// It uses the current rayon pool, whose size does not change the result.
///
/// ```
/// use rdv_analysis::{Search, check, simulate};
/// use rdv_plan::{Planner, Settings};
/// use rdv_topology::{LoadOptions, load};
///
/// let planner = Planner::new(load("grid:3x3", &LoadOptions::default())?.graph.into());
/// let mut settings = Settings::default();
/// settings.labels = Some(100);
/// let report = check(&planner, &settings, &Search::default())?;
/// assert!(report.holds());
///
/// let slowest = report.worst_time.unwrap();
/// assert_eq!(simulate(&slowest.plan).time, slowest.value);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn check(
    planner: &Planner,
    settings: &Settings,
    search: &Search,
) -> Result<Report, CheckError> {
    check_with(planner, settings, search, &|_| {})
}

/// Like [`check`], but reports its progress.
pub fn check_with(
    planner: &Planner,
    settings: &Settings,
    search: &Search,
    on_progress: OnProgress,
) -> Result<Report, CheckError> {
    let (search, settings) = search.on(planner.graph(), settings)?;
    check_graph(planner, &settings, &search, on_progress, &Gauge::default())
}

fn check_graph(
    planner: &Planner,
    settings: &Settings,
    search: &Search,
    on_progress: OnProgress,
    gauge: &Gauge,
) -> Result<Report, CheckError> {
    let mut draws_coins = always_draws_coins(settings);
    if search.is_of_lone_pairs(settings) && !search.all_ports {
        let space = Space::new(planner, settings, search)?;
        let has_tossed = || space.plan.program().touched().has(Touched::COINS);
        // A sample draws the coins too, and there is then no one lone walk to follow.
        let follows_walks = || search.sample.is_none() || !(draws_coins || has_tossed());
        if follows_walks() {
            let report = run(&space, on_progress)?;
            if follows_walks() {
                return report.conclude(false);
            }
        }
        draws_coins = true;
    }
    let (family, claims) = (&Family::of(planner.graph().clone()), &Claims::default());
    family::check(
        family,
        settings,
        search,
        claims,
        draws_coins,
        (on_progress, gauge),
    )
}

/// Whether a sample draws coins before any step has asked for one. Its executions and its means
/// must stay the same for these agents, and the same seed draws the adversary's schedule.
fn always_draws_coins(settings: &Settings) -> bool {
    let mut choices = settings.programs.values().chain([&settings.choice]);
    settings.adversary.is_some()
        || choices.any(|choice| match choice {
            Choice::Custom(custom) => custom.is_interactive(),
            choice => matches!(choice, Choice::Installed(_)),
        })
}

/// Like [`check_with`], on every graph of a family, and with claims that depend on the graph.
///
/// ```
/// use rdv_analysis::{Claims, Search, check_family};
/// use rdv_plan::Settings;
/// use rdv_topology::{LoadOptions, load_family};
///
/// let (family, _warnings) = load_family("all:5", &LoadOptions::default())?;
/// let (mut settings, mut claims) = (Settings::default(), Claims::default());
/// settings.labels = Some(8);
/// claims.time = Some("(4 log2(L) + 9)E".parse()?);
/// let report = check_family(&family, &settings, &Search::default(), &claims, &|_| {})?;
/// assert!(report.holds() && report.graphs == 21);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn check_family(
    family: &Family,
    settings: &Settings,
    search: &Search,
    claims: &Claims,
    on_progress: OnProgress,
) -> Result<Report, CheckError> {
    check_family_with(
        family,
        settings,
        search,
        claims,
        on_progress,
        &Gauge::default(),
    )
}

/// Like [`check_family`]. If that is a search of all schedules, `gauge` shows how far it has come, and can stop it.
pub fn check_family_with(
    family: &Family,
    settings: &Settings,
    search: &Search,
    claims: &Claims,
    on_progress: OnProgress,
    gauge: &Gauge,
) -> Result<Report, CheckError> {
    if family.count() == 1 && !search.all_ports {
        let planner = Planner::new(family.graph(0));
        let (search, settings) = search.on(planner.graph(), settings)?;
        let search = claims.added_to(&search, &planner, &settings)?;
        return check_graph(&planner, &settings, &search, on_progress, gauge);
    }
    let draws_coins = always_draws_coins(settings);
    family::check(
        family,
        settings,
        search,
        claims,
        draws_coins,
        (on_progress, gauge),
    )
}

pub(crate) fn run(space: &Space, on_progress: OnProgress) -> Result<Report, CheckError> {
    match space.search.sample {
        Some(executions) => sample::check(space, executions, on_progress),
        None => exact::Checker::new(space)?.check(on_progress),
    }
}
