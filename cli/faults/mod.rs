//! `rdv fault` and `rdv heal`, and the flags that break a run or slow a cluster.

pub mod chaos;
pub mod clicks;
pub mod conditions;
pub mod heal;
pub mod words;

use std::{process::ExitCode, time::Duration};

use anyhow::{Result, anyhow, bail};
use clap::{Args, ValueEnum};
use rdv_client::{Breaker, new_fault};
use rdv_proto::operator::FaultKind;

use crate::{cluster::ClusterArgs, command_line::time_such_as, logging::LoggingArgs, terminal};

const USAGE: &str = "\
rdv fault kill|pause <NODE|clock|SERVICE@NODE>
       rdv fault cut <NODE> <NODE>
       rdv fault partition <NODE>...
       rdv fault delay <NODE> <NODE> <TIME>";

const EXAMPLES: &str = "\
Examples:
  rdv fault kill 3
  rdv fault pause clock --for 5s
  rdv fault cut Seattle Denver
  rdv fault partition 0 1 2
  rdv fault delay 0 1 20ms
  rdv heal                               undo them all";

/// The longest `--for`. A fault for longer is one without it.
const MAX_DURATION: Duration = Duration::from_hours(24);

#[derive(Args)]
#[command(override_usage = USAGE, after_help = EXAMPLES)]
pub struct FaultArgs {
    /// What to do
    kind: Verb,
    /// The nodes, and for a delay its time
    #[arg(value_name = "NODE")]
    words: Vec<String>,
    /// Heal it after this long, such as 5s, even if this command is gone by then
    #[arg(long = "for", value_name = "TIME", value_parser = parse_duration, allow_hyphen_values = true)]
    lasts: Option<Duration>,
    /// Print the fault as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: ClusterArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Verb {
    /// End a daemon, the clock or a service at once
    Kill,
    /// Stop a daemon, the clock or a service, with its connections open
    Pause,
    /// Break the links between two neighbours
    Cut,
    /// Break the links between these nodes and all others
    Partition,
    /// Slow the links between two neighbours: one way, in both directions
    Delay,
}

fn parse_duration(text: &str) -> Result<Duration, String> {
    match time_such_as("200ms or 5s")(text)? {
        time if (Duration::from_millis(1)..=MAX_DURATION).contains(&time) => Ok(time),
        _ => {
            Err("a fault lasts from 1ms to 24h; leave out --for to keep it until `rdv heal`".into())
        }
    }
}

pub async fn run(args: FaultArgs, logging: &LoggingArgs) -> Result<ExitCode> {
    let (kind, nodes, delay) = match (args.kind, &args.words[..]) {
        (Verb::Kill, node @ [_]) => (FaultKind::Kill, node, None),
        (Verb::Pause, node @ [_]) => (FaultKind::Pause, node, None),
        (Verb::Cut, ends @ [_, _]) => (FaultKind::Cut, ends, None),
        (Verb::Partition, nodes @ [_, ..]) => (FaultKind::Partition, nodes, None),
        (Verb::Delay, [_, _, time]) => (FaultKind::Delay, &args.words[..2], Some(time)),
        (Verb::Kill, _) => bail!("kill takes one node, or `clock`, as in `rdv fault kill 3`"),
        (Verb::Pause, _) => bail!("pause takes one node, or `clock`, as in `rdv fault pause 3`"),
        (Verb::Cut, _) => bail!("cut takes two neighbours, as in `rdv fault cut 0 1`"),
        (Verb::Partition, _) => {
            bail!("partition takes the nodes of one side, as in `rdv fault partition 0 1`")
        }
        (Verb::Delay, _) => {
            bail!("delay takes two neighbours and a time, as in `rdv fault delay 0 1 20ms`")
        }
    };
    let mut fault = new_fault(kind, nodes.to_vec());
    if let Some(text) = delay {
        let time = time_such_as("20ms")(text);
        let time = time.map_err(|hint| anyhow!("{text:?} is no delay; {hint}"))?;
        fault.delay_micros = time.as_micros().try_into().unwrap_or(u64::MAX);
    }
    let client = args.cluster.client()?;
    let heal = args.cluster.command(&client, "heal");
    let mut breaker = Breaker::new(client, logging.launcher(true)?).await?;
    // As for `rdv logs`, a node of that name comes first.
    let is_of_process = matches!(kind, FaultKind::Kill | FaultKind::Pause);
    if is_of_process && nodes == ["clock"] && breaker.graph.find("clock").is_err() {
        fault.nodes.clear();
    }
    let fault = breaker.inject(fault, args.lasts).await?;
    let line = match args.lasts.map(humantime::format_duration) {
        _ if args.json => words::json(&fault).to_string(),
        Some(time) => format!("Injected: {}. It heals in {time}.", words::state(&fault)),
        None => format!("Injected: {}. `{heal}` undoes it.", words::state(&fault)),
    };
    terminal::succeed(line)
}
