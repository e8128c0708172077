//! A pod that runs one rdv command in the clock's place: with its files, its user and its store.

use std::process::Stdio;

use serde_json::{Value, json};

use super::{
    ClusterSpec, KubernetesError, LiveCluster, VERSION_ANNOTATION,
    live::{name_of, owner, reference},
    pod::Pod,
    rollout::Workload,
    sizes::stem,
    workloads::{STORE_VOLUME, claim_name, sources},
};
use crate::{
    DeployError, Member, Result,
    cluster::Cluster,
    final_error::final_error,
    image,
    paths::{CLOCK_CONFIG, MOUNT},
    upkeep::StoreContainer,
};

const CLOCK: Member = Member::Clock(0);

pub struct StorePod {
    cluster: Cluster,
    live: LiveCluster,
    /// Of its objects. They are the directory's, so `up` and `down` remove what an interrupt leaves.
    name: String,
}

impl StorePod {
    /// An error if a clock runs, or if there is no store.
    pub fn new(cluster: Cluster) -> Result<Self> {
        let live = LiveCluster::of(&cluster)?;
        let name = format!("rdv-visitor-{}", live.placement.id);
        let this = Self {
            cluster,
            live,
            name,
        };
        let directory = &this.cluster.directory;
        let running = || DeployError::ClockRunning(directory.path().into());
        if !directory.is_down() {
            return Err(running());
        }
        directory.identify(&this.cluster.manifest, &this.live.kubectl)?;
        let is_clock = |pod: &Pod| pod.slug().starts_with(CLOCK.command()) && !this.has(pod);
        if this.live.pods()?.iter().any(is_clock) {
            return Err(running());
        }
        if !this.has_store()? {
            return Err(KubernetesError::Vacant(directory.path().into()).into());
        }
        Ok(this)
    }

    fn has(&self, pod: &Pod) -> bool {
        pod.name().starts_with(&self.name)
    }

    fn has_store(&self) -> Result<bool> {
        let kubectl = &self.live.kubectl;
        if self.uses_database() {
            return Ok(kubectl.namespace_object(&kubectl.namespace)?.is_some());
        }
        let claim = format!("persistentvolumeclaim/{}", claim_name(&self.live.name));
        let found = kubectl.run(&["get", &claim, "--ignore-not-found", "--output=json"])?;
        let Ok(claim) = found.parse::<Value>() else {
            return Ok(false);
        };
        Ok(owner(&claim).is_none_or(|id| id == self.live.placement.id))
    }

    /// Copies of the clock's objects, with a process that only waits.
    fn objects(&self, spec: &ClusterSpec) -> Result<(Workload, Vec<Value>)> {
        let (all, clock) = (spec.objects(&self.cluster.directory)?, spec.name_of(CLOCK));
        let renamed = |mut object: Value| {
            let name = name_of(&object).replacen(&clock, &self.name, 1);
            object["metadata"]["name"] = name.into();
            object
        };
        let others =
            (all.others()).filter(|it| stem(name_of(it)) == clock && it["kind"] != "Service");
        let others = Vec::from_iter(others.cloned().map(renamed));
        let maps = others.iter().filter(|it| it["kind"] == "ConfigMap");

        let mut template = all.workloads[0].object["spec"]["template"].clone();
        template["metadata"]["annotations"][VERSION_ANNOTATION] = "visitor".into();
        let pod = &mut template["spec"];
        pod["volumes"][0]["projected"]["sources"] =
            sources(&Vec::from_iter(maps.map(name_of)), &self.name);
        if let (false, Some(volumes)) = (self.uses_database(), pod["volumes"].as_array_mut()) {
            let claim = json!({"claimName": claim_name(&self.live.name)});
            volumes.push(json!({"name": STORE_VOLUME, "persistentVolumeClaim": claim}));
        }
        if let Some(container) = pod["containers"][0].as_object_mut() {
            container.retain(|key, _| key != "ports" && !key.ends_with("Probe"));
            container.insert("args".into(), json!(["idle"]));
        }
        let selector = json!({"matchLabels": template["metadata"]["labels"]});
        let content = json!({"selector": selector, "template": template});
        let object = renamed(spec.object(("apps/v1", "Deployment"), Some(CLOCK), "spec", content));
        let member = CLOCK;
        Ok((Workload { member, object }, others))
    }

    /// As the pod's own process, the command would copy a backup into the pod's log.
    fn execute(&self, words: &[&str], stdin: Stdio, stdout: Stdio) -> Result<Vec<u8>> {
        let mut command = self.live.kubectl.command();
        command
            .args(["exec", "--stdin", "--quiet", "--container", CLOCK.command()])
            .args([&format!("deployment/{}", self.name), "--", image::BINARY])
            .args(words)
            .arg(format!("--config={MOUNT}/{CLOCK_CONFIG}"));
        let failed = |cause| KubernetesError::Kubectl {
            command: "exec".into(),
            cause,
        };
        let ended = command.stdin(stdin).stdout(stdout).output();
        let ended = ended.map_err(|error| failed(error.to_string()))?;
        if ended.status.success() {
            return Ok(ended.stdout);
        }
        let said = String::from_utf8_lossy(&ended.stderr);
        let own_words = said.rsplit_once("command terminated with exit code");
        Err(match own_words.and_then(|(words, _)| final_error(words)) {
            Some(words) => DeployError::InContainer(words.into()),
            None => failed(said.trim_end().into()).into(),
        })
    }
}

impl StoreContainer for StorePod {
    fn uses_database(&self) -> bool {
        self.cluster.manifest.database.is_some()
    }

    fn run(&self, words: &[&str], stdin: Stdio, stdout: Stdio) -> Result<Vec<u8>> {
        let graph = self.cluster.directory.graph()?;
        let spec = ClusterSpec {
            graph: &graph,
            manifest: &self.cluster.manifest,
            placement: &self.live.placement,
            readings: Vec::new(),
        };
        let (workload, others) = self.objects(&spec)?;
        let objects = Vec::from_iter(others.iter().chain([&workload.object]));
        let kubectl = &self.live.kubectl;
        let printed = (kubectl.apply(&objects))
            .and_then(|()| self.live.wait_for(&[&workload], &graph))
            .and_then(|()| self.execute(words, stdin, stdout));
        // The command's own outcome matters more than a failure to clear up.
        let _ = (kubectl.delete(&Vec::from_iter(objects.into_iter().map(reference))))
            .and_then(|()| self.live.wait_for_end(|pod| self.has(pod)));
        printed.map_err(|error| match error {
            DeployError::Kubernetes(KubernetesError::Stuck { cause, .. }) => {
                KubernetesError::NoVisitor(cause).into()
            }
            other => other,
        })
    }
}
