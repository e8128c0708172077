//! `rdv node` and `rdv clock`: one process of a cluster, in the foreground.

use std::{net::TcpListener, path::PathBuf, process::ExitCode};

use anyhow::{Context, Result};
use clap::Args;
use rdv_clock_sync::{ClockConfig, ClockServer};
use rdv_dashboard::Dashboard;
use rdv_deploy::{
    ClusterDirectory,
    internal::{PidFile, end_with_parent, inherited_listener, raise_file_limit},
};
use rdv_node_daemon::NodeConfig;
use rdv_transport::{DashboardConfig, ServerConfig};
use tokio::signal::unix::{SignalKind, signal};

use crate::result::simulate_command;

#[derive(Args)]
pub struct ServeArgs {
    /// The configuration file; `rdv up` and `rdv deploy` write them
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Allow addresses other than loopback without TLS
    #[arg(long)]
    insecure: bool,
    /// Standard input is the listening socket
    #[arg(long, hide = true)]
    listen_on_stdin: bool,
    /// End when this process does
    #[arg(long, hide = true, value_name = "PID")]
    parent: Option<i32>,
}

#[derive(Args)]
pub struct ClockArgs {
    #[command(flatten)]
    serve: ServeArgs,
    /// Keep the runs in this file, and not where the configuration says
    #[arg(long, value_name = "FILE")]
    store: Option<PathBuf>,
}

impl ServeArgs {
    /// What comes first, before a file is read. Returns the signal to stop.
    fn settle_in(&self) -> Result<impl Future<Output = ()> + use<>> {
        self.parent.map(end_with_parent).transpose()?;
        raise_file_limit();
        let (mut terminate, mut interrupt) = (
            signal(SignalKind::terminate())?,
            signal(SignalKind::interrupt())?,
        );
        Ok(async move {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        })
    }

    fn listen(&self, server: &ServerConfig) -> Result<(Option<PidFile>, TcpListener)> {
        let pid_file = server.pid_file.as_deref().map(PidFile::claim).transpose()?;
        if self.listen_on_stdin {
            return Ok((
                pid_file,
                inherited_listener().context("standard input is not a listening socket")?,
            ));
        }
        Ok((pid_file, server.bind()?))
    }

    fn dashboard(&self, mut config: DashboardConfig) -> Result<Dashboard> {
        config.insecure |= self.insecure;
        config.create_token()?;
        let bound = Dashboard::bind(&config);
        bound.with_context(|| format!("the [dashboard] table of {}", self.config.display()))
    }

    /// The generator that made the topology, if the clock is in a cluster directory that says.
    fn topology_words(&self, config: &ClockConfig) -> Vec<String> {
        let generator = || {
            let path = std::path::absolute(&self.config).ok()?;
            ClusterDirectory::new(path.parent()?)
                .ok()?
                .manifest()
                .ok()?
                .generator
        };
        generator().unwrap_or_else(|| vec![config.topology.clone()])
    }
}

pub async fn node(args: ServeArgs) -> Result<ExitCode> {
    let stop = args.settle_in()?;
    let mut config = NodeConfig::read(&args.config)?;
    config.server.insecure |= args.insecure;
    // Refuses an address that it may not listen on before it binds it.
    config.server.dialer()?;
    let (_pid_file, listener) = args.listen(&config.server)?;
    rdv_node_daemon::serve(config, listener, stop).await?;
    Ok(ExitCode::SUCCESS)
}

pub async fn clock(ClockArgs { serve: args, store }: ClockArgs) -> Result<ExitCode> {
    let stop = args.settle_in()?;
    let mut config = ClockConfig::read(&args.config)?;
    config.server.insecure |= args.insecure;
    config.store = store.unwrap_or(config.store);
    let clock = ClockServer::open(&config)?;
    let (_pid_file, listener) = args.listen(&config.server)?;
    let dashboard = config
        .dashboard
        .take()
        .map(|table| args.dashboard(table))
        .transpose()?;
    let (operator, topology) = (clock.operator(), args.topology_words(&config));
    let showing = async {
        Some(
            dashboard?
                .serve(operator, move |run| simulate_command(&topology, run))
                .await,
        )
    };
    tokio::select! {
        served = clock.serve(listener, stop) => served?,
        Some(Err(failed)) = showing => return Err(failed.into()),
    }
    Ok(ExitCode::SUCCESS)
}
