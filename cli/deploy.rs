//! `rdv deploy`.

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use anyhow::Result;
use clap::{Args, Subcommand};
use rdv_deploy::{
    ClusterDirectory, ComposeOptions, Deployment, HostsOptions, Image, Inventory,
    KubernetesOptions,
    internal::{compose_command, named_image, retired_hosts},
};
use rdv_flags::topology::TopologyArgs;

use crate::{
    binary,
    deploy_args::{
        CertificateArgs, ComposeArgs, DeploymentArgs, ImageArgs, KubernetesArgs, NameArgs,
        change_of_history, load_cluster_topology,
    },
    terminal::{count, nodes_and_links, note, quote, succeed},
};

const INVENTORY: &str = "\
An inventory gives HOST or HOST:PORT for the clock and for each node:
  clock = \"10.0.0.1\"      # with PostgreSQL, a list gives several clocks
  default = \"10.0.0.2\"    # optional: for the nodes that are not listed
  [nodes]
  0 = \"10.0.0.1\"
  \"New York\" = \"lab3.example:7500\"";

#[derive(Subcommand)]
pub enum Target {
    /// A Compose project: a container for each process, and a network for each link
    Compose {
        #[command(flatten)]
        args: AnyTargetArgs,
        #[command(flatten)]
        compose: ComposeArgs,
        #[command(flatten)]
        name: NameArgs,
    },
    /// A folder for each machine, with its configuration, its keys and systemd units
    #[command(after_help = INVENTORY)]
    Hosts {
        /// A TOML file that says which machine runs what
        #[arg(long, value_name = "FILE")]
        inventory: PathBuf,
        /// Begins the name of each unit [default: rdv]
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        args: AnyTargetArgs,
    },
    /// Manifests, with NetworkPolicies that allow only the topology's links
    Kubernetes {
        #[command(flatten)]
        args: AnyTargetArgs,
        #[command(flatten)]
        image: ImageArgs,
        #[command(flatten)]
        name: NameArgs,
        #[command(flatten)]
        placement: KubernetesArgs,
    },
}

#[derive(Args)]
pub struct AnyTargetArgs {
    /// The folder to write; deploying into it again keeps its authority and keys
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    topology: TopologyArgs,
    #[command(flatten)]
    deployment: DeploymentArgs,
    #[command(flatten)]
    certificates: CertificateArgs,
}

pub fn run(target: Target) -> Result<ExitCode> {
    let (Target::Compose { args, .. }
    | Target::Hosts { args, .. }
    | Target::Kubernetes { args, .. }) = &target;
    let graph = load_cluster_topology(&args.topology)?;
    let generator = args.topology.generator_words();
    let deployment = args.deployment.of(&graph, generator, &args.certificates)?;
    let (directory, out) = (ClusterDirectory::new(&args.out)?, &*args.out);
    let or_binary = |named: Option<Image>| named.map_or_else(|| binary().map(Image::OfBinary), Ok);
    let change = change_of_history(&directory, &graph);
    let mut steps = match &target {
        Target::Compose { compose, name, .. } => {
            let mut options = ComposeOptions::new(or_binary(compose.image.named())?);
            (options.subnet, options.port) = (compose.subnet, compose.port);
            (options.name, options.base) = (name.name.clone(), compose.base.clone());
            options.services.clone_from(&compose.services);
            directory.write_compose(&deployment, &options)?;
            let compose = compose_command();
            vec![format!("(cd {} && {compose} up --detach)", word(out))]
        }
        Target::Hosts {
            inventory, name, ..
        } => {
            let mut options = HostsOptions::new(Inventory::read(inventory, &graph)?);
            options.name = name.clone();
            hosts(&directory, out, &deployment, &options)?
        }
        Target::Kubernetes {
            image,
            name,
            placement,
            ..
        } => {
            let named = image.named().or_else(|| named_image(&directory));
            let mut options = KubernetesOptions::new(or_binary(named)?);
            (options.name, options.namespace) = (name.name.clone(), placement.namespace.clone());
            kubernetes(&directory, out, &deployment, &options)?
        }
    };
    change.iter().for_each(note);
    steps.push(format!("rdv status --cluster {}", word(out)));
    let (size, out, steps) = (nodes_and_links(&graph), out.display(), steps.join("\n  "));
    succeed(format!(
        "Wrote a cluster of {size} to {out}. To start it:\n  {steps}"
    ))
}

fn hosts(
    directory: &ClusterDirectory,
    out: &Path,
    deployment: &Deployment,
    options: &HostsOptions,
) -> Result<Vec<String>> {
    let hosts = count(directory.write_hosts(deployment, options)?.len(), "host");
    let manifest = directory.manifest()?;
    let name = manifest.name();
    let readings = manifest.readings.iter().map(|folder| {
        let folder = word(&folder.join("NODE"));
        format!("# On each host, make the folder {folder} for each of its nodes")
    });
    let steps = [
        format!(
            "# For each of {hosts}: install rdv, copy {}/HOST to /etc/{name}, and as root",
            word(&out.join("hosts"))
        ),
        format!("/etc/{name}/install"),
    ];
    let retired = retired_hosts(directory)?.into_iter().map(|folder| {
        let folder = word(&out.join("hosts").join(folder.file_name().unwrap_or_default()));
        format!("# Do the same with {folder}, which clears up a host that has no part any more; then delete that folder")
    });
    let last = "# Then, here:".into();
    Ok(readings.chain(steps).chain(retired).chain([last]).collect())
}

fn kubernetes(
    directory: &ClusterDirectory,
    out: &Path,
    deployment: &Deployment,
    options: &KubernetesOptions,
) -> Result<Vec<String>> {
    let image = directory.write_kubernetes(deployment, options)?;
    let mut steps = Vec::new();
    if matches!(options.image, Image::OfBinary(_)) {
        let folder = word(&out.join("image"));
        steps.push(format!("docker build --tag {image} {folder}"));
        steps.push(
            "# Load that image into the cluster, or push it and deploy again with --image".into(),
        );
    }
    steps.push(format!("rdv up --cluster {}", word(out)));
    Ok(steps)
}

fn word(path: &Path) -> String {
    quote(&path.to_string_lossy())
}
