//! `rdv run`: a cluster for the length of one run.

use std::{path, process::ExitCode, sync::Arc, time::Duration};

use anyhow::{Result, ensure};
use clap::Args;
use rdv_agent_runtime::host::installed;
use rdv_client::{Client, History, OnFault};
use rdv_deploy::{DeployError, ScratchCluster};
use rdv_plan::{Plan, Planner, Readings};
use rdv_proto::operator::LaunchRequest;
use rdv_transport::Security;

use crate::{
    agent_args::{AgentArgs, check_delays, check_none_swallowed},
    interaction_args::InteractionArgs,
    interrupt,
    logging::LoggingArgs,
    model_args::ModelArgs,
    progress::Progress,
    readings_args::ReadingsArgs,
    result::{Output, OutputArgs},
    simulate, telemetry, terminal,
    topology_args::TopologyArgs,
};

const EXAMPLES: &str = "\
Examples:
  rdv run ring:8 5@0 12@5+4
  rdv run backbone.graphml 5@Seattle '12@New York+3' --trace moves.jsonl
  rdv simulate grid:6x6 1@0 2@35 3@17+9 --algorithm cheap --json";

/// How often the run looks for a daemon that has died, and for an interrupt.
const LOOK_EVERY: Duration = Duration::from_millis(50);

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct RunArgs {
    #[command(flatten)]
    topology: TopologyArgs,
    #[command(flatten)]
    agents: AgentArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    interaction: InteractionArgs,
    #[command(flatten)]
    readings: ReadingsArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

impl RunArgs {
    /// Checks everything that can be checked, before any daemon starts.
    pub fn prepare(
        self,
        planner_of: impl FnOnce(&TopologyArgs) -> Result<Arc<Planner>>,
    ) -> Result<(LaunchRequest, Plan, Output)> {
        let (agents, settings) = (
            self.agents.agents()?,
            Some(self.interaction.added_to(self.model.settings()?)?),
        );
        let request = LaunchRequest {
            agents,
            settings,
            request_id: "run".into(),
        };
        let planner = planner_of(&self.topology)?;
        check_delays(&request.agents, planner.graph())?;
        check_none_swallowed(&self.output.paths(), &request.agents, planner.graph())?;
        let mut plan = rdv_plan::request::plan(&planner, &request)?;
        terminal::warn(plan.warnings());
        if self.output.html.is_some() {
            rdv_dashboard::check_size(plan.graph())?;
        }
        let mut output = self.output.open(self.topology.words())?;
        if let Some(folder) = self.readings.folder(plan.graph()) {
            ensure!(folder.is_dir(), DeployError::NoReadings(folder));
            output.readings = vec!["--readings".into(), folder.display().to_string()];
            plan = plan.with_readings(Readings::folders(folder));
        }
        Ok((request, plan, output))
    }
}

pub async fn run(args: RunArgs, logging: &LoggingArgs) -> Result<ExitCode> {
    let readings = args.readings.given.clone();
    let (request, plan, output) = args.prepare(TopologyArgs::planner)?;
    telemetry::warn_of_settings(false);
    interrupt::catch()?;
    let graph = plan.graph().clone();
    let progress = Progress::of_run(plan.may_never_end());
    progress
        .bar()
        .set_message(format!("starting {} daemons", graph.node_count()));
    let launcher = logging.launcher(false)?;
    let agents = installed()
        .into_iter()
        .map(|name| path::absolute(name.path));
    let agents = agents.collect::<Result<Vec<_>, _>>()?;
    let mut cluster =
        ScratchCluster::start_with(graph.clone(), &launcher, readings.as_deref(), &agents)?;
    let mut client = Client::remote(&cluster.clock().to_string(), Security::default())?;
    let ready = client.wait_until_ready(&graph, || cluster.check_alive().map(|()| true));
    let ready = tokio::select! {
        ready = ready => ready,
        () = interrupted() => Ok(()),
    };
    if interrupt::is_requested() {
        // Nobody has moved, and the result of round 0 needs no daemons.
        drop(progress);
        return simulate::carry_out(&request, &plan, output);
    }
    ready?;
    cluster.remove_configuration();

    let running = async {
        let launched = client.launch(request).await?;
        let cancelling = cancel_when_interrupted(client.clone(), launched.id);
        let following = client.follow(&launched, OnFault::GiveUp, move |it| progress.show(it));
        let run = tokio::select! {
            run = following => run?,
            Err(error) = cancelling => return Err(error),
        };
        output.finish_from(&mut History::Clock(client), &run).await
    };
    let death = async {
        loop {
            tokio::time::sleep(LOOK_EVERY).await;
            cluster.check_alive()?;
        }
    };
    let status = tokio::select! {
        status = running => status,
        died = death => died,
    };
    telemetry::end(cluster);
    status
}

async fn cancel_when_interrupted(mut client: Client, run: u64) -> Result<()> {
    interrupted().await;
    client.cancel(run).await?;
    Ok(())
}

async fn interrupted() {
    while !interrupt::is_requested() {
        tokio::time::sleep(LOOK_EVERY).await;
    }
}
