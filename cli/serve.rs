//! `rdv node` and `rdv clock`: one process of a cluster, in the foreground.

use std::{
    env,
    io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem},
    net::TcpListener,
    num::NonZeroU32,
    path::{self, Path, PathBuf},
    process::ExitCode,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use rdv_clock_sync::{ClockConfig, ClockError, ClockServer, StoreError};
use rdv_dashboard::Dashboard;
use rdv_deploy::{
    ClusterDirectory,
    internal::{PidFile, inherited_listener, raise_file_limit},
};
use rdv_flags::input_file::read_judge;
use rdv_node_daemon::NodeConfig;
use rdv_transport::{DashboardConfig, ServerConfig};
use rdv_words::command::simulate_command;
use tokio::signal::unix::{SignalKind, signal};
use tracing::warn;

use crate::{faults::clicks::run_command, telemetry};

const CHECK_PID_FILE_EVERY: Duration = Duration::from_secs(2);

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
}

#[derive(Args)]
pub struct ClockArgs {
    #[command(flatten)]
    serve: ServeArgs,
    /// Keep the runs in this file, and not where the configuration says
    #[arg(long, value_name = "FILE")]
    store: Option<PathBuf>,
    /// A judge in Python that launches may name
    #[arg(long, value_name = "FILE", hide = true)]
    judge: Option<String>,
}

impl ServeArgs {
    fn listen(&self, server: &ServerConfig) -> Result<(Option<PidFile>, TcpListener)> {
        let pid_file = server.pid_file.as_deref().map(PidFile::claim).transpose()?;
        let listener = match self.listen_on_stdin {
            true => inherited_listener().context("standard input is not a listening socket")?,
            false => server.bind()?,
        };
        Ok((pid_file, listener))
    }

    /// Resolves on `signal`, or when `rdv down` could no longer find a process that `rdv up` started.
    async fn stop(
        &self,
        signal: impl Future<Output = ()>,
        pid_file: Option<&PidFile>,
        keepalive_millis: Option<NonZeroU32>,
    ) {
        let Some(pid_file) = pid_file.filter(|_| self.listen_on_stdin) else {
            return signal.await;
        };
        // The daemons of a large cluster share the cores, so they look as seldom as they ping.
        let keepalive = Duration::from_millis(keepalive_millis.map_or(0, NonZeroU32::get).into());
        tokio::select! {
            () = signal => {}
            () = until_deleted(pid_file, keepalive) => {}
        }
    }

    fn dashboard(&self, mut config: DashboardConfig) -> Result<Dashboard> {
        config.insecure |= self.insecure;
        config.create_token()?;
        let bound = Dashboard::bind(&config);
        bound.with_context(|| format!("the [dashboard] table of {}", self.config.display()))
    }

    /// The folder of the configuration, which may be a cluster's directory.
    fn directory(&self) -> Option<ClusterDirectory> {
        ClusterDirectory::new(path::absolute(&self.config).ok()?.parent()?).ok()
    }

    /// The generator that made the topology, if the clock is in a cluster directory that names one.
    fn topology_words(&self, config: &ClockConfig) -> Vec<String> {
        let generator = || self.directory()?.manifest().ok()?.generator;
        generator().unwrap_or_else(|| vec![config.topology.clone()])
    }
}

/// Sets the process up, before any file is read. Returns the signal that tells it to stop.
fn prepare_process() -> Result<impl Future<Output = ()>> {
    raise_file_limit();
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Resolves when the pid file is gone, as it is with the directory of its cluster.
pub async fn until_deleted(pid_file: &PidFile, least_pause: Duration) {
    while !pid_file.is_deleted() {
        tokio::time::sleep(CHECK_PID_FILE_EVERY.max(least_pause)).await;
    }
    warn!("the pid file was deleted; stopping");
}

/// Says who must be able to write the store, if that is what is wrong.
fn with_hint(error: ClockError) -> anyhow::Error {
    let ClockError::Store(StoreError::Open { path, cause }) = &error else {
        return error.into();
    };
    if !matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem) {
        return error.into();
    }
    let folder = path.parent().unwrap_or(path).display();
    let hint = match env::var_os("KUBERNETES_SERVICE_HOST") {
        Some(_) => {
            "; this volume ignores the pod's fsGroup, as hostPath and NFS do, so give its folder to that user or use another StorageClass"
        }
        None => "",
    };
    let user = rustix::process::geteuid().as_raw();
    anyhow!(
        "{error}; the clock runs as user {user}, who must be able to write {folder} and its files{hint}"
    )
}

/// The first process of a container ignores any signal that it does not catch.
pub async fn idle() -> Result<ExitCode> {
    signal(SignalKind::terminate())?.recv().await;
    Ok(ExitCode::SUCCESS)
}

pub async fn node(args: ServeArgs) -> Result<ExitCode> {
    let signal = prepare_process()?;
    let mut config = NodeConfig::read(&args.config)?;
    config.server.insecure |= args.insecure;
    // Refuses an address that it may not listen on before it binds it.
    config.server.dialer()?;
    let (pid_file, listener) = args.listen(&config.server)?;
    let stop = args.stop(signal, pid_file.as_ref(), config.server.keepalive_millis);
    let _last_export = telemetry::start("rdv-node", config.id.clone());
    rdv_node_daemon::serve(config, listener, stop).await?;
    Ok(ExitCode::SUCCESS)
}

/// Reads a clock's configuration. `store` is the flag that replaces its file.
pub fn clock_config(path: &Path, store: Option<PathBuf>) -> Result<ClockConfig> {
    let mut config = ClockConfig::read(path)?;
    // Each clock would be active, with a history of its own.
    ensure!(
        store.is_none() || config.database.is_none(),
        "--store names a SQLite file, but {} keeps the history in PostgreSQL; leave the flag out",
        path.display()
    );
    config.store = store.unwrap_or(config.store);
    Ok(config)
}

pub async fn clock(
    ClockArgs {
        serve: args,
        store,
        judge,
    }: ClockArgs,
) -> Result<ExitCode> {
    let signal = prepare_process()?;
    judge.as_deref().map(read_judge).transpose()?;
    let mut config = clock_config(&args.config, store)?;
    config.server.insecure |= args.insecure;
    let instance = format!("{:016x}", getrandom::u64()?);
    let last_export = telemetry::start("rdv-clock", instance);
    let clock = ClockServer::open_as(&config, crate::VERSION).map_err(with_hint)?;
    let (pid_file, listener) = args.listen(&config.server)?;
    // Dropped before the pid file, by which `rdv down` knows that the process has ended.
    let _last_export = last_export;
    let stop = args.stop(signal, pid_file.as_ref(), config.server.keepalive_millis);
    let dashboard = config.dashboard.take().map(|table| args.dashboard(table));
    let dashboard = dashboard.transpose()?;
    let (operator, topology) = (clock.operator(), args.topology_words(&config));
    let directory = args.directory();
    let showing = async {
        let click = move |words: &[String]| run_command(directory.as_ref(), words);
        let dashboard = dashboard?.with_faults(operator.clone(), click);
        let serving = dashboard.serve(operator, move |run| {
            let readings = ["--readings-of".into(), run.id.to_string()];
            simulate_command(&topology, &readings, run).unwrap_or_default()
        });
        Some(serving.await)
    };
    tokio::select! {
        served = clock.serve(listener, stop) => served?,
        Some(Err(failed)) = showing => return Err(failed.into()),
    }
    Ok(ExitCode::SUCCESS)
}
