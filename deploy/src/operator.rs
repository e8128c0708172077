//! A cluster as an operator's container sees it: a directory with the topology, the clocks'
//! addresses and the operator's keys, and no way to the processes.

use rdv_transport::internal::{AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE};

use crate::{
    ClusterDirectory, DeployError, Kind, Manifest, Member, Result,
    cluster::Cluster,
    deployment::Draft,
    faults::KillOrPause,
    files,
    limits::PORT,
    paths::OPERATOR_DIRECTORY,
    target::{Facts, Target, Update},
};

pub struct Operator;

impl Target for Operator {
    fn facts(&self) -> &'static Facts {
        &Facts {
            description: "as an operator's container sees it; run this outside, where its own directory is",
            is_on_this_machine: false,
            has_pid_files: false,
            containers: None,
            update: Update::ByHand("restart the cluster's containers"),
            faults: &[],
        }
    }

    fn check_reach(&self) -> Result<()> {
        Err(DeployError::ProcessOutsideContainer)
    }

    fn break_process(&self, _: &Cluster, _: Member, _: KillOrPause) -> Result<()> {
        self.check_reach()
    }
}

impl Draft<'_> {
    /// A container may run as any user, so everyone can read what is mounted. The folder around
    /// that keeps this machine's other users out.
    pub fn write_operator_directory(&self) -> Result<()> {
        let view = ClusterDirectory::new(&self.directory.path().join(OPERATOR_DIRECTORY))?;
        let (root, keys) = (view.path(), view.operator_keys());
        files::create_private_folder(root.parent().unwrap_or(root))?;
        files::create_folder(&keys)?;
        for name in [AUTHORITY_FILE, CERTIFICATE_FILE, KEY_FILE] {
            let text = files::read(&self.directory.operator_keys().join(name))?;
            files::write(&keys.join(name), text)?;
        }
        files::write(&view.topology(), self.graph.to_json())?;
        let mut manifest = Manifest::new(Kind::Operator, self.manifest.generator.clone());
        manifest.seed.clear();
        manifest.set_clocks((self.manifest.clocks()).map(|it| format!("{}:{PORT}", it.slug())));
        view.complete(&manifest)?;
        files::open_to_all(root)
    }
}
