//! Clusters on Kubernetes. An object is named by its node's index; the node's name is an annotation.

mod down;
mod error;
mod faults;
mod kubectl;
mod live;
mod objects;
mod placement;
mod pod;
mod policies;
mod readings;
mod rollout;
mod tunnel;
mod up;
mod visitor;
mod workloads;

use std::{net::Ipv4Addr, path::Path};

use rdv_transport::DashboardConfig;

use self::objects::{ClusterSpec, Objects};
pub use self::{
    down::Removal,
    error::KubernetesError,
    kubectl::Kubectl,
    live::LiveCluster,
    placement::Placement,
    tunnel::{Forward, TunnelEnds},
    up::Rollout,
    visitor::Visitor,
};
use crate::{
    ClusterDirectory, DeployError, Deployment, Image, Kind, Member,
    deployment::{Draft, check_name, server},
    files,
    limits::{DASHBOARD_PORT, PORT},
    paths::{DASHBOARD_TOKEN, MANIFESTS, PROCESSES, READINGS_MOUNT, STORE_FOLDER, TOPOLOGY},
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

    fn check(&self) -> Result<(), DeployError> {
        check_name("name", self.name.as_deref())?;
        check_name("namespace", self.namespace.as_deref())
    }

    /// Takes the name and the namespace. Objects that exist would be stranded under the old ones.
    fn place(&self, draft: &mut Draft) -> Result<Placement, DeployError> {
        let mut placement = draft.directory.placement_in(&draft.manifest);
        let old = (
            draft.manifest.name().to_owned(),
            placement.namespace.clone(),
        );
        let name = draft.take_name(self.name.as_deref());
        placement.namespace = self.namespace.clone().or(placement.namespace);
        let is_occupied = placement.site.as_ref().is_some_and(|site| site.is_occupied);
        if is_occupied && old != (name, placement.namespace.clone()) {
            return Err(DeployError::from(KubernetesError::Moved {
                path: draft.directory.path().into(),
                name: old.0,
                namespace: old.1.unwrap_or_default(),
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
    ) -> Result<String, DeployError> {
        options.check()?;
        let mut draft = self.draft(Kind::Kubernetes, deployment)?;
        let placement = options.place(&mut draft)?;
        write(&mut draft, placement, &options.image)
            .inspect_err(|_| self.abandon_if_incomplete())?;
        draft.complete()?;
        Ok(self.placement_in(&draft.manifest).image)
    }
}

/// Writes all but the directory's own manifest.
fn write(
    draft: &mut Draft,
    mut placement: Placement,
    image: &Image,
) -> Result<Objects, DeployError> {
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
    write_folders(draft, &cluster)?;
    let objects = cluster.objects(&draft.directory)?;
    objects.write(&draft.directory.path().join(MANIFESTS))?;
    Ok(objects)
}

fn write_folders(draft: &Draft, cluster: &ClusterSpec) -> Result<(), DeployError> {
    let (directory, folders) = (&draft.directory, draft.folders()?);
    let clocks = || Member::clocks(draft.manifest.clock_count());
    let anywhere = || server((Ipv4Addr::UNSPECIFIED, PORT).into());
    for node in draft.graph.node_ids() {
        let beyond = |port| match draft.graph.follow(node, port).to {
            far if far == node => format!("127.0.0.1:{PORT}"),
            far => cluster.address(Member::Node(far)),
        };
        let first = cluster.address(Member::Clock(0));
        let mut config = folders.wiring.node_config(node, anywhere(), first, beyond);
        config.other_clocks = clocks().skip(1).map(|it| cluster.address(it)).collect();
        config.readings = (!cluster.readings.is_empty()).then(|| READINGS_MOUNT.into());
        let process = Member::Node(node);
        folders.write_node(
            &directory.container_folder(process),
            &config,
            &[&cluster.name_of(process)],
        )?;
    }
    let store = Path::new(STORE_FOLDER).join(draft.manifest.store_name());
    let mut config = folders
        .wiring
        .clock_config(TOPOLOGY.into(), store, anywhere(), |node| {
            Some(cluster.address(Member::Node(node)))
        });
    config.clocks = clocks().map(|it| cluster.address(it)).collect();
    // On the pod's own loopback, which only a forwarded port reaches.
    let listen = (Ipv4Addr::LOCALHOST, DASHBOARD_PORT).into();
    let mut dashboard = DashboardConfig::new(listen, DASHBOARD_TOKEN.into());
    config.dashboard = Some(dashboard.clone());
    dashboard.resolve_paths(&directory.container_folder(Member::Clock(0)));
    for clock in clocks() {
        let hosts = [&cluster.name_of(clock), "localhost", "127.0.0.1"];
        let folder = directory.container_folder(clock);
        folders.write_clock(&folder, &config, &hosts)?;
        // All have the first one's token, so that one link leads to whichever is active.
        dashboard.create_token()?;
        files::write_secret(&folder.join(DASHBOARD_TOKEN), dashboard.token()? + "\n")?;
    }
    files::keep_only(
        &directory.path().join(PROCESSES),
        draft.members().map(Member::slug),
    )
}
