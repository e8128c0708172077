//! The arguments that `rdv up` and `rdv deploy` share.

use std::{env, path::PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{ArgGroup, Args, value_parser};
use rdv_agent_runtime::host::{AgentFile, Code};
use rdv_deploy::{ClusterDirectory, Deployment, Image, Ipv4Net, StoreChoice, StoreOptions};
use rdv_flags::topology::TopologyArgs;
use rdv_topology::Graph;

use crate::{faults::conditions::ConditionsArgs, readings_args::ReadingsArgs, terminal};

const STORE_VARIABLE: &str = "RDV_STORE";

#[derive(Args)]
pub struct DeploymentArgs {
    #[command(flatten)]
    readings: ReadingsArgs,
    /// Install an agent in Python or another language, which is not sandboxed; may be given again
    #[arg(long, value_name = "FILE", help_heading = "Interaction")]
    agent: Vec<PathBuf>,
    /// Remove an installed agent; may be given again
    #[arg(long, value_name = "NAME", help_heading = "Interaction")]
    remove_agent: Vec<String>,
    #[command(flatten)]
    store: StoreArgs,
    #[command(flatten)]
    conditions: ConditionsArgs,
}

impl DeploymentArgs {
    pub fn of<'a>(
        &self,
        graph: &'a Graph,
        generator: Option<Vec<String>>,
        certificates: &CertificateArgs,
    ) -> Result<Deployment<'a>> {
        let mut deployment = Deployment::new(graph);
        deployment.generator = generator;
        deployment.certificates.renew = certificates.renew;
        deployment.certificates.days = certificates.days.unwrap_or(deployment.certificates.days);
        deployment.readings = self.readings.folder(graph);
        terminal::warn(self.agent_codes().flat_map(|code| code.warnings(true)));
        deployment.agents.clone_from(&self.agent);
        deployment.removed_agents.clone_from(&self.remove_agent);
        deployment.store = self.store.options()?;
        deployment.conditions = self.conditions.conditions(graph)?;
        Ok(deployment)
    }

    /// For agents that will run under this machine's Python.
    pub fn refuse_syntax_errors(&self) -> Result<()> {
        Ok(self
            .agent_codes()
            .try_for_each(|code| code.checked().map(drop))?)
    }

    /// A file that cannot be read is left for the deployment to refuse.
    fn agent_codes(&self) -> impl Iterator<Item = Code> {
        self.agent
            .iter()
            .flat_map(|path| AgentFile::read(path))
            .map(|file| {
                let code = Code::installed(file.name.clone());
                file.install(false);
                code
            })
    }
}

#[derive(Args)]
#[command(next_help_heading = "Certificates")]
pub struct CertificateArgs {
    /// Issue new certificates and keys, from the same authority
    #[arg(long)]
    pub renew: bool,
    /// How long new certificates are valid [default: 365]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=3650))]
    days: Option<u32>,
}

impl CertificateArgs {
    pub fn is_given(&self) -> bool {
        self.renew || self.days.is_some()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Store")]
#[command(group = ArgGroup::new("place").args(["store", "schema"]).multiple(true))]
struct StoreArgs {
    /// Keep the history in postgres://USER@HOST:PORT/DATABASE, with the password in PGPASSWORD [default: sqlite]
    // Any text passes here, since clap would repeat one that it refuses, with its password.
    #[arg(long, value_name = "URL", env = STORE_VARIABLE, hide_env_values = true)]
    store: Option<String>,
    /// Keep it in this schema of PostgreSQL, such as one that an administrator made [default: a new one]
    #[arg(long, value_name = "NAME")]
    schema: Option<String>,
    /// Run N clocks, of which one is active and the others stand by; needs PostgreSQL [default: 1]
    #[arg(long, value_name = "N")]
    clocks: Option<usize>,
    /// Let --store or --schema replace the store that the cluster has; the history stays behind in the old one
    #[arg(long, requires = "place")]
    change_store: bool,
}

impl StoreArgs {
    fn options(&self) -> Result<StoreOptions> {
        let mut options = StoreOptions::default();
        (options.clocks, options.change) = (self.clocks, self.change_store);
        options.schema.clone_from(&self.schema);
        let variable = env::var(STORE_VARIABLE).ok();
        let is_flag = self.store != variable;
        let Some(text) = self.store.as_ref().filter(|it| is_flag || !it.is_empty()) else {
            return Ok(options);
        };
        let source = if is_flag { "--store" } else { STORE_VARIABLE };
        let store = StoreChoice::parse(text).context(source)?;
        if is_flag && store.has_password() {
            terminal::warn([
                "other users can see a password in --store, and your shell's history keeps it; put it in PGPASSWORD, or the URL in RDV_STORE",
            ]);
        }
        let password = env::var("PGPASSWORD").ok().filter(|it| !it.is_empty());
        options.store = Some(store.or_password(password));
        Ok(options)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Containers")]
pub struct ImageArgs {
    /// The image to run [default: one made from this binary; on Kubernetes, the last one given]
    #[arg(long, value_name = "NAME")]
    image: Option<String>,
}

impl ImageArgs {
    pub fn named(&self) -> Option<Image> {
        self.image.clone().map(Image::Named)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Kubernetes")]
pub struct KubernetesArgs {
    /// The objects' namespace [default: the last one given, or else kubectl's]
    #[arg(long)]
    pub namespace: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Containers")]
pub struct NameArgs {
    /// Begins the name of each container or object [default: in Docker a random one, on Kubernetes rdv]
    #[arg(long)]
    pub name: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Containers")]
pub struct ComposeArgs {
    #[command(flatten)]
    pub image: ImageArgs,
    /// Add rdv to this image, which has what the agents need, such as python:3.12-slim
    #[arg(long, value_name = "IMAGE", conflicts_with = "image")]
    pub base: Option<String>,
    /// Also run the services of this Compose file; `x-rdv: {node: NAME}` puts one beside a node
    #[arg(long = "with", value_name = "FILE")]
    pub services: Option<PathBuf>,
    /// Take the networks' addresses from this range, such as 10.77.0.0/16 [default: a private one not in use]
    #[arg(long, value_name = "CIDR")]
    pub subnet: Option<Ipv4Net>,
    /// Publish the clock on this loopback port, and the dashboard on the next [default: free ones]
    #[arg(long, value_name = "PORT", value_parser = value_parser!(u16).range(1..65535))]
    pub port: Option<u16>,
}

pub fn load_cluster_topology(topology: &TopologyArgs) -> Result<Graph> {
    let graph = topology.load()?;
    let nodes = graph.node_count();
    ensure!(
        nodes > 1,
        "a cluster needs two nodes or more, and this topology has {nodes}"
    );
    Ok(graph)
}

/// What to tell the user if `graph` is not the topology that the directory has.
pub fn change_of_history(directory: &ClusterDirectory, graph: &Graph) -> Option<String> {
    let old = directory.manifest().and(directory.graph()).ok();
    let old = old.filter(|it| !it.is_same_network(graph))?;
    Some(format!(
        "each topology has its own history; the runs of the last one, of {}, are kept, and are there again if you go back to it",
        terminal::nodes_and_links(&old)
    ))
}
