//! `rdv run`: a cluster for the length of one run.

use std::{cell::RefCell, path, process::ExitCode, sync::Arc, time::Duration};

use anyhow::{Result, ensure};
use clap::Args;
use rdv_agent_runtime::host::installed;
use rdv_client::{Breaker, Client, History, OnFault};
use rdv_deploy::{DeployError, ScratchCluster, internal::ScratchOptions};
use rdv_flags::{RunFlags, topology::TopologyArgs};
use rdv_plan::{Choice, Plan, Planner, Readings};
use rdv_proto::operator::{LaunchRequest, Run};
use rdv_transport::Security;

use crate::{
    faults::{chaos::ChaosArgs, conditions::LatencyArgs},
    interrupt::{self, is_requested as is_interrupted},
    logging::LoggingArgs,
    progress::Progress,
    readings_args::ReadingsArgs,
    result::{Output, OutputArgs},
    simulate, telemetry, terminal,
};

const EXAMPLES: &str = "\
Examples:
  rdv run ring:8 5@0 12@5+4
  rdv run backbone.graphml 5@Seattle '12@New York+3' --trace moves.jsonl
  rdv simulate grid:6x6 1@0 2@35 3@17+9 --algorithm cheap --json";

/// How often the run looks for a daemon that has died.
const LOOK_EVERY: Duration = Duration::from_millis(50);

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct RunArgs {
    #[command(flatten)]
    flags: RunFlags,
    #[command(flatten)]
    readings: ReadingsArgs,
    #[command(flatten)]
    pub output: OutputArgs,
}

/// With the flags that `simulate` lacks.
#[derive(Args)]
pub struct OnDaemonsArgs {
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    latency: LatencyArgs,
    #[command(flatten)]
    chaos: ChaosArgs,
}

impl RunArgs {
    /// Checks everything that can be checked, before any daemon starts.
    pub fn prepare(
        self,
        planner_of: impl FnOnce(&TopologyArgs) -> Result<Arc<Planner>>,
    ) -> Result<(LaunchRequest, Plan, Output)> {
        let (request, mut plan) = self.flags.plan(planner_of, &self.output.paths())?;
        if self.output.html.is_some() {
            rdv_dashboard::internal::check_replay(plan.graph(), request.agents.len())?;
        }
        let topology = &self.flags.topology;
        let words = Some(topology.words()).filter(|_| topology.can_be_read_again());
        let mut output = self.output.open(words)?;
        if let Some(folder) = self.readings.folder(plan.graph()) {
            ensure!(folder.is_dir(), DeployError::NoReadings(folder));
            output.readings = terminal::flag("--readings", folder.display());
            plan = plan.with_readings(Readings::folders(folder));
        }
        Ok((request, plan, output))
    }
}

pub async fn run(args: OnDaemonsArgs, logging: &LoggingArgs) -> Result<ExitCode> {
    let (readings, seed) = (args.run.readings.given.clone(), args.chaos.chaos);
    let (request, plan, mut output) = args.run.prepare(TopologyArgs::planner)?;
    rdv_plan::request::check_fits_cluster(&request)?;
    let conditions = args.latency.conditions(plan.graph())?;
    telemetry::warn_of_settings(false);
    interrupt::catch()?;
    let graph = plan.graph().clone();
    let progress = Progress::of_run(plan.may_never_end());
    let starting = format!("starting {} daemons", graph.node_count());
    progress.bar.set_message(starting);
    let launcher = logging.launcher(false)?;
    let agents = installed().into_iter().map(|it| path::absolute(it.path));
    let agents = agents.collect::<Result<Vec<_>, _>>()?;
    let options = ScratchOptions {
        readings: readings.as_deref(),
        agents: &agents,
        judge: match request.settings.as_ref().and_then(rdv_plan::request::judge) {
            Some(Choice::Installed(name)) => Some(path::absolute(name.path)?),
            _ => None,
        },
        conditions,
        is_breakable: seed.is_some(),
    };
    let mut cluster = ScratchCluster::start_as(graph.clone(), &launcher, &options)?;
    let mut client = Client::remote(&cluster.clock().to_string(), Security::default())?;
    let ready = client.wait_until_ready(&graph, || cluster.check_alive().map(|()| true));
    let ready = tokio::select! {
        ready = ready => ready,
        () = interrupt::requested() => Ok(()),
    };
    if is_interrupted() {
        // Nobody has moved, and the result of round 0 needs no daemons.
        drop(progress);
        return simulate::carry_out(&request, &plan, output);
    }
    ready?;
    cluster.remove_configuration();

    let cluster = RefCell::new(cluster);
    let launch = async { anyhow::Ok(client.clone().launch(request.clone()).await?) };
    let follow = async |launched: &Run| {
        let on_fault = seed.map_or(OnFault::GiveUp, |_| OnFault::KeepWaiting);
        let cancelling = cancel_when_interrupted(client.clone(), launched.id);
        let mut client = client.clone();
        tokio::select! {
            run = client.follow(launched, on_fault, move |it| progress.show(it)) => Ok(run?),
            Err(error) = cancelling => Err(error),
        }
    };
    let running = async {
        let mut history = History::Clock(client.clone());
        let Some(seed) = seed else {
            let run = follow(&launch.await?).await?;
            return output.finish_from(&mut history, &run).await;
        };
        let breaker = Breaker::of_scratch(client.clone(), graph, &cluster);
        let chaos = breaker.run_with_chaos(seed, &request, plan, is_interrupted, launch, follow);
        let (run, report) = chaos.await?;
        output.chaos = Some(report);
        output.finish_from(&mut history, &run).await
    };
    let death = async {
        loop {
            tokio::time::sleep(LOOK_EVERY).await;
            cluster.borrow_mut().check_alive()?;
        }
    };
    let status = tokio::select! {
        status = running => status,
        died = death => died,
    };
    telemetry::end(cluster.into_inner());
    status
}

async fn cancel_when_interrupted(mut client: Client, run: u64) -> Result<()> {
    interrupt::requested().await;
    client.cancel(run).await?;
    Ok(())
}
