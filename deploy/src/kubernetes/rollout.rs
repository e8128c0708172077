//! Waiting for pods to come and to go.

use std::{collections::HashMap, thread, time::Instant};

use rdv_topology::Graph;
use serde_json::Value;

use super::{
    KubernetesError, LiveCluster, VERSION_ANNOTATION,
    live::name_of,
    pod::{Pod, Trouble},
};
use crate::{
    Member, Result,
    limits::{POD_CHECK_INTERVAL, POD_END_PATIENCE, UNPLACED_POD_PATIENCE},
};

/// A Deployment or a StatefulSet, as it should be.
pub struct Workload {
    pub member: Member,
    pub object: Value,
}

/// The version of the pods that a workload makes.
pub fn version_of(workload: &Value) -> Option<&str> {
    workload["spec"]["template"]["metadata"]["annotations"][VERSION_ANNOTATION].as_str()
}

impl Workload {
    fn pods<'a>(&self, pods: &'a [Pod]) -> impl Iterator<Item = &'a Pod> + use<'a> {
        let slug = self.member.slug();
        pods.iter().filter(move |pod| pod.slug() == slug)
    }

    fn makes(&self, pod: &Pod) -> bool {
        version_of(&self.object) == Some(pod.version())
    }

    /// Whether it has a ready pod, of this version or another.
    pub fn serves(&self, pods: &[Pod]) -> bool {
        self.pods(pods).any(Pod::is_ready)
    }

    pub fn is_done(&self, pods: &[Pod]) -> bool {
        self.pods(pods).any(|pod| self.makes(pod) && pod.is_ready())
    }

    /// Also names the object whose events may say more.
    fn trouble<'a>(&'a self, pods: &'a [Pod]) -> (&'a str, Trouble) {
        let mut own = self.pods(pods);
        let current = self.pods(pods).find(|it| self.makes(it) && !it.is_ending());
        match current.or_else(|| own.find(|pod| pod.is_lost())) {
            Some(pod) => (pod.name(), pod.trouble_among(pods)),
            None => {
                let (cause, patience) = ("Kubernetes makes no pod".into(), UNPLACED_POD_PATIENCE);
                (name_of(&self.object), Trouble { cause, patience })
            }
        }
    }

    /// A StatefulSet may wait for ever for a pod to be ready before it replaces it.
    fn blocking_pod(&self, pods: &[Pod]) -> Option<String> {
        let blocks = |pod: &&Pod| !self.makes(pod) && !pod.is_ready() && !pod.is_ending();
        let found = self.pods(pods).find(blocks);
        let found = found.filter(|_| self.object["kind"] == "StatefulSet");
        found.map(|pod| format!("pod/{}", pod.name()))
    }
}

impl LiveCluster {
    /// Returns when each has a ready pod of its version, or says why one has none.
    pub(super) fn wait_for(&self, wanted: &[&Workload], graph: &Graph) -> Result<()> {
        let mut troubled_since = HashMap::new();
        let (mut fewest_waiting, mut last_progress) = (usize::MAX, Instant::now());
        loop {
            let pods = self.pods()?;
            let waiting = Vec::from_iter(wanted.iter().filter(|it| !it.is_done(&pods)));
            if waiting.is_empty() {
                return Ok(());
            }
            if waiting.len() < fewest_waiting {
                (fewest_waiting, last_progress) = (waiting.len(), Instant::now());
            }
            for workload in waiting {
                self.kubectl
                    .delete(workload.blocking_pod(&pods).as_slice())?;
                let (object, Trouble { cause, patience }) = workload.trouble(&pods);
                let key = (workload.member.slug(), patience);
                let since = *troubled_since.entry(key).or_insert_with(Instant::now);
                if since.max(last_progress).elapsed() > patience {
                    let process = workload.member.describe(graph);
                    let cause = self.with_warning(cause, object);
                    return Err(KubernetesError::Stuck { process, cause }.into());
                }
            }
            thread::sleep(POD_CHECK_INTERVAL);
        }
    }

    /// Adds the last warning about an object, if `cause` does not repeat Kubernetes' words already.
    fn with_warning(&self, cause: String, object: &str) -> String {
        if cause.contains('\n') || cause.contains(": ") {
            return cause;
        }
        let concerns = |event: &&Value| {
            let about = &event["involvedObject"];
            let name = about["name"].as_str().unwrap_or_default();
            let deployment = name.rsplit_once('-').map(|(name, _hash)| name);
            name == object || (about["kind"] == "ReplicaSet" && deployment == Some(object))
        };
        let warnings = self
            .kubectl
            .list("events", &["--field-selector=type=Warning"]);
        let warnings = warnings.unwrap_or_default();
        let own = warnings.iter().filter(concerns);
        let last = own.max_by_key(|event| event["lastTimestamp"].as_str());
        match last.and_then(|event| event["message"].as_str()) {
            Some(message) => format!("{cause}\n  {message}"),
            None => cause,
        }
    }

    /// Waits until the pods that are `unwanted` are gone, and returns the names of those that stay.
    pub(super) fn wait_for_end(&self, unwanted: impl Fn(&Pod) -> bool) -> Result<Vec<String>> {
        let (mut fewest, mut last_progress) = (usize::MAX, Instant::now());
        loop {
            let mut pods = self.pods()?;
            pods.retain(&unwanted);
            if pods.len() < fewest {
                (fewest, last_progress) = (pods.len(), Instant::now());
            }
            if pods.iter().all(Pod::is_lost) || last_progress.elapsed() > POD_END_PATIENCE {
                return Ok(pods.iter().map(|pod| pod.name().to_owned()).collect());
            }
            thread::sleep(POD_CHECK_INTERVAL);
        }
    }
}
