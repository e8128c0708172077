//! `rdv tradeoff`: worst time against worst cost, for every algorithm.

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Result, ensure};
use clap::Args;
use rdv_analysis::Curve;
use rdv_dashboard::internal::{Optimum, curve_pictures};
use rdv_flags::request::{RequestArgs, SearchArgs};
use rdv_optimal::Point;
use rdv_plan::{Choice, Planner, Settings};
use rdv_words::{command::ModelFlags, tradeoff};

use crate::{
    check::meter,
    optimal::{self, search::TimeLimitArgs},
    output_file::OutputFile,
    terminal::{conclude, note, warn},
};

const STDOUT: &str = "-";

#[derive(Args)]
#[command(
    mut_arg("algorithm", |arg| arg.help("An algorithm to put beside the built-in ones, such as FILE.rhai")),
    mut_arg("max_cost", |arg| arg.help("Say which algorithm a run would choose with this budget")),
    mut_arg("time_limit", |arg| arg.requires("optimal"))
)]
pub struct TradeoffArgs {
    #[command(flatten)]
    request: RequestArgs,
    /// A further algorithm to compare; may be given again
    #[arg(long, value_name = "NAME", help_heading = "Agents")]
    also: Vec<String>,
    #[command(flatten)]
    search: SearchArgs,
    /// Add the best that any algorithm can do, as `rdv optimal` finds it; needs a small ring:N
    #[arg(long, conflicts_with_all = ["parachute", "max_delay", "sample"], help_heading = "Search")]
    optimal: bool,
    #[command(flatten)]
    limit: TimeLimitArgs,
    /// Print the points as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write the points as CSV, to FILE or else to standard output
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = STDOUT, help_heading = "Output")]
    csv: Option<PathBuf>,
    /// Write a plot as SVG, to FILE or else to standard output
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = STDOUT, help_heading = "Output")]
    svg: Option<PathBuf>,
    /// Write a page with the curve and its numbers to FILE
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,
}

pub fn run(args: TradeoffArgs) -> Result<ExitCode> {
    let is_printed = |path: &Option<PathBuf>| path.as_deref() == Some(Path::new(STDOUT));
    let printed = [args.json, is_printed(&args.csv), is_printed(&args.svg)];
    ensure!(
        printed.into_iter().filter(|&it| it).count() <= 1,
        "only one of --json, --csv and --svg can go to standard output; name a file, as in --svg curve.svg"
    );
    let (planner, settings) = args.request.load()?;
    let (others, search) = (args.others(&settings.choice)?, args.search.search());
    let open = |path: &Option<PathBuf>| {
        let file = path.clone().filter(|_| !is_printed(path));
        file.map(OutputFile::open).transpose()
    };
    let (csv_file, svg_file, page_file) = (open(&args.csv)?, open(&args.svg)?, open(&args.html)?);

    let labels = settings.labels.expect("the flag is required");
    let best =
        || optimal::search::Search::new(&planner, labels, settings.simultaneous, None, &args.limit);
    let best = args.optimal.then(best).transpose()?;

    let curve = meter::with_progress(|told| {
        rdv_analysis::tradeoff(&planner, &settings, &others, &search, told)
    })?;
    write_notes(&planner, &settings, &curve)?;

    let request = args.request.request(search);
    let (mut csv, mut json) = (curve.csv(), tradeoff::as_json(&request, &curve));
    let frontier = best.as_ref().map(|best| best.run()).transpose()?;
    let (best, mut optimal) = (best.zip(frontier), Vec::new());
    if let Some((best, frontier)) = &best {
        optimal.extend(frontier.points.iter().map(optimum));
        csv.extend(optimal.iter().map(|it| csv_row(it, &curve)));
        json["optimal"] = optimal::report::as_json(best, frontier, &[]);
    }
    let topology = Path::new(&args.request.topology.source).file_stem();
    let title = tradeoff::title(&topology.unwrap_or_default().to_string_lossy(), &curve);
    let (svg, page) = curve_pictures(&curve, &optimal, &title, search.sample);
    for (file, content) in [(csv_file, &csv), (svg_file, &svg), (page_file, &page)] {
        if let Some(mut file) = file {
            file.write_all(content.as_bytes())?;
        }
    }
    let holds = curve.points.iter().all(|point| point.report.holds());
    conclude(holds, |out| match printed {
        [true, _, _] => writeln!(out, "{json}"),
        [_, true, _] => out.write_all(csv.as_bytes()),
        [_, _, true] => out.write_all(svg.as_bytes()),
        _ => {
            tradeoff::write(out, &request, &curve)?;
            best.iter().try_for_each(|(best, frontier)| {
                writeln!(out)?;
                optimal::report::write(out, best, frontier, &[])
            })
        }
    })
}

fn optimum(point: &Point) -> Optimum {
    let worst = point.algorithm.worst();
    Optimum {
        worst: (worst.time as u64, worst.cost as u64),
        proven: point.proven,
    }
}

/// In the columns of [`Curve::csv`]. It has no bounds, and no place on the frontier of the other rows.
fn csv_row(optimum: &Optimum, curve: &Curve) -> String {
    let (name, (time, cost)) = (optimum.name(), optimum.worst);
    let rounds = curve.exploration_rounds().map(|it| it.to_string());
    format!("{name},{time},{cost},,,,{}\n", rounds.unwrap_or_default())
}

fn write_notes(planner: &Planner, settings: &Settings, curve: &Curve) -> Result<()> {
    let plan = &curve.points[0].report.plan;
    warn(plan.warnings());
    if let Some((_, cause)) = curve.left_out.first() {
        let names = curve.left_out.iter().map(|(name, _)| name.to_string());
        let names = names.collect::<Vec<_>>().join(", ");
        note(format_args!("note: leaving out {names}: {cause}"));
    }
    if let Choice::MaxCost(moves) = settings.choice {
        let agents = plan.starts().iter().map(|it| it.spec(planner.graph()));
        let agents: Vec<_> = agents.collect();
        let chosen = planner.plan(settings, &agents)?.algorithm();
        note(format_args!("note: --max-cost {moves} chooses {chosen}"));
    }
    Ok(())
}

impl TradeoffArgs {
    fn others(&self, choice: &Choice) -> Result<Vec<Choice>> {
        let also = self.also.iter().map(|name| {
            let model = ModelFlags {
                algorithm: Some(name.clone()),
                ..ModelFlags::default()
            };
            let settings = rdv_flags::model::read(&model, Default::default())?;
            Ok(rdv_flags::model::for_planner(&settings)?.choice)
        });
        [Ok(choice.clone())].into_iter().chain(also).collect()
    }
}
