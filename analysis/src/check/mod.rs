//! The adversary: it picks two labels, their start nodes and a delay so as to do the most harm.

mod delays;
mod error;
pub(crate) mod exact;
mod lone_walks;
mod report;
mod sample;
pub(crate) mod space;
mod tally;

use rdv_plan::{Bound, Planner, Settings};

pub use error::CheckError;
pub use report::{Counterexample, Coverage, Report, Witness};
use space::Space;

/// Which executions the adversary tries. The default is all that can matter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Search {
    /// Try the delays from 0 to this one, in place of the default range.
    pub max_delay: Option<u64>,
    /// Simulate only this many executions, drawn at random.
    pub sample: Option<u64>,
    /// Fixes the sample.
    pub seed: u64,
    /// A time and a cost that no execution may exceed, besides the proven ones.
    pub claim: Bound,
    /// Begin an exact check even if it looks hopeless, and do not shorten its default range.
    pub force: bool,
}

/// A callback that is told, from any thread, what share of the work is done, from 0 to 1.
pub type OnProgress<'a> = &'a (dyn Fn(f64) + Sync);

/// Finds the worst time, the worst cost and the smallest counterexample for two agents with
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
    run(&Space::new(planner, settings, search)?, on_progress)
}

pub(crate) fn run(space: &Space, on_progress: OnProgress) -> Result<Report, CheckError> {
    match space.search.sample {
        Some(executions) => Ok(sample::check(space, executions, on_progress)),
        None => exact::Checker::new(space)?.check(on_progress),
    }
}
