//! Making Kubernetes hold what a directory describes, and no more of that cluster.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::{
    HISTORY_ANNOTATION, Kubectl, KubernetesError, KubernetesOptions, LiveCluster, OWNER_LABEL,
    Objects, check_sizes,
    live::{KINDS, is_claim, name_of, owner, reference},
    placement::Site,
    rollout::{Workload, version_of},
    sizes::stem,
    workloads::claim_name,
    write,
};
use crate::{
    ClusterDirectory, DeployError, Deployment, Image, Kind, Result,
    deployment::Draft,
    limits::PROCESSES_PER_REPLACED_POD,
    ports::is_free,
    target::{Starting, UpOptions, refuse_if},
};

/// Where plain `kubectl apply` keeps a copy of an object. Once it is there, every apply renews it.
const COPY_ANNOTATION: &str = "kubectl.kubernetes.io/last-applied-configuration";

const NO_IMAGE: &str = "--kubernetes needs --image IMAGE, one that the workers can pull or have loaded; \
    `rdv deploy kubernetes TOPOLOGY --out DIR` writes the build context of one to DIR/image";

/// How many pods `up` has started or replaced. They are ready.
pub struct Rollout(usize);

impl Starting for Rollout {
    fn processes_run(&mut self) -> Result<bool> {
        Ok(true)
    }

    fn finish(self: Box<Self>) -> usize {
        self.0
    }
}

/// Writes the manifests, applies them, removes what they no longer hold, and waits until every pod
/// is ready.
pub fn up(
    directory: &ClusterDirectory,
    deployment: &Deployment,
    flags: &UpOptions,
) -> Result<Rollout> {
    if let Ok(manifest) = directory.manifest() {
        manifest.of_kind(Kind::Kubernetes, directory)?;
    }
    refuse_if(flags.has_addresses(), "--subnet and --port need --docker")?;
    let image = (flags.image.clone()).or_else(|| directory.kubernetes_image().map(Image::Named));
    let options = KubernetesOptions {
        image: image.ok_or_else(|| DeployError::Unsupported(NO_IMAGE.into()))?,
        name: flags.name.clone(),
        namespace: flags.namespace.clone(),
    };
    let kubectl = directory.kubectl(options.namespace.as_deref())?;
    (flags.note)(&format!(
        "using kubectl's context {:?}, and the namespace {:?}",
        kubectl.context, kubectl.namespace
    ));
    options.check()?;
    let mut draft = directory.draft(Kind::Kubernetes, deployment)?;
    let prepared = prepare(&mut draft, options, &kubectl, flags);
    let (cluster, objects, present) =
        prepared.inspect_err(|_| directory.abandon_if_incomplete())?;
    draft.complete()?;
    directory.forget_faults(&draft.manifest)?;
    directory.start_tunnel()?;
    cluster.provide_namespace()?;
    cluster.roll_out(&objects, &present, &draft, flags.note)
}

/// Changes nothing in Kubernetes. Also returns the objects that the cluster has there now.
fn prepare(
    draft: &mut Draft,
    mut options: KubernetesOptions,
    kubectl: &Kubectl,
    flags: &UpOptions,
) -> Result<(LiveCluster, Objects, Vec<Value>)> {
    let directory = draft.directory.clone();
    let uid = directory.identify(&draft.manifest, kubectl)?;
    options.namespace = Some(kubectl.namespace.clone());
    let mut placement = options.place(draft)?;
    check_sizes(draft)?;
    draft.manifest.kubernetes = Some(placement.clone());
    let cluster = directory.live(&draft.manifest, kubectl.clone());
    let present = cluster.claim_names(draft)?;

    // A cluster that is up keeps its own.
    if !directory.has_tunnel() {
        placement.environment = flags.launcher.environment().iter().cloned().collect();
        (placement.environment).retain(|name, value| !(flags.is_default_setting)(name, value));
    }
    // A new tunnel has this command's binary and login.
    directory.stop_tunnel()?;
    let mut ports = placement.site.map_or(Vec::new(), |site| site.ports);
    ports.retain(|port| is_free(*port));
    placement.site = Some(Site {
        context: kubectl.context.clone(),
        uid,
        is_occupied: true,
        ports,
    });
    let objects = write(draft, placement, &options.image)?;
    Ok((cluster, objects, present))
}

