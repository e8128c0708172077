//! A Compose project: a container for each process, and a network for each pair that may talk.

mod changes;
pub mod file;
pub mod networks;
mod placement;
mod subnets;

use std::path::PathBuf;

use ipnet::Ipv4Net;
use rdv_topology::NodeId;
use rdv_transport::DashboardConfig;
use rustix::process::{getegid, geteuid};

use self::networks::{Network, Networks};
pub use self::{changes::Project, placement::Placement};
use crate::{
    ClusterDirectory, Deployment, Image, Member, Result,
    deployment::Draft,
    docker::Engine,
    files,
    folders::{Peer, Place},
    image,
    limits::{DASHBOARD_PORT, PORT},
    paths::{COMPOSE_FILE, DASHBOARD_TOKEN, OPERATOR, SERVICES_FILE},
    yaml,
};

/// Keys, the values of variables, and what belongs to one machine. The rest can be committed.
const NOT_FOR_GIT: [&str; 12] = [
    "/.env",
    "/tls",
    "/processes",
    "/operator",
    "/services.resolved.*",
    "/readings",
    "/nodes",
    "/services",
    "/*.log",
    "/*.pid",
    "/cluster.lock",
    "/faults.json",
];

/// How a Compose project is laid out. What is not given stays as the directory has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ComposeOptions {
    /// What the containers run.
    pub image: Image,
    /// The addresses from which subnets are taken, or else private ranges that are not in use.
    pub subnet: Option<Ipv4Net>,
    /// The clock's port on this machine's loopback, or else a free one. The dashboard has the next,
    /// and further clocks have the pairs that follow.
    pub port: Option<u16>,
    /// Begins the names of containers, networks and volumes; at first a random one. A cluster that
    /// is given a name also gets the networks by which another project reaches its nodes and clocks.
    pub name: Option<String>,
    /// An image to which the binary of [`Image::OfBinary`] is added, for agents that need its programs.
    /// That must be an `rdv` of release 0.1.2 or later.
    pub base: Option<String>,
    /// A Compose file with services of the user's, which `x-rdv` places.
    pub services: Option<PathBuf>,
}

impl ComposeOptions {
    /// The default options: free subnets and ports are chosen.
    pub fn new(image: Image) -> Self {
        Self {
            image,
            subnet: None,
            port: None,
            name: None,
            base: None,
            services: None,
        }
    }
}

impl ClusterDirectory {
    /// Writes a Compose project. Docker need not run; if it does, its subnets are avoided.
    pub fn write_compose(&self, deployment: &Deployment, options: &ComposeOptions) -> Result<()> {
        let engine = Engine::find().ok();
        let mut project = self.draft_project(deployment, options, engine.as_ref())?;
        (project.write(options, engine.as_ref())).inspect_err(|_| self.abandon_if_incomplete())
    }
}

impl Project<'_> {
    pub fn write(&mut self, options: &ComposeOptions, engine: Option<&Engine>) -> Result<()> {
        let placement = Placement::choose(self, options, engine)?;
        let draft = &mut self.draft;
        let (directory, manifest) = (&draft.directory, &draft.manifest);
        let networks = Networks::new(draft.graph, manifest, placement.subnet);
        manifest.create_readings(draft.graph, directory)?;
        let mut project = file::project(draft, &networks, &placement);
        let extended = self.config.add_to(&mut project, draft)?;
        write_folders(draft, &networks, &placement)?;
        directory.keep_out_of_git(&NOT_FOR_GIT)?;

        let (root, user) = (directory.path(), container_user());
        for process in draft.members() {
            files::hand_over(&directory.container_folder(process), user)?;
        }
        match manifest.has_operators() {
            true => draft.write_operator_directory()?,
            false => files::remove(&root.join(OPERATOR))?,
        }
        self.config.keep_in(directory)?;
        match manifest.services.is_empty() {
            true => files::remove(&root.join(SERVICES_FILE))?,
            false => files::write_secret(&root.join(SERVICES_FILE), yaml::documents(&[extended]))?,
        }
        files::write(&root.join(COMPOSE_FILE), yaml::documents(&[project]))?;
        let (name, (uid, gid)) = (manifest.project(), user);
        let variables = format!("COMPOSE_PROJECT_NAME={name}\nRDV_USER={uid}:{gid}\n");
        files::write(&root.join(".env"), variables)?;
        let addresses = (0..manifest.clock_count()).map(|it| placement.clock_address(it));
        draft.manifest.set_clocks(addresses);
        draft.manifest.compose = Some(placement);
        draft.complete()
    }
}

fn write_folders(draft: &Draft, networks: &Networks, placement: &Placement) -> Result<()> {
    let place_of = |process| match process {
        Member::Node(node) => {
            let host = networks.control(0, node).seat(0);
            let address = format!("{host}:{PORT}");
            Place {
                has_readings: mounted_readings(draft, node).is_some(),
                ..Place::in_container(draft, process, Some(host.to_string()), address)
            }
        }
        Member::Clock(clock) => {
            let mut own = dashboard(networks, placement, clock);
            if let clocks @ 2.. = draft.manifest.clock_count() {
                let origin = |it| dashboard(networks, placement, it).origin();
                own.failover = (0..clocks).map(origin).collect();
            }
            Place {
                dashboard: Some(own),
                ..Place::in_container(draft, process, None, placement.clock_address(clock))
            }
        }
    };
    draft.write_container_folders(place_of, |node, peer| match *peer {
        Peer::Clock(clock) => Some(networks.control(clock, node).both_addresses()),
        Peer::BeyondPort(port) => networks.of_port(node, port).map(Network::both_addresses),
    })
}

/// The folder of this machine that a node's container gets.
fn mounted_readings(draft: &Draft, node: NodeId) -> Option<PathBuf> {
    let folder = draft.manifest.readings_of(draft.graph, node);
    folder.filter(|it| it.is_dir())
}

/// Plain HTTP, but only on the network that no daemon is on, and published on loopback only.
fn dashboard(networks: &Networks, placement: &Placement, clock: usize) -> DashboardConfig {
    let listen = (networks.front_host(clock), DASHBOARD_PORT).into();
    let mut dashboard = DashboardConfig::new(listen, DASHBOARD_TOKEN.into());
    let port = placement.dashboard_port(clock);
    dashboard.url = Some(format!("http://127.0.0.1:{port}"));
    dashboard.insecure = true;
    dashboard
}

/// A key is mode 0600, so its container must run as its owner. Root hands the keys to another user.
fn container_user() -> (u32, u32) {
    if geteuid().is_root() {
        (image::USER, image::USER)
    } else {
        (geteuid().as_raw(), getegid().as_raw())
    }
}
