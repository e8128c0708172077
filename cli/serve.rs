//! `rdv node` and `rdv clock`: one process of a cluster, in the foreground.

use std::{net::TcpListener, path::PathBuf, process::ExitCode};

use anyhow::{Context, Result};
use clap::Args;
use rdv_clock_sync::{ClockConfig, ClockServer};
use rdv_deploy::internal::{PidFile, end_with_parent, inherited_listener, raise_file_limit};
use rdv_node_daemon::NodeConfig;
use rdv_transport::ServerConfig;
use tokio::signal::unix::{SignalKind, signal};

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
    clock.serve(listener, stop).await?;
    Ok(ExitCode::SUCCESS)
}
