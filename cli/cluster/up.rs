//! `rdv up`.

use std::{
    io::{self, Write},
    process::ExitCode,
};

use anyhow::Result;
use clap::Args;
use rdv_client::Client;
use rdv_deploy::{
    Kind,
    internal::{Cluster, UpOptions, Update},
};
use rdv_flags::topology::TopologyArgs;

use super::{DirectoryArgs, status};
use crate::{
    deploy_args::{
        CertificateArgs, ComposeArgs, DeploymentArgs, KubernetesArgs, NameArgs, change_of_history,
        load_cluster_topology,
    },
    logging::{LoggingArgs, is_default_setting},
    progress::Progress,
    telemetry,
    terminal::{self, nodes_and_links},
};

const EXAMPLES: &str = "\
Examples:
  rdv up ring:8
  rdv up backbone.graphml --cluster lab
  rdv up backbone.graphml --docker
  rdv up campus.dot --docker --with services.yml --agent mine.py --base python:3.12-slim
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
    name: NameArgs,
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
    let kind =
        (args.docker.then_some(Kind::Docker)).or(args.kubernetes.then_some(Kind::Kubernetes));
    if let None | Some(Kind::Local) = kind.or_else(|| Some(directory.manifest().ok()?.kind)) {
        args.deployment.refuse_syntax_errors()?;
    }
    let deployment = args.deployment.of(&graph, generator, &args.certificates)?;
    let progress = Progress::start("{spinner} starting the cluster {elapsed}", None);
    let options = UpOptions {
        kind,
        tls: args.tls || args.certificates.is_given(),
        image: args.compose.image.named(),
        subnet: args.compose.subnet,
        port: args.compose.port,
        name: args.name.name,
        base: args.compose.base,
        services: args.compose.services,
        namespace: args.placement.namespace,
        launcher: logging.launcher(true)?,
        is_default_setting,
        note: &|line| progress.note(line),
    };
    let change = change_of_history(&directory, &graph);
    let starting = Client::up(&directory, &deployment, &options);
    let (client, started) = starting.await?;
    drop(progress);

    let cluster = Cluster::open(&directory)?;
    let (manifest, target) = (&cluster.manifest, cluster.facts());
    change.iter().for_each(terminal::note);
    telemetry::warn_of_settings(target.containers.is_some());
    if args.certificates.renew && target.update != Update::Up {
        terminal::note(
            "the certificates are renewed; a process that was already running takes its new one when it restarts",
        );
    }
    if args.json {
        return status::print(client, true).await;
    }
    let mut out = io::stdout().lock();
    let size = nodes_and_links(&graph);
    let started = match started {
        0 => "Nothing was missing".into(),
        1 => "Started 1 process".into(),
        processes => format!("Started {processes} processes"),
    };
    let place = (target.containers.as_ref()).map_or(String::new(), |it| format!(", {}", it.place));
    writeln!(
        out,
        "The cluster in {} is up: {size}{place}. {started}.",
        directory.path().display()
    )?;
    writeln!(out, "  clock      {}", client.address())?;
    for address in client.addresses.iter().filter(|it| *it != client.address()) {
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
    for service in manifest.services() {
        writeln!(out, "  service    {}", terminal::plain(&service.address()))?;
    }
    if let Some(link) = client.dashboard()? {
        writeln!(out, "  dashboard  {link}")?;
    }
    Ok(ExitCode::SUCCESS)
}
