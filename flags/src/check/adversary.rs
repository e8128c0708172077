//! Checks one algorithm after another against the same flags.

use anyhow::{Error, Result};
use rdv_analysis::{CheckError, Claims, Gauge, OnProgress, Report, Search};
use rdv_plan::{PlanError, Settings};
use rdv_topology::Family;
use rdv_words::{Request, check::table::Row};

use crate::{host::host, input_file::is_script, model};

/// What is the same for every algorithm, and is not in the request.
pub struct Adversary {
    pub family: Family,
    pub(super) claims: Claims,
}

impl Adversary {
    pub fn check(
        &self,
        settings: &Settings,
        search: &Search,
        on_progress: OnProgress,
        gauge: &Gauge,
    ) -> Result<Report, CheckError> {
        rdv_analysis::check_family_with(
            &self.family,
            settings,
            search,
            &self.claims,
            on_progress,
            gauge,
        )
    }
}

/// Reads the request's algorithm into its settings, and gives those as the planner takes them.
pub fn read_settings(request: &mut Request) -> Result<Settings> {
    request.settings = model::read(&request.model, request.settings.clone())?;
    model::for_planner(&request.settings)
}

/// One algorithm's row of a table. An error goes into the row, unless every row would have it.
pub fn row(request: Request, report: Result<Report>) -> Result<Row> {
    let report = match report {
        Err(error) if is_in_the_flags(&error) => return Err(error),
        report => report.map_err(|error| format!("{error:#}")),
    };
    report.iter().for_each(|it| host().warn(&it.warnings));
    let resolved = report.as_ref().ok().map(|it| it.plan.algorithm());
    let given = request.model.algorithm.clone();
    let given = given.filter(|name| is_script(name) || resolved.is_none());
    Ok(Row {
        algorithm: given.or(resolved).unwrap_or_default(),
        request,
        report,
    })
}

/// Whether it would be the same for every algorithm.
fn is_in_the_flags(error: &Error) -> bool {
    use CheckError::{
        ClaimTooLarge, Hopeless, NoMemory, OnGraph, Plan, TooLarge, TooMany, WalksTooLong,
    };
    use PlanError::{Algorithm, AnonymousBuiltin, DoublingWithOwnAgent, Overflow, Script};
    let mut error = error.downcast_ref::<CheckError>();
    if let Some(OnGraph(_, _, cause)) = error {
        error = Some(cause);
    }
    error.is_some_and(|error| {
        !matches!(
            error,
            Plan(Script(_) | Algorithm(_) | Overflow(_) | DoublingWithOwnAgent | AnonymousBuiltin)
                | ClaimTooLarge
                | Hopeless(_)
                | NoMemory
                | TooLarge(_)
                | TooMany(_)
                | WalksTooLong(_)
        )
    })
}
