//! `rdv tradeoff`: worst time against worst cost, for every algorithm.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::{Context, Result, ensure};
use clap::Args;
use rdv_analysis::{Coverage, Curve, Point, Search};
use rdv_dashboard::{TradeoffPoint, tradeoff_page};
use rdv_plan::Choice;
use serde_json::{Value, json};

use crate::{
    check::{
        conclude, json, meter,
        request::{self, Request, SearchArgs, agent_words},
        text,
    },
    model_args::ModelArgs,
    page_file::PageFile,
    terminal::{count, note, plain, write_table},
};

const STDOUT: &str = "-";

#[derive(Args)]
#[command(
    mut_arg("algorithm", |arg| arg.help("An algorithm to put beside the built-in ones, such as FILE.rhai")),
    mut_arg("max_cost", |arg| arg.help("Say which algorithm a run would choose with this budget"))
)]
pub struct TradeoffArgs {
    #[command(flatten)]
    request: Request,
    /// A further algorithm to compare; may be given again
    #[arg(long, value_name = "NAME", help_heading = "Agents")]
    also: Vec<String>,
    #[command(flatten)]
    search: SearchArgs,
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
    args.check_outputs()?;
    let (planner, settings) = args.request.load()?;
    let page_file = args.html.clone().map(PageFile::open).transpose()?;
    let (others, search) = (args.others(&settings.choice)?, args.search.search());
    let curve = meter::with_progress(|told| {
        rdv_analysis::tradeoff(&planner, &settings, &others, &search, told)
    })?;
    request::warn(&curve.points[0].report.plan);
    if let Some((_, cause)) = curve.left_out.first() {
        let names: Vec<_> = curve
            .left_out
            .iter()
            .map(|(name, _)| name.to_string())
            .collect();
        note(format_args!(
            "note: leaving out {}: {cause}",
            names.join(", ")
        ));
    }
    if let Choice::MaxCost(moves) = settings.choice {
        let agents = curve.points[0]
            .report
            .plan
            .starts()
            .iter()
            .map(|start| start.spec(planner.graph()));
        let chosen = planner
            .plan(&settings, &agents.collect::<Vec<_>>())?
            .algorithm();
        note(format_args!("note: --max-cost {moves} chooses {chosen}"));
    }

    let mut printed = args.json.then(|| format!("{}\n", as_json(&curve, &search)));
    for (path, content) in [
        (&args.csv, curve.csv()),
        (&args.svg, curve.svg(&title(&args.request, &curve))),
    ] {
        match path {
            Some(path) if path == Path::new(STDOUT) => printed = Some(content),
            Some(path) => fs::write(path, content).with_context(|| cannot_write(path))?,
            None => {}
        }
    }
    if let Some(file) = page_file {
        file.write(&as_page(&args.request, &curve, &search))?;
    }
    let holds = curve.points.iter().all(|point| point.report.holds());
    conclude(holds, |out| match printed {
        Some(content) => out.write_all(content.as_bytes()),
        None => write_text(out, &args.request, &curve, &search),
    })
}

impl TradeoffArgs {
    /// So that a wrong path is not found only after a long search. A file keeps its content.
    fn check_outputs(&self) -> Result<()> {
        let (printed, files): (Vec<_>, Vec<_>) = self
            .csv
            .iter()
            .chain(&self.svg)
            .partition(|path| *path == Path::new(STDOUT));
        ensure!(
            printed.len() + usize::from(self.json) <= 1,
            "only one of --json, --csv and --svg can go to standard output; name a file, as in --svg curve.svg"
        );
        for path in files {
            File::options()
                .create(true)
                .append(true)
                .open(path)
                .with_context(|| cannot_write(path))?;
        }
        Ok(())
    }

