//! What a Compose project takes from its machine: subnets, ports and an image.

use std::path::Path;

use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};

use super::{ComposeOptions, Project, networks::Networks, subnets};
use crate::{
    ClusterDirectory, DeployError, Image, Manifest, Result,
    docker::Engine,
    image::{Base, check_image_name},
    paths::IMAGE_CONTEXT,
    ports::free_ports,
};

/// The manifest's `[compose]` table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Placement {
    /// Holds every network's subnet.
    pub subnet: Ipv4Net,
    /// The first of the loopback ports: each clock has one, and its dashboard the next.
    pub port: u16,
    pub image: String,
    /// Whether the image is built from the directory's context.
    pub build: bool,
    /// The user's image on which it is built.
    pub base: Option<String>,
}

impl Manifest {
    pub(crate) fn placement(&self, directory: &ClusterDirectory) -> Result<&Placement> {
        self.compose
            .as_ref()
            .ok_or_else(|| DeployError::NoCluster(directory.path().into()))
    }
}

impl Placement {
    /// Keeps what the directory has, unless something else took it while the cluster was down.
    pub fn choose(
        Project { draft, is_up, .. }: &Project,
        options: &ComposeOptions,
        engine: Option<&Engine>,
    ) -> Result<Self> {
        let old = draft.manifest.compose.as_ref();
        let clocks = draft.manifest.clock_count();
        if let Some(port) = options.port
            && port.checked_add(2 * clocks as u16 - 1).is_none()
        {
            return Err(DeployError::NoPort);
        }
        let (subnet, port) = match old {
            Some(old) if *is_up => (old.subnet, old.port),
            _ => {
                let mut used = subnets::routed();
                used.extend(engine.map(Engine::subnets).transpose()?.unwrap_or_default());
                let networks = Networks::count(draft.graph, &draft.manifest);
                let (subnet, port) = old.map(|it| (it.subnet, it.port)).unzip();
                (
                    subnets::choose(networks, options.subnet, subnet, &used)?,
                    options.port.map_or_else(|| free_ports(port, clocks), Ok)?,
                )
            }
        };
        let base = (options.base.clone()).or(old.and_then(|it| it.base.clone()));
        let base = base.filter(|_| matches!(options.image, Image::OfBinary(_)));
        let (image, build) = match (&options.image, &base, old) {
            (image, Some(name), _) => {
                check_image_name(name)?;
                let id = engine.and_then(|it| it.image_id(name));
                let base = Base { name, id };
                (image.prepare_on(Some(&base), draft.directory.path())?, true)
            }
            (Image::OfBinary(_), _, Some(old)) if !old.build => (old.image.clone(), false),
            (image, ..) => (
                image.prepare_for(draft)?,
                matches!(image, Image::OfBinary(_)),
            ),
        };
        Ok(Self {
            subnet,
            port,
            image,
            build,
            base,
        })
    }

    /// An image made from the binary alone is only the default, so it never counts as a change.
    pub fn satisfies(&self, options: &ComposeOptions) -> bool {
        let has_image = match &options.image {
            Image::Named(name) => *name == self.image,
            Image::OfBinary(_) => options.base.is_none() || options.base == self.base,
        };
        has_image
            && (options.subnet).is_none_or(|pool| pool.contains(&self.subnet))
            && options.port.is_none_or(|port| port == self.port)
    }

    /// Builds the image from the context in `directory`, unless it is the user's or the engine has it.
    pub fn provide_image(&self, engine: &Engine, directory: &Path) -> Result<()> {
        if !self.build || engine.has_image(&self.image) {
            return Ok(());
        }
        let built = engine.build(&self.image, &directory.join(IMAGE_CONTEXT));
        match (built, &self.base) {
            (Err(DeployError::Docker { cause, .. }), Some(base)) if !engine.has_image(base) => {
                let image = base.clone();
                Err(DeployError::NoImage { image, cause })
            }
            (built, _) => built,
        }
    }

    pub fn clock_port(&self, clock: usize) -> u16 {
        self.port.saturating_add(2 * clock as u16)
    }

    pub fn clock_address(&self, clock: usize) -> String {
        format!("127.0.0.1:{}", self.clock_port(clock))
    }

    pub fn dashboard_port(&self, clock: usize) -> u16 {
        self.clock_port(clock).saturating_add(1)
    }
}
