//! `rdv launch --chaos`.

use std::process::ExitCode;

use anyhow::{Result, bail};
use rdv_client::{Breaker, History};
use rdv_plan::{Planner, Readings};
use rdv_proto::operator::{LaunchRequest, Run};

use super::{ClusterArgs, submit::submit, wait};
use crate::{
    interrupt::{self, is_requested as is_interrupted},
    logging::LoggingArgs,
    result::Output,
    terminal,
};

/// For `doubt`, see [`submit`].
pub async fn run(
    seed: u64,
    request: LaunchRequest,
    doubt: &str,
    mut output: Output,
    cluster: &ClusterArgs,
    logging: &LoggingArgs,
) -> Result<ExitCode> {
    let client = cluster.client()?;
    let mut history = History::Clock(client.clone());
    let mut plan = rdv_plan::request::plan(&Planner::new(history.graph().await?), &request)?;
    terminal::warn(plan.warnings());
    // Faults are placed by what the files say now, and the run is judged by what it has read.
    let manifest = client.directory.as_ref().and_then(|it| it.manifest().ok());
    if let Some(folder) = manifest.and_then(|it| it.readings) {
        plan = plan.with_readings(Readings::folders(folder));
    }
    interrupt::catch()?;
    let launch = async {
        let (mut client, request) = (client.clone(), request.clone());
        submit(&mut client, doubt, async |it| it.launch(request).await).await
    };
    let follow = async |run: &Run| {
        let (mut client, cancel) = (client.clone(), cluster.command(&client, "cancel"));
        tokio::select! {
            ended = wait::follow(cluster, &mut client, run, |_| {}) => ended,
            () = interrupt::requested() => bail!("run {0} goes on without faults; `{cancel} {0}` ends it", run.id),
        }
    };
    let breaker = Breaker::new(client.clone(), logging.launcher(true)?).await?;
    let chaos = breaker.run_with_chaos(seed, &request, plan, is_interrupted, launch, follow);
    let (run, report) = chaos.await?;
    output.readings = cluster.readings_words(&client, run.id);
    (output.chaos, output.in_history) = (Some(report), true);
    output.finish_from(&mut history, &run).await
}
