//! The commands of a standing cluster, and how they find it.

pub mod advice;
pub mod backup;
pub mod cancel;
mod chaotic_launch;
pub mod down;
mod follow_logs;
pub mod launch;
mod limits;
pub mod logs;
pub mod prune;
pub mod restore;
pub mod runs;
pub mod show;
pub mod status;
mod submit;
pub mod timeout;
pub mod tunnel;
pub mod up;
mod upkeep;
mod wait;

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::Args;
use rdv_client::Client;
use rdv_deploy::ClusterDirectory;
use rdv_transport::Security;

use crate::terminal::{self, quote};

const DIRECTORY_VARIABLE: &str = "RDV_CLUSTER";
const DEFAULT_DIRECTORY: &str = ".rdv";

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub struct DirectoryArgs {
    /// The directory of the cluster
    #[arg(long, env = DIRECTORY_VARIABLE, value_name = "DIR", default_value = DEFAULT_DIRECTORY)]
    cluster: PathBuf,
}

impl DirectoryArgs {
    pub fn directory(&self) -> Result<ClusterDirectory> {
        Ok(ClusterDirectory::new(&self.cluster)?)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub struct ClusterArgs {
    #[command(flatten)]
    directory: DirectoryArgs,
    /// Reach a cluster elsewhere, by its clock's HOST:PORT; put commas between those of several clocks
    #[arg(long, value_name = "ADDRESS")]
    clock: Option<String>,
    /// The folder with the operator's ca.pem, cert.pem and key.pem
    #[arg(long, value_name = "DIR", requires = "clock")]
    tls: Option<PathBuf>,
    /// Allow a --clock other than loopback without TLS
    #[arg(long, requires = "clock")]
    insecure: bool,
}

impl ClusterArgs {
    /// Connects only when it is first used.
    pub fn client(&self) -> Result<Client> {
        Ok(match &self.clock {
            Some(address) => Client::remote(address, self.security()?)?,
            None => Client::open(self.directory.directory()?)?,
        })
    }

    /// A command to suggest, which must not reach another cluster: run numbers repeat between them.
    pub fn command(&self, client: &Client, subcommand: &str) -> String {
        if let Some(directory) = &client.directory {
            return advice::command_for(directory, subcommand);
        }
        terminal::command([vec![subcommand.to_owned()], self.remote_words(client)].concat())
    }

    /// The flags with which `simulate` gets what a run has read, from any folder.
    pub fn readings_words(&self, client: &Client, run: u64) -> Vec<String> {
        let cluster = match &client.directory {
            Some(directory) => vec!["--cluster".into(), directory.path().display().to_string()],
            None => self.remote_words(client),
        };
        [vec!["--readings-of".into(), run.to_string()], cluster].concat()
    }

    fn remote_words(&self, client: &Client) -> Vec<String> {
        let mut words = vec!["--clock".into(), client.addresses.join(",")];
        match &self.tls {
            Some(folder) => words.extend(terminal::flag("--tls", folder.display())),
            None => words.extend(self.insecure.then(|| "--insecure".into())),
        }
        words
    }

    fn security(&self) -> Result<Security> {
        Security::choose(self.tls.as_deref(), self.insecure).map_err(|error| {
            let below = |folder: &PathBuf| ["operator", "tls/operator"].map(|it| folder.join(it));
            match self.tls.iter().flat_map(below).find(|it| it.is_dir()) {
                Some(keys) => anyhow!("{error}; try --tls {}", quote(&keys.to_string_lossy())),
                None => error.into(),
            }
        })
    }
}

/// The arguments that name a cluster's topology, if its directory is here.
fn topology_words(client: &Client) -> Option<Vec<String>> {
    let directory = client.directory.as_ref()?;
    let generator = directory.manifest().ok().and_then(|it| it.generator);
    Some(generator.unwrap_or_else(|| vec![directory.topology().to_string_lossy().into_owned()]))
}

pub fn parse_run(text: &str) -> Result<u64, &'static str> {
    text.parse()
        .map_err(|_| "a run goes by its number; `rdv runs` lists them")
}
