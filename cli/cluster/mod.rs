//! The commands of a standing cluster, and how they find it.

pub mod backup;
pub mod cancel;
pub mod client;
pub mod down;
pub mod follow;
pub mod history;
pub mod launch;
mod limits;
pub mod logs;
pub mod prune;
pub mod ready;
pub mod restore;
pub mod runs;
pub mod show;
pub mod status;
mod submit;
pub mod up;
mod upkeep;

use std::{
    env,
    path::{self, PathBuf},
};

use anyhow::{Result, anyhow, ensure};
use clap::Args;
use rdv_deploy::{ClusterDirectory, Kind};
use rdv_transport::Security;

use self::client::Client;
use crate::terminal;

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
    /// Reach a cluster elsewhere, by its clock's HOST:PORT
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
        match &self.clock {
            Some(address) => {
                let mut client = Client::remote(address, self.security()?)?;
                client.security_words = self.security_words();
                Ok(client)
            }
            None => Client::of_directory(self.directory.directory()?),
        }
    }

    fn security_words(&self) -> Vec<String> {
        match &self.tls {
            Some(folder) => vec!["--tls".into(), folder.display().to_string()],
            None => Vec::from_iter(self.insecure.then(|| "--insecure".into())),
        }
    }

    fn security(&self) -> Result<Security> {
        Security::choose(self.tls.as_deref(), self.insecure).map_err(|error| {
            let below = |folder: &PathBuf| ["operator", "tls/operator"].map(|it| folder.join(it));
            match self.tls.iter().flat_map(below).find(|it| it.is_dir()) {
                Some(keys) => anyhow!(
                    "{error}; try --tls {}",
                    terminal::quote(&keys.to_string_lossy())
                ),
                None => error.into(),
            }
        })
    }
}

fn parse_run(text: &str) -> Result<u64, &'static str> {
    text.parse()
        .map_err(|_| "a run goes by its number; `rdv runs` lists them")
}

/// The kind of a cluster that runs on this machine; an error for any other.
fn local_or_docker(directory: &ClusterDirectory) -> Result<Kind> {
    let kind = directory.manifest()?.kind;
    ensure!(
        matches!(kind, Kind::Local | Kind::Docker),
        "{} holds a cluster {kind}",
        directory.path().display()
    );
    Ok(kind)
}

/// A command to suggest, with `--cluster` if it would otherwise mean another cluster.
fn command_for(directory: &ClusterDirectory, subcommand: &str) -> String {
    let implied = env::var_os(DIRECTORY_VARIABLE).unwrap_or(DEFAULT_DIRECTORY.into());
    if path::absolute(implied).is_ok_and(|implied| implied == directory.path()) {
        return terminal::command([subcommand]);
    }
    terminal::command([subcommand, "--cluster", &directory.path().to_string_lossy()])
}
