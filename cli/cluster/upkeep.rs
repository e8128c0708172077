//! How `backup`, `restore` and `prune` get at a store: through its clock, or while that is down.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use rdv_client::Client;
use rdv_clock_sync::{ClockConfig, StoreError};
use rdv_deploy::{
    ClusterDirectory, DeployError,
    internal::{IdleStore, StorePlace, Visitor},
};

use super::ClusterArgs;
use crate::{binary, serve::clock_config};

/// The name of standard input and of standard output.
pub const STANDARD_STREAM: &str = "-";

#[derive(Args)]
#[command(next_help_heading = "A stopped clock with no cluster directory")]
pub struct StoppedClockArgs {
    /// The clock's configuration file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Its store, if it is not where the configuration says
    #[arg(long, value_name = "FILE", requires = "config")]
    store: Option<PathBuf>,
}

pub enum Access {
    Clock(Box<Client>),
    Idle(Idle),
}

/// A store whose clock is not running.
pub enum Idle {
    Named(Box<ClockConfig>),
    OfCluster(IdleStore),
}

/// Where an idle store is: in a file that this process can open, or where only a container can.
pub enum StoreLocation<'a> {
    Here(Box<ClockConfig>),
    InVolume(&'a Visitor),
}

impl StoppedClockArgs {
    /// The store that these flags name, if they name one.
    pub fn named(&self) -> Result<Option<Idle>> {
        let Some(path) = &self.config else {
            return Ok(None);
        };
        let config = clock_config(path, self.store.clone())?;
        Ok(Some(Idle::Named(config.into())))
    }

    pub async fn access(&self, cluster: &ClusterArgs) -> Result<Access> {
        if let Some(idle) = self.named()? {
            ensure!(
                cluster.clock.is_none(),
                "give --clock or --config, not both"
            );
            return Ok(Access::Idle(idle));
        }
        let mut client = cluster.client()?;
        match (client.status_after_takeover().await, &client.directory) {
            (Ok(_), _) => Ok(Access::Clock(client.into())),
            (Err(error), Some(directory)) if error.is_unreachable() => Idle::of(directory)
                .map(Access::Idle)
                .map_err(|busy| match busy.downcast_ref() {
                    Some(DeployError::ClockRunning(_) | DeployError::StoreElsewhere { .. }) => {
                        error.into()
                    }
                    _ => busy,
                }),
            (Err(error), _) => Err(error.into()),
        }
    }
}

impl Idle {
    pub fn of(directory: &ClusterDirectory) -> Result<Self> {
        Ok(Self::OfCluster(directory.idle_store(&binary()?)?))
    }

    pub fn location(&self) -> Result<StoreLocation<'_>> {
        let config = match self {
            Self::Named(config) => config.clone(),
            Self::OfCluster(idle) => match &idle.place {
                StorePlace::Here(path) => ClockConfig::read(path)?.into(),
                StorePlace::InVolume(visitor) => return Ok(StoreLocation::InVolume(visitor)),
            },
        };
        ensure!(
            config.store.as_os_str() != ClockConfig::TEMPORARY_STORE,
            StoreError::Temporary
        );
        Ok(StoreLocation::Here(config))
    }
}

/// "812 kB", "1.3 GB".
pub fn size(bytes: u64) -> String {
    match bytes {
        ..1_000_000 => format!("{} kB", bytes.div_ceil(1000)),
        1_000_000..1_000_000_000 => format!("{:.1} MB", bytes as f64 / 1e6),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}
