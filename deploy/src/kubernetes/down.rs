//! Removing what a directory has made in Kubernetes, and nothing else.

use serde_json::Value;

use super::{
    LiveCluster,
    live::{KINDS, is_claim, owner, reference},
};
use crate::{ClusterDirectory, DeployError, Kind, Member, files, limits::POD_END_PATIENCE};

/// What `down` has done on Kubernetes.
pub struct Removal {
    /// How many objects there were, besides the volume's claim.
    pub objects: usize,
    /// Pods that Kubernetes will remove when their worker answers again.
    pub lingering_pods: Vec<String>,
    /// The namespace that rdv made, and an object in it that rdv did not make.
    pub kept_namespace: Option<(String, String)>,
}

impl ClusterDirectory {
    /// The pods' logs move to the directory. The volume with the history stays unless
    /// `with_volume`, and so does a namespace that `up` made.
    #[doc(hidden)]
    pub fn stop_kubernetes(&self, with_volume: bool) -> Result<Removal, DeployError> {
        self.manifest()?.of_kind(Kind::Kubernetes, self)?;
        let _lock = self.lock()?;
        let mut manifest = self.manifest()?;
        let cluster = self.live(&manifest, self.kubectl(None)?);
        self.identify(&manifest, &cluster.kubectl)?;
        let (claims, objects): (Vec<_>, Vec<_>) =
            cluster.own(KINDS)?.into_iter().partition(is_claim);

        let processes = Vec::from_iter(Member::all(&self.graph()?, manifest.clock_count()));
        for (process, log) in processes.iter().zip(cluster.logs(&processes)?) {
            // A full disk must not keep a cluster up.
            let _ = files::append(&self.log(*process), &log);
        }
        let references = |objects: &[Value]| Vec::from_iter(objects.iter().map(reference));
        cluster.kubectl.delete(&references(&objects))?;
        self.forget_faults(&manifest)?;
        self.close_tunnel()?;
        let mut removal = Removal {
            objects: objects.len(),
            lingering_pods: cluster.wait_for_end(|_| true)?,
            kept_namespace: None,
        };
        if with_volume {
            let can_wait = removal.lingering_pods.is_empty();
            cluster.remove(&references(&claims), can_wait)?;
            removal.kept_namespace = cluster.remove_namespace(can_wait)?;
            if let Some(site) = manifest.kubernetes.as_mut().and_then(|it| it.site.as_mut()) {
                site.is_occupied = false;
                self.complete(&manifest)?;
            }
        }
        Ok(removal)
    }
}

impl LiveCluster {
    /// A claim or a namespace goes only after its last pod.
    fn remove(&self, objects: &[String], can_wait: bool) -> Result<(), DeployError> {
        if !can_wait {
            return self.kubectl.delete(objects);
        }
        let timeout = format!("--timeout={}s", POD_END_PATIENCE.as_secs());
        self.kubectl
            .run_on(&["delete", "--ignore-not-found", &timeout], objects)
    }

    /// Only one that this directory made. If it stays, returns its name and what keeps it.
    fn remove_namespace(&self, can_wait: bool) -> Result<Option<(String, String)>, DeployError> {
        let name = &self.kubectl.namespace;
        let namespace = self.kubectl.namespace_object(name)?.unwrap_or_default();
        if owner(&namespace) != Some(&self.placement.id) {
            return Ok(None);
        }
        match self.other_object() {
            Ok(None) => self
                .remove(&[reference(&namespace)], can_wait)
                .map(|()| None),
            Ok(Some(object)) => Ok(Some((name.clone(), object))),
            Err(_) => Ok(Some((name.clone(), "what cannot be listed".into()))),
        }
    }

    /// Something in the namespace, of any kind, that would be lost with it.
    fn other_object(&self) -> Result<Option<String>, DeployError> {
        let listing = [
            "api-resources",
            "--namespaced",
            "--verbs=list,delete",
            "--output=name",
        ];
        let kinds = self.kubectl.run(&listing)?;
        let kinds = kinds.lines().filter(|kind| !kind.starts_with("events"));
        let objects = self.kubectl.list(&Vec::from_iter(kinds).join(","), &[])?;
        let goes_by_itself = |object: &&Value| {
            let metadata = &object["metadata"];
            let is_built_in = matches!(
                &*reference(object),
                "serviceaccount/default" | "configmap/kube-root-ca.crt"
            );
            let is_of_our_service =
                object["kind"] == "Endpoints" && owner(object) == Some(&self.placement.id);
            is_built_in
                || is_of_our_service
                || metadata["deletionTimestamp"].is_string()
                || metadata["ownerReferences"].is_array()
        };
        Ok(objects.iter().find(|it| !goes_by_itself(it)).map(reference))
    }
}
