//! Ending a process so that Kubernetes does not replace it, and bringing it back.

use super::{LiveCluster, PROCESS_LABEL, live::reference, pod::Pod};
use crate::{ClusterDirectory, DeployError, Manifest, Member, files};

impl ClusterDirectory {
    /// Returns when its pod is gone, whose log moves to the directory.
    pub(crate) fn kill_pod(&self, manifest: &Manifest, process: Member) -> Result<(), DeployError> {
        let cluster = self.live(manifest, self.kubectl(None)?);
        let is_its = |pod: &Pod| pod.slug() == process.slug();
        let pods = cluster.pods()?.into_iter().filter(is_its);
        let pods = Vec::from_iter(pods.map(|pod| reference(&pod.0)));
        let log = cluster.logs(&[process])?.concat();
        self.scale(&cluster, process, 0)?;
        let _ = files::append(&self.log(process), &log);
        let at_once = ["delete", "--ignore-not-found", "--wait=false", "--now"];
        cluster.kubectl.run_on(&at_once, &pods)?;
        cluster.wait_for_end(is_its).map(drop)
    }

    /// Does not wait for the pod.
    pub(crate) fn start_pod(
        &self,
        manifest: &Manifest,
        process: Member,
    ) -> Result<(), DeployError> {
        self.scale(&self.live(manifest, self.kubectl(None)?), process, 1)
    }

    fn scale(&self, cluster: &LiveCluster, process: Member, pods: u8) -> Result<(), DeployError> {
        let workloads = cluster.own("deployments,statefulsets")?;
        let mut workloads = workloads.iter();
        match workloads.find(|it| it["metadata"]["labels"][PROCESS_LABEL] == *process.slug()) {
            Some(workload) => {
                let scale = ["scale", &format!("--replicas={pods}")];
                cluster.kubectl.run_on(&scale, &[reference(workload)])
            }
            None => Err(DeployError::NotRunning(process.describe(&self.graph()?))),
        }
    }
}
