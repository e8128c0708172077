//! `rdv up`.

use std::{
    io::{self, Write},
    process::ExitCode,
};

use anyhow::{Error, Result, anyhow, ensure};
use clap::Args;
use rdv_client::Client;
use rdv_deploy::{ClusterDirectory, DeployError, Deployment, Kind, Launcher};

use super::{DirectoryArgs, kubernetes, status};
use crate::{
    deploy_args::{
        CertificateArgs, ComposeArgs, DeploymentArgs, KubernetesArgs, load_cluster_topology,
    },
    logging::LoggingArgs,
    progress::Progress,
    telemetry,
    terminal::{self, count},
    topology_args::TopologyArgs,
};

const EXAMPLES: &str = "\
Examples:
  rdv up ring:8
  rdv up backbone.graphml --cluster lab
  rdv up backbone.graphml --docker
  rdv up ring:8 --kubernetes --image registry.example/rdv:1 --namespace lab
  rdv up ring:8 --store postgres://rdv@db.example/lab --clocks 2
  rdv up                                 start what is missing of the cluster that is there";

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_arg("source", |source| source.required(false)))]
pub struct UpArgs {
    #[command(flatten)]
    topology: Option<TopologyArgs>,
    /// Run each process in a container, with a network for each link, and with mutual TLS
    #[arg(long)]
    docker: bool,
    /// Run each process in a pod, on kubectl's current context, and with mutual TLS
    #[arg(long, conflicts_with_all = ["docker", "subnet", "port"])]
    kubernetes: bool,
    /// Use mutual TLS between local processes too
    #[arg(long)]
    tls: bool,
    #[command(flatten)]
    deployment: DeploymentArgs,
    #[command(flatten)]
    compose: ComposeArgs,
    #[command(flatten)]
    placement: KubernetesArgs,
    #[command(flatten)]
    certificates: CertificateArgs,
    /// Print the cluster's status as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    #[command(flatten)]
    cluster: DirectoryArgs,
}

pub async fn run(args: UpArgs, logging: &LoggingArgs) -> Result<ExitCode> {
    let directory = args.cluster.directory()?;
    let (generator, graph) = match &args.topology {
        Some(topology) => (topology.generator_words(), load_cluster_topology(topology)?),
        None => (directory.manifest()?.generator, directory.graph()?),
    };
    let deployment = args
        .deployment
        .deployment(&graph, generator, &args.certificates)?;
    let progress = Progress::start("{spinner} starting the cluster {elapsed}", None);
    let launcher = logging.launcher(true)?;
    let starting = start(&args, &deployment, &directory, launcher, &progress);
    let (client, started) = starting.await.map_err(|it| with_remedy(it, &directory))?;
    drop(progress);

    let manifest = directory.manifest()?;
    telemetry::warn_of_settings(manifest.kind != Kind::Local);
    if args.certificates.renew && manifest.kind != Kind::Kubernetes {
        terminal::note(
            "the certificates are renewed; a process that was already running takes its new one when it restarts",
        );
    }
    if args.json {
        return status::print(client, true).await;
    }
    let mut out = io::stdout().lock();
    let (nodes, links) = (
        count(graph.node_count(), "node"),
        count(graph.link_count(), "link"),
    );
    let started = match started {
        0 => "Nothing was missing".into(),
        1 => "Started 1 process".into(),
        processes => format!("Started {processes} processes"),
    };
    let place = match manifest.kind {
        Kind::Docker => ", in Docker",
        Kind::Kubernetes => ", on Kubernetes",
        _ => "",
    };
    writeln!(
        out,
        "The cluster in {} is up: {nodes} and {links}{place}. {started}.",
        directory.path().display()
    )?;
    writeln!(out, "  clock      {}", client.address())?;
    for address in client
        .addresses()
        .iter()
        .filter(|it| *it != client.address())
    {
        writeln!(out, "  standby    {address}")?;
    }
    if let Some((url, schema)) = manifest.database() {
        writeln!(out, "  store      {url}, schema {schema}")?;
    }
    if let Some(folder) = &manifest.readings {
        writeln!(out, "  readings   {}", folder.join("NODE").display())?;
    }
    for name in manifest.agent_names() {
        writeln!(out, "  agent      {name}")?;
    }
    if let Some(link) = client.dashboard()? {
        writeln!(out, "  dashboard  {link}")?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Says how to give up a cluster that has another topology.
fn with_remedy(error: Error, directory: &ClusterDirectory) -> Error {
    if !matches!(error.downcast_ref(), Some(DeployError::OtherTopology(_))) {
        return error;
    }
    let first = match directory.manifest().map(|it| it.kind) {
        // Deleting the directory would leave the volume behind, even of a cluster that is down.
        Ok(Kind::Docker | Kind::Kubernetes) => "run `rdv down --volumes` and ",
        _ if directory.is_down() => "",
        _ => "run `rdv down` and ",
    };
    anyhow!("{error}: {first}delete that directory")
}

/// Returns how many processes it started. A cluster that exists stays the kind that it is.
async fn start(
    args: &UpArgs,
    deployment: &Deployment<'_>,
    directory: &ClusterDirectory,
    launcher: Launcher,
    progress: &Progress,
) -> Result<(Client, usize)> {
    let graph = deployment.graph;
    let existing = directory
        .manifest()
        .ok()
        .map(|_| super::managed_kind(directory))
        .transpose()?;
    if args.kubernetes || (existing == Some(Kind::Kubernetes) && !args.docker) {
        if existing.is_some() {
            directory.manifest()?.of_kind(Kind::Kubernetes, directory)?;
        }
        ensure!(
            !args.compose.has_addresses(),
            "--subnet and --port need --docker"
        );
        let given = (&args.placement, &args.compose.image);
        return kubernetes::up(given, deployment, directory, &launcher, progress).await;
    }
    ensure!(
        !args.placement.is_given(),
        "--namespace and --name need --kubernetes"
    );
    if args.docker || existing == Some(Kind::Docker) {
        let mut cluster =
            directory.start_docker(deployment, &args.compose.options()?, launcher.environment())?;
        let mut client = Client::of_directory(directory.clone())?;
        let processes_run = || cluster.check_alive().map(|()| true);
        client.wait_until_ready(graph, processes_run).await?;
        return Ok((client, cluster.keep()));
    }
    ensure!(
        !args.compose.is_given(),
        "--image, --subnet and --port need --docker; --image also goes with --kubernetes"
    );
    let mut cluster = if args.tls || args.certificates.is_given() {
        directory.open_local_with_tls(deployment, launcher)?
    } else {
        directory.open_local_without_tls(deployment, launcher)?
    };
    let mut client = Client::of_directory(directory.clone())?;
    client
        .wait_until_ready(graph, || cluster.start_missing())
        .await?;
    Ok((client, cluster.started()))
}
