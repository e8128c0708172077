//! Worst time against worst cost, for every algorithm.

use rdv_agent_runtime::AlgorithmError;
use rdv_plan::{Algorithm, Choice, PlanError, Planner, Settings};

use crate::{
    CheckError, Coverage, OnProgress, Report, Search,
    check::{self, exact, space::Space},
};

/// The trade-off on one graph, for one label space and model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// `cheap`, `fast`, each useful W of `relabel` and `lean`, then the algorithms asked for.
    pub points: Vec<Point>,
    /// The algorithms that cannot run with these settings, and why.
    pub left_out: Vec<(Algorithm, PlanError)>,
}

/// One algorithm.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// Its check.
    pub report: Report,
    /// Whether it is [measured](Point::measured), and no other is better in time or cost and as
    /// good in both.
    pub frontier: bool,
    range_is_given: bool,
}

impl Point {
    /// As `--algorithm` takes it.
    pub fn algorithm(&self) -> String {
        self.report.plan.algorithm()
    }

    /// The worst time and the worst cost, if it always meets and has both.
    pub fn measured(&self) -> Option<(u64, u64)> {
        self.time().zip(self.cost())
    }

    /// The worst time, if it always meets within some time. With [`Search::max_delay`] it does so
    /// for that range, whatever longer delays would do.
    pub fn time(&self) -> Option<u64> {
        let worst = self.report.worst_time.as_ref()?;
        let is_bounded = self.range_is_given || !self.report.time_unbounded;
        (self.report.all_met && is_bounded).then_some(worst.value)
    }

    /// The worst cost, if it always meets.
    pub fn cost(&self) -> Option<u64> {
        let worst = self.report.worst_cost.as_ref()?;
        self.report.all_met.then_some(worst.value)
    }
}

/// Checks every built-in algorithm worth considering, and `others`. `settings.choice` is not used.
pub fn tradeoff(
    planner: &Planner,
    settings: &Settings,
    others: &[Choice],
    search: &Search,
    on_progress: OnProgress,
) -> Result<Curve, CheckError> {
    let space_of = |choice: Choice| {
        let mut settings = settings.clone();
        settings.choice = choice;
        Space::new(planner, &settings, search)
    };
    let (mut spaces, mut left_out) = (Vec::new(), Vec::new());
    for algorithm in Algorithm::candidates(settings.labels.ok_or(CheckError::NoLabels)?) {
        match space_of(Choice::Builtin(algorithm)) {
            Err(CheckError::Plan(cause)) if is_its_own_fault(&cause) => {
                left_out.push((algorithm, cause))
            }
            space => spaces.push(space?),
        }
    }
    for choice in others {
        let space = space_of(choice.clone())?;
        let is_it = |known: &Space| known.plan.algorithm() == space.plan.algorithm();
        if space.plan.program().scheme().is_none() || !spaces.iter().any(is_it) {
            spaces.push(space);
        }
    }
    if let ([], [(_, cause), ..]) = (&spaces[..], &left_out[..]) {
        return Err(cause.clone().into());
    }
    if search.sample.is_none() {
        spaces
            .iter()
            .try_for_each(|space| exact::admit(space).map(drop))?;
    }
    let reports = spaces.iter().enumerate().map(|(done, space)| {
        check::run(space, &|share| {
            on_progress((done as f64 + share) / spaces.len() as f64)
        })
    });
    let points = with_frontier(reports.collect::<Result<_, _>>()?, search);
    Ok(Curve { points, left_out })
}

fn is_its_own_fault(cause: &PlanError) -> bool {
    use AlgorithmError::{Parachute, TooLong};
    matches!(
        cause,
        PlanError::Overflow(_) | PlanError::Algorithm(Parachute(_) | TooLong(..))
    )
}

fn with_frontier(reports: Vec<Report>, search: &Search) -> Vec<Point> {
    let points = reports.into_iter().map(|report| Point {
        report,
        frontier: false,
        range_is_given: search.max_delay.is_some(),
    });
    let mut points: Vec<Point> = points.collect();
    let all: Vec<(u64, u64)> = points.iter().filter_map(Point::measured).collect();
    for point in &mut points {
        point.frontier = point.measured().is_some_and(|ours| {
            !(all.iter()).any(|&other| other != ours && other.0 <= ours.0 && other.1 <= ours.1)
        });
    }
    points
}

impl Curve {
    /// E; `None` with doubling.
    pub fn exploration_rounds(&self) -> Option<u64> {
        self.points.first()?.report.plan.exploration_rounds()
    }

    /// A header and a row for each point, in rounds and moves. What is not known is empty.
    pub fn csv(&self) -> String {
        let number = |value: Option<u64>| value.map(|value| value.to_string()).unwrap_or_default();
        let header = [
            "algorithm",
            "time",
            "cost",
            "bound_time",
            "bound_cost",
            "frontier",
            "exploration_rounds",
        ];
        let rows = self.points.iter().map(|point| {
            let bound = point.report.plan.bound();
            [
                point.algorithm(),
                number(point.time()),
                number(point.cost()),
                number(bound.time),
                number(bound.cost),
                point.frontier.to_string(),
                number(self.exploration_rounds()),
            ]
        });
        let mut table = csv::Writer::from_writer(Vec::new());
        for row in [header.map(String::from)].into_iter().chain(rows) {
            table
                .write_record(row)
                .expect("rows of one length fit in memory");
        }
        let bytes = table.into_inner().expect("memory needs no flushing");
        String::from_utf8(bytes).expect("the cells are text")
    }

    /// A plot in black and grey, as one `<svg>` element that stands alone or inside a page.
    /// What follows `; ` in the title gets a line of its own.
    pub fn svg(&self, title: &str) -> String {
        rdv_plot::Plot::new(&self.plotted(), title).to_string()
    }

    /// What [`Curve::svg`] draws, for a caller that has more to add.
    #[doc(hidden)]
    pub fn plotted(&self) -> rdv_plot::Curve {
        let points = self.points.iter().map(|point| {
            let plan = &point.report.plan;
            rdv_plot::Point {
                algorithm: point.algorithm(),
                measured: point.measured(),
                proven: plan.bound().time.zip(plan.bound().cost),
                frontier: point.frontier,
            }
        });
        rdv_plot::Curve {
            points: points.collect(),
            optimal: Vec::new(),
            exploration_rounds: self.exploration_rounds(),
            sampled: (self.points.iter()).any(|it| it.report.coverage == Coverage::Sample),
        }
    }
}
