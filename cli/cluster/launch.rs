//! `rdv launch`.

use std::{process::ExitCode, time::Duration};

use anyhow::{Result, anyhow, bail, ensure};
use clap::Args;
use rdv_client::{Client, ClientError, History};
use rdv_flags::{
    agents::{AgentArgs, check_typing, need_graph},
    interaction::InteractionArgs,
    model::ModelArgs,
};
use rdv_plan::result;
use rdv_proto::operator::{JoinRequest, LaunchRequest, Settings};
use rdv_words::command::{ModelFlags, flags_of};

use super::{
    ClusterArgs, advice::with_advice, chaotic_launch, parse_run, submit::submit,
    timeout::TimeoutArgs, topology_words, wait::wait_and_finish,
};
use crate::{
    command_line::time_such_as, faults::chaos::ChaosArgs, logging::LoggingArgs, result::OutputArgs,
    terminal,
};

const EXAMPLES: &str = "\
Examples:
  rdv launch 5@0 12@5+4
  rdv launch 5@0 12@5+4 --detach --round-time 200ms
  rdv launch 5@0 --open --labels 16      and later, from anywhere:
  rdv launch 12@5 --join 1";

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_arg("chaos", |it| it.conflicts_with_all(["detach", "open", "join"])))]
#[command(mut_arg("timeout", |it| it.help_heading("Launch").conflicts_with_all(["detach", "chaos"])))]
pub struct LaunchArgs {
    #[command(flatten)]
    agents: AgentArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    interaction: InteractionArgs,
    /// Print the run's number and return; `rdv show RUN --wait` waits for it
    #[arg(long, help_heading = "Launch", conflicts_with_all = ["trace", "trace_memory", "html", "unload"])]
    detach: bool,
    /// Wait for the outcome, as is the default
    #[arg(
        long = "wait",
        id = "wait",
        help_heading = "Launch",
        conflicts_with = "detach"
    )]
    _wait: bool,
    #[command(flatten)]
    timeout: TimeoutArgs,
    /// Let agents join later; needs --labels, and slows the run (to 1s a round by default)
    #[arg(long, help_heading = "Launch")]
    open: bool,
    /// Add the agents to an open run
    #[arg(long, value_name = "RUN", help_heading = "Launch", value_parser = parse_run, conflicts_with_all = ["open", "round_time"])]
    join: Option<u64>,
    /// Take one round in this much time, such as 200ms
    #[arg(long, value_name = "TIME", help_heading = "Launch", value_parser = parse_round_time)]
    round_time: Option<Duration>,
    /// Launching again with the same ID gives the same run [default: a random one]
    #[arg(long, value_name = "ID", help_heading = "Launch")]
    request_id: Option<String>,
    #[command(flatten)]
    chaos: ChaosArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    cluster: ClusterArgs,
}

fn parse_round_time(text: &str) -> Result<Duration, String> {
    let time = time_such_as("200ms or 2s")(text)?;
    let sensible = Duration::from_micros(1)..=Duration::from_hours(24);
    match sensible.contains(&time) {
        true => Ok(time),
        false => Err("a round takes from 1us to 24h".into()),
    }
}

pub async fn run(args: LaunchArgs, logging: &LoggingArgs) -> Result<ExitCode> {
    let deadline = args.timeout.start();
    let agents = args.agents.agents()?;
    let round_time_micros = args.round_time.map_or(0, |time| time.as_micros() as u64);
    let settings = Settings {
        open: args.open,
        round_time_micros,
        ..args.interaction.added_to(args.model.settings()?)?
    };
    if let Some(rdv_plan::Choice::Installed(name)) = rdv_plan::request::judge(&settings) {
        bail!(
            "a cluster's clock runs only judges in Rhai, so {} works with simulate, check and run, but not with launch",
            name.path
        );
    }
    if args.join.is_none()
        && let Ok(settings) = rdv_plan::request::settings(&settings)
    {
        terminal::warn(settings.script_warnings());
    }
    let request_id = args.request_id.map_or_else(random_id, Ok)?;
    let mut client = args.cluster.client()?;
    deadline.find_clock(&mut client).await?;
    let mut values = args.output.paths();
    values.push(("--request-id", request_id.clone()));
    if need_graph(&values, &agents) {
        let graph = History::Clock(client.clone()).graph().await?;
        check_typing(&values, &agents, &graph)?;
    }
    let as_json = args.output.json;
    let output = args.output.open(topology_words(&client))?;
    output.check_memory_can_be_traced(Some(&settings))?;
    let id = terminal::quote(&request_id);
    let retry = format!("to be safe, repeat this command with --request-id {id}");
    let run = if let Some(run) = args.join {
        check_joiner(&client, run, &args.model, &settings).await?;
        let request = JoinRequest {
            request_id,
            run,
            agents,
        };
        let doubt = format!("the agents may have joined run {run}; {retry}");
        submit(&mut client, &doubt, async |it| it.join(request).await).await?
    } else {
        let request = LaunchRequest {
            request_id,
            agents,
            settings: Some(settings),
        };
        rdv_plan::request::check_fits_cluster(&request)?;
        let doubt = format!("the run may exist; {retry}");
        if let Some(seed) = args.chaos.chaos {
            return chaotic_launch::run(seed, request, &doubt, output, &args.cluster, logging)
                .await;
        }
        submit(&mut client, &doubt, async |it| it.launch(request).await).await?
    };
    terminal::warn(&run.warnings);
    if args.open {
        terminal::note(format_args!(
            "run {0} is open; `{1} LABEL@NODE --join {0}` adds an agent",
            run.id,
            args.cluster.command(&client, "launch")
        ));
    }
    if !args.detach {
        let show = args.cluster.command(&client, "show");
        let finished = wait_and_finish(&args.cluster, client, &run, deadline, output).await;
        return finished.map_err(|error| match error.downcast_ref::<ClientError>() {
            Some(cause) if cause.is_unreachable() => anyhow!(
                "{0}\n  run {1} exists; `{show} {1} --wait` waits for it",
                with_advice(cause),
                run.id
            ),
            _ => error,
        });
    }
    match as_json {
        true => terminal::succeed(result::json(&run, None)),
        false => terminal::succeed(run.id),
    }
}

/// Joiners take the run's settings. Repeating them is harmless, and contradicting them an error.
async fn check_joiner(
    client: &Client,
    run: u64,
    given: &ModelArgs,
    settings: &Settings,
) -> Result<()> {
    let given = [given.typed().flags(), flags_of(settings)].concat();
    if given.is_empty() {
        return Ok(());
    }
    let run = History::Clock(client.clone()).run(run).await?;
    let mut launched = ModelFlags::of(&run);
    launched.algorithm.get_or_insert(run.algorithm);
    launched.explore.get_or_insert("auto".into());
    let mut flags = launched.flags();
    flags.extend(run.settings.iter().flat_map(flags_of));
    ensure!(
        given.iter().all(|flag| flags.contains(flag)),
        "an agent that joins uses the settings of run {}, which are {}; leave yours out",
        run.id,
        flags.concat().join(" ")
    );
    Ok(())
}

fn random_id() -> Result<String> {
    let mut id = [0; 16];
    getrandom::fill(&mut id).map_err(|error| anyhow!("cannot make a request id: {error}"))?;
    Ok(hex::encode(id))
}
