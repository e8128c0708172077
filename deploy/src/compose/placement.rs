//! What a Compose project takes from its machine: subnets, ports and an image.

use super::{ComposeOptions, networks::Networks, subnets};
use crate::{
    DeployError, Image, deployment::Draft, docker::Engine, manifest::Placement, ports::free_ports,
};

impl Placement {
    /// Keeps what the directory has, unless something else took it while the cluster was down.
    pub fn choose(
        draft: &Draft,
        options: &ComposeOptions,
        engine: Option<&Engine>,
    ) -> Result<Self, DeployError> {
        let (old, clocks) = (
            draft.manifest.compose.as_ref(),
            draft.manifest.clock_count(),
        );
        if let Some(port) = options.port
            && port.checked_add(2 * clocks as u16 - 1).is_none()
        {
            return Err(DeployError::NoPort);
        }
        let (subnet, port) = match (old, engine) {
            (Some(old), Some(engine)) if engine.has_any_of(draft.manifest.name())? => {
                if draft.replaces_topology || !old.satisfies(options) {
                    return Err(DeployError::StillUp(draft.directory.path().into()));
                }
                if draft.replaces_readings {
                    let path = draft.directory.path().into();
                    return Err(DeployError::UpWithoutReadings(path));
                }
                if draft.replaces_store {
                    let path = draft.directory.path().into();
                    return Err(DeployError::UpWithOtherStore(path));
                }
                (old.subnet, old.port)
            }
            _ => {
                let mut used = subnets::routed();
                used.extend(engine.map(Engine::subnets).transpose()?.unwrap_or_default());
                let subnet = subnets::choose(
                    Networks::count(draft.graph, clocks),
                    options.subnet,
                    old.map(|it| it.subnet),
                    &used,
                )?;
                (
                    subnet,
                    options
                        .port
                        .map_or_else(|| free_ports(old.map(|it| it.port), clocks), Ok)?,
                )
            }
        };
        let (image, build) = match (&options.image, old) {
            (Image::OfBinary(_), Some(old)) if !old.build => (old.image.clone(), false),
            (image, _) => (
                image.prepare_for(draft)?,
                matches!(image, Image::OfBinary(_)),
            ),
        };
        Ok(Self {
            subnet,
            port,
            image,
            build,
        })
    }

    pub fn satisfies(&self, options: &ComposeOptions) -> bool {
        options
            .subnet
            .is_none_or(|pool| pool.contains(&self.subnet))
            && options.port.is_none_or(|port| port == self.port)
    }

    /// An image made from the binary is only the default, so it never counts as a change.
    pub fn runs(&self, image: &Image) -> bool {
        match image {
            Image::Named(name) => *name == self.image,
            Image::OfBinary(_) => true,
        }
    }

    pub fn clock_port(&self, clock: usize) -> u16 {
        self.port.saturating_add(2 * clock as u16)
    }

    pub fn dashboard_port(&self, clock: usize) -> u16 {
        self.clock_port(clock).saturating_add(1)
    }
}
