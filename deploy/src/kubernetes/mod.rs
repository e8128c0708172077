//! Clusters on Kubernetes. An object is named by its node's index; the node's name is an annotation.

mod down;
mod error;
mod kubectl;
mod live;
mod objects;
mod placement;
mod pod;
mod policies;
mod readings;
mod rollout;
mod sizes;
mod store_pod;
mod target;
mod tunnel;
mod up;
mod workloads;

use rdv_transport::DashboardConfig;

pub use self::{
    error::KubernetesError,
    placement::{Placement, named_image},
    target::Kubernetes,
    tunnel::{Forward, TunnelEnds},
};
use self::{
    kubectl::Kubectl,
    live::LiveCluster,
    objects::{ClusterSpec, Objects},
};
use crate::{
    ClusterDirectory, DeployError, Deployment, Image, Kind, Member, Result,
    deployment::{Draft, check_name, is_dns_label},
    folders::Place,
    limits::{DASHBOARD_PORT, MAX_NAMESPACE_CHARS, PORT},
    paths::{DASHBOARD_TOKEN, MANIFESTS, STORE_FOLDER},
    ports::on_loopback,
};

/// On every object: the id of the directory that made it.
const OWNER_LABEL: &str = "rdv/directory";
/// On the objects of one process: `clock`, `clock-1` or `node-3`.
const PROCESS_LABEL: &str = "rdv/process";
/// On a pod: a hash of its files and its settings.
const VERSION_ANNOTATION: &str = "rdv/files";
/// On a workload: it changes with the topology and with the store.
const HISTORY_ANNOTATION: &str = "rdv/history";

/// How the manifests are written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KubernetesOptions {
    /// What the pods run.
    pub image: Image,
    /// Begins the name of each object; at first `rdv`.
    pub name: Option<String>,
    /// Without one, the directory keeps the one that it has. If it has none, `kubectl` decides.
    pub namespace: Option<String>,
}

impl KubernetesOptions {
    /// With the name and the namespace that the directory has.
    pub fn new(image: Image) -> Self {
        Self {
            image,
            name: None,
            namespace: None,
        }
    }

    fn check(&self) -> Result<()> {
        check_name("name", self.name.as_deref())?;
        match &self.namespace {
            Some(name) if !is_dns_label(name, MAX_NAMESPACE_CHARS) => {
                Err(KubernetesError::Namespace(name.clone()).into())
            }
            _ => Ok(()),
        }
    }

    /// Takes the name and the namespace. Objects that exist would be stranded under the old ones.
    fn place(&self, draft: &mut Draft) -> Result<Placement> {
        let mut placement = draft.directory.placement_in(&draft.manifest);
        let name = draft.manifest.name().to_owned();
        let namespace = placement.namespace.clone();
        draft.take_name(self.name.as_deref());
        placement.namespace = self.namespace.clone().or(placement.namespace);
        let is_occupied = placement.site.as_ref().is_some_and(|site| site.is_occupied);
        if is_occupied && (name != draft.manifest.name() || namespace != placement.namespace) {
            return Err(DeployError::from(KubernetesError::Moved {
                path: draft.directory.path().into(),
                name,
                namespace: namespace.unwrap_or_default(),
            }));
        }
        Ok(placement)
    }
}

impl ClusterDirectory {
    /// Writes the manifests, and returns the name of the image that they run.
    pub fn write_kubernetes(
        &self,
        deployment: &Deployment,
        options: &KubernetesOptions,
    ) -> Result<String> {
        options.check()?;
        let mut draft = self.draft(Kind::Kubernetes, deployment)?;
        let placement = options.place(&mut draft)?;
        check_sizes(&draft)
            .and_then(|()| write(&mut draft, placement, &options.image))
            .inspect_err(|_| self.abandon_if_incomplete())?;
        draft.complete()?;
        Ok(self.placement_in(&draft.manifest).image)
    }
}

/// Writes all but the directory's own manifest.
fn write(draft: &mut Draft, mut placement: Placement, image: &Image) -> Result<Objects> {
    let readings = readings::collect(draft)?;
    placement.image = image.prepare_for(draft)?;
    let addresses = placement.clock_addresses(draft.manifest.clock_count())?;
    draft.manifest.set_clocks(addresses.into_iter());
    draft.manifest.kubernetes = Some(placement.clone());
    let cluster = ClusterSpec {
        graph: draft.graph,
        manifest: &draft.manifest,
        placement: &placement,
        readings,
    };
    draft.write_container_folders(|process| place_of(draft, process), |_, _| None)?;
    let objects = cluster.objects(&draft.directory)?;
    objects.write(&draft.directory.path().join(MANIFESTS))?;
    Ok(objects)
}

/// Writes nothing.
fn check_sizes(draft: &Draft) -> Result<()> {
    let place_of = |process| place_of(draft, process);
    let configs = draft.configs(STORE_FOLDER.as_ref(), place_of, |_, _| None)?;
    sizes::check(draft, &configs)
}

fn place_of(draft: &Draft, process: Member) -> Place {
    // On the pod's own loopback, which only a forwarded port reaches.
    let listen = on_loopback(DASHBOARD_PORT);
    let name = process.name_in(draft.manifest.name());
    let address = format!("{name}:{PORT}");
    Place {
        has_readings: draft.manifest.readings.is_some(),
        dashboard: Some(DashboardConfig::new(listen, DASHBOARD_TOKEN.into())),
        ..Place::in_container(draft, process, Some(name), address)
    }
}