    fn others(&self, choice: &Choice) -> Result<Vec<Choice>> {
        let also = self.also.iter().map(|name| {
            let model = ModelArgs {
                algorithm: Some(name.clone()),
                ..ModelArgs::default()
            };
            Ok(model.plan_settings()?.choice)
        });
        [Ok(choice.clone())].into_iter().chain(also).collect()
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

fn title(request: &Request, curve: &Curve) -> String {
    let plan = &curve.points[0].report.plan;
    let model = match (plan.simultaneous(), plan.parachute()) {
        (true, _) => "simultaneous start",
        (_, true) => "parachute model",
        _ => "dormant agents",
    };
    let topology = Path::new(&request.topology.source)
        .file_stem()
        .unwrap_or_default();
    format!(
        "{}, {} nodes, L = {}, {model}",
        topology.display(),
        plan.nodes().len(),
        plan.labels()
    )
}

fn as_page(request: &Request, curve: &Curve, search: &Search) -> String {
    let point = |it: &Point| {
        TradeoffPoint::new(
            it.algorithm(),
            it.measured(),
            it.report.plan.bound(),
            it.frontier,
        )
    };
    let points: Vec<TradeoffPoint> = curve.points.iter().map(point).collect();
    let sample = search
        .sample
        .map(|size| format!("; a sample of {}", count(size, "execution")));
    let caption = [title(request, curve), sample.unwrap_or_default()].concat();
    tradeoff_page(&caption, curve.exploration_rounds(), &points)
}

fn as_json(curve: &Curve, search: &Search) -> Value {
    let points = curve.points.iter().map(|point| {
        let ((time, cost), report) = (point.measured().unzip(), &point.report);
        json!({
            "algorithm": point.algorithm(),
            "time": time,
            "cost": cost,
            "bound": json::of_bound(report.plan.bound()),
            "frontier": point.frontier,
            "worst_time": json::of_witness(&report.worst_time),
            "worst_cost": json::of_witness(&report.worst_cost),
            "counterexample": report.counterexample.as_ref().map(|found| agent_words(&found.plan)),
            "coverage": json::coverage(report),
            "max_delay": report.max_delay,
            "max_rounds": report.plan.max_rounds(),
        })
    });
    json!({
        "points": points.collect::<Value>(),
        "exploration_rounds": curve.exploration_rounds(),
        "sample": json::of_sample(search),
    })
}

fn write_text(
    out: &mut impl Write,
    request: &Request,
    curve: &Curve,
    search: &Search,
) -> io::Result<()> {
    let setting = text::setting(&curve.points[0].report.plan);
    writeln!(out, "Worst time (rounds) and cost (moves) for {setting}.\n")?;
    let header = ["  algorithm", "time", "", "proven", "cost", "", "proven"].map(String::from);
    let rows = [header.into()]
        .into_iter()
        .chain(curve.points.iter().map(row));
    write_table(out, &rows.collect::<Vec<_>>())?;
    writeln!(
        out,
        "\n* On the Pareto frontier: nothing here is faster without being dearer, or cheaper without being slower."
    )?;
    if let Some(size) = search.sample {
        let (size, seed) = (count(size, "execution"), search.seed);
        writeln!(
            out,
            "Each row is a sample of {size} with --seed {seed}; the true worst cases may be worse."
        )?;
    }
    for Point { report, .. } in &curve.points {
        let algorithm = report.plan.algorithm();
        if report.coverage == Coverage::UpToMaxDelay || report.plan.program().scheme().is_none() {
            writeln!(
                out,
                "{}: {}",
                plain(&algorithm),
                text::range(report).replace('\n', " ")
            )?;
        }
        if let Some(found) = &report.counterexample {
            let model = ModelArgs {
                algorithm: Some(algorithm.clone()),
                max_cost: None,
                ..request.model.clone()
            };
            let request = Request {
                topology: request.topology.clone(),
                model,
            };
            writeln!(
                out,
                "{}",
                plain(&format!(
                    "{algorithm} fails its check: {}.",
                    text::fault(report, found)
                ))
            )?;
            writeln!(out, "  {}", request.replay(&found.plan))?;
        }
    }
    Ok(())
}

fn row(point: &Point) -> Vec<String> {
    let (plan, (time, cost)) = (&point.report.plan, point.measured().unzip());
    let cells = |measured: Option<u64>, proven: Option<u64>| {
        [
            measured.map_or("fails".into(), |value| value.to_string()),
            measured
                .map(|value| text::in_units_of_e(plan, value))
                .unwrap_or_default(),
            proven.map_or("-".into(), |value| value.to_string()),
        ]
    };
    let name = format!(
        "{} {}",
        if point.frontier { '*' } else { ' ' },
        plain(&point.algorithm())
    );
    let cells = cells(time, plan.bound().time)
        .into_iter()
        .chain(cells(cost, plan.bound().cost));
    [name].into_iter().chain(cells).collect()
}