impl LiveCluster {
    /// The cluster's objects; an error if someone else's has a name that it needs.
    fn claim_names(&self, draft: &Draft) -> Result<Vec<Value>> {
        let (own, others): (Vec<_>, Vec<_>) =
            (self.namesakes(KINDS)?.into_iter()).partition(|it| self.owns(it));
        let own_names = HashSet::<String>::from_iter(own.iter().map(reference));
        let mut needed = HashSet::new();
        for member in draft.members() {
            let name = member.name_in(&self.name);
            needed.extend([format!("{name}-readings"), name]);
        }
        let is_taken = |object: &&str| {
            let (kind, name) = object.split_once('/').unwrap_or_default();
            let is_needed = needed.contains(stem(name))
                || (kind.starts_with("networkpolicy") && name == self.name);
            is_needed && !own_names.contains(*object)
        };
        let all = self.kubectl.run(&["get", KINDS, "--output=name"])?;
        // A claim of no directory is one that the user has made for the clock.
        let claim = claim_name(&self.name);
        let claim = (others.iter()).find(|it| name_of(it) == claim && owner(it).is_some());
        match (all.lines().find(is_taken).map(str::to_owned)).or(claim.map(reference)) {
            Some(object) => {
                let namespace = self.kubectl.namespace.clone();
                Err(KubernetesError::NameTaken { namespace, object }.into())
            }
            None => Ok(own),
        }
    }

    fn provide_namespace(&self) -> Result<()> {
        let name = &self.kubectl.namespace;
        if self.kubectl.namespace_object(name)?.is_some() {
            return Ok(());
        }
        let metadata = json!({"name": name, "labels": {OWNER_LABEL: self.placement.id}});
        let namespace = json!({"apiVersion": "v1", "kind": "Namespace", "metadata": metadata});
        self.kubectl.apply(&[&namespace])
    }

    fn roll_out(
        &self,
        objects: &Objects,
        present: &[Value],
        draft: &Draft,
        note: &dyn Fn(&str),
    ) -> Result<Rollout> {
        let workloads = &objects.workloads;
        let pods = self.pods()?;
        let predecessor = |workload: &Workload| {
            let is_it = |it: &&Value| {
                it["kind"] == workload.object["kind"] && name_of(it) == name_of(&workload.object)
            };
            present.iter().find(is_it)
        };
        let wanted_history = history(&workloads[0].object);
        let replaces_history = draft.replaces_topology
            || (present.iter().filter_map(history)).any(|it| Some(it) != wanted_history);
        // Pods that serve are replaced a few at a time, so that a mistake stops only those. Pods of
        // two topologies or stores cannot work together, so then there is nothing to spare.
        let (in_turn, at_once): (Vec<_>, Vec<_>) = workloads.iter().partition(|workload| {
            let differs = |old: &Value| version_of(old) != version_of(&workload.object);
            predecessor(workload).is_some_and(differs)
                && workload.serves(&pods)
                && predecessor(workload).and_then(history) == wanted_history
        });
        let is_clock = |workload: &&Workload| workload.member.is_clock();
        let (clocks, daemons): (Vec<_>, Vec<_>) = in_turn.into_iter().partition(is_clock);

        self.remove_copies_of_keys(present)?;
        self.prune(objects, present)?;
        let first = objects.others().chain(at_once.iter().map(|it| &it.object));
        self.kubectl.apply(&Vec::from_iter(first))?;
        // What made these fail may have been mended since.
        let failed = pods.iter().filter(|pod| pod.is_backing_off());
        let failed = Vec::from_iter(failed.map(|pod| format!("pod/{}", pod.name())));
        self.kubectl.delete(&failed)?;
        self.wait_for(&at_once, draft.graph)?;
        let at_a_time = (workloads.len() / PROCESSES_PER_REPLACED_POD).max(1);
        for turn in daemons.chunks(at_a_time).chain(clocks.chunks(1)) {
            let objects = Vec::from_iter(turn.iter().map(|it| &it.object));
            self.kubectl.apply(&objects)?;
            self.wait_for(turn, draft.graph)?;
        }
        let slugs = HashSet::<String>::from_iter(workloads.iter().map(|it| it.member.slug()));
        self.wait_for_end(|pod| pod.is_deleted() || !slugs.contains(pod.slug()))?;
        if replaces_history {
            note("the topology or the store has changed, and with it the history");
        }
        let started = workloads.iter().filter(|it| !it.is_done(&pods));
        Ok(Rollout(started.count()))
    }

    fn remove_copies_of_keys(&self, present: &[Value]) -> Result<()> {
        let has_copy = |it: &&Value| {
            it["kind"] == "Secret" && it["metadata"]["annotations"][COPY_ANNOTATION].is_string()
        };
        let mut words = Vec::from_iter(present.iter().filter(has_copy).map(reference));
        if !words.is_empty() {
            words.push(format!("{COPY_ANNOTATION}-"));
        }
        self.kubectl.run_on(&["annotate"], &words)
    }

    /// A claim holds a history, so it stays.
    fn prune(&self, objects: &Objects, present: &[Value]) -> Result<()> {
        let workloads = objects.workloads.iter().map(|it| &it.object);
        let wanted = HashSet::<String>::from_iter(workloads.chain(objects.others()).map(reference));
        let present = present.iter().filter(|it| !is_claim(it)).map(reference);
        self.kubectl
            .delete(&Vec::from_iter(present.filter(|it| !wanted.contains(it))))
    }
}

fn history(workload: &Value) -> Option<&str> {
    workload["metadata"]["annotations"][HISTORY_ANNOTATION].as_str()
}
