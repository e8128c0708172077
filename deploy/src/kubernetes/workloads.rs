//! A Deployment for each daemon, a StatefulSet for a clock with SQLite or a Deployment for each
//! with PostgreSQL, and a Service for each.

use serde_json::{Value, json};

use super::{ClusterSpec, HISTORY_ANNOTATION, PROCESS_LABEL, VERSION_ANNOTATION, readings};
use crate::{
    Manifest, Member, image,
    limits::{LOST_WORKER_TOLERATION_SECONDS, PORT},
    manifest::short_hash,
    paths::{MOUNT, READINGS_MOUNT, STORE_FOLDER},
};

pub const STORE_VOLUME: &str = "store";

pub fn service(cluster: &ClusterSpec, process: Member) -> Value {
    let spec = json!({
        "selector": cluster.labels_of(process),
        "ports": [{"name": "rdv", "port": PORT, "targetPort": "rdv"}],
    });
    cluster.object(("v1", "Service"), Some(process), "spec", spec)
}

pub fn kind(manifest: &Manifest, process: Member) -> &'static str {
    match manifest.has_store_file(process) {
        true => "StatefulSet",
        false => "Deployment",
    }
}

/// The claim that Kubernetes makes for the StatefulSet of the cluster with this name.
pub fn claim_name(cluster: &str) -> String {
    format!("{STORE_VOLUME}-{cluster}-{}-0", Member::Clock(0).slug())
}

/// A process reads its `files` once, so other files make a new pod. They are in its Secret and in
/// the ConfigMaps with these names.
pub fn workload(cluster: &ClusterSpec, process: Member, maps: &[&str], files: &str) -> Value {
    let (pod, labels) = (pod(cluster, process, maps), cluster.labels_of(process));
    let history = short_hash(&cluster.manifest.history_name());
    let version = short_hash(&format!("{history}{pod}{files}"));
    let owned = cluster.with_owner(labels.clone());
    let mut spec = json!({
        "replicas": 1,
        "selector": {"matchLabels": labels},
        "template": {
            "metadata": {"labels": owned, "annotations": {VERSION_ANNOTATION: version}},
            "spec": pod,
        },
    });
    if cluster.manifest.has_store_file(process) {
        let is_inherited = cluster.placement.is_inherited;
        spec["serviceName"] = cluster.name_of(process).into();
        spec["volumeClaimTemplates"] = json!([{
            "metadata": {"name": STORE_VOLUME, "labels": if is_inherited { labels } else { owned }},
            "spec": {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "2Gi"}}},
        }]);
        if !is_inherited {
            // By default, a pod that never became ready is never replaced by a corrected one.
            spec["podManagementPolicy"] = "Parallel".into();
        }
    } else {
        // The old pod is told to end before the new one starts. `Recreate` would also wait until
        // it has ended, which on a lost worker is never.
        let limits = json!({"maxSurge": 0, "maxUnavailable": 1});
        spec["strategy"] = json!({"type": "RollingUpdate", "rollingUpdate": limits});
        spec["revisionHistoryLimit"] = 0.into();
    }
    let kind = ("apps/v1", kind(cluster.manifest, process));
    let mut object = cluster.object(kind, Some(process), "spec", spec);
    object["metadata"]["annotations"][HISTORY_ANNOTATION] = history.into();
    object
}

/// Those of the volume with a process's files.
pub fn sources(config_maps: &[&str], secret: &str) -> Value {
    let maps = config_maps
        .iter()
        .map(|name| json!({"configMap": {"name": name}}));
    maps.chain([json!({"secret": {"name": secret}})]).collect()
}

fn pod(cluster: &ClusterSpec, process: Member, config_maps: &[&str]) -> Value {
    let sources = sources(config_maps, &cluster.name_of(process));
    let mut volumes =
        vec![json!({"name": "files", "projected": {"defaultMode": 0o600, "sources": sources}})];
    let mut mounts = vec![json!({"name": "files", "mountPath": MOUNT, "readOnly": true})];
    if cluster.manifest.has_store_file(process) {
        mounts.push(json!({"name": STORE_VOLUME, "mountPath": STORE_FOLDER}));
    }
    if process.is_clock() {
        volumes.push(json!({"name": "tmp", "emptyDir": {}}));
        mounts.push(json!({"name": "tmp", "mountPath": "/tmp"}));
    } else if !cluster.readings.is_empty() {
        let name = readings::name_of(cluster, process);
        volumes.push(json!({"name": "readings", "configMap": {"name": name}}));
        mounts.push(json!({"name": "readings", "mountPath": READINGS_MOUNT, "readOnly": true}));
    }
    let mut pod = json!({
        "automountServiceAccountToken": false,
        // Service links would give a daemon the address of every node.
        "enableServiceLinks": false,
        "securityContext": {
            "runAsNonRoot": true,
            "runAsUser": image::USER,
            "runAsGroup": image::USER,
            "fsGroup": image::USER,
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "containers": [container(cluster, process, mounts)],
        "volumes": volumes,
        // A name server may be on a lost worker, and the default wait for it is five seconds.
        "dnsConfig": {"options": [{"name": "timeout", "value": "1"}]},
    });
    if !cluster.manifest.has_store_file(process) {
        pod["tolerations"] = tolerations();
    }
    if process.is_clock() && cluster.manifest.clock_count() > 1 {
        pod["affinity"] = apart_from_other_clocks(cluster, process);
    }
    pod
}

/// A pod leaves a lost worker almost at once. That of a StatefulSet would not be replaced.
fn tolerations() -> Value {
    let toleration = |taint| {
        json!({
            "key": format!("node.kubernetes.io/{taint}"),
            "operator": "Exists",
            "effect": "NoExecute",
            "tolerationSeconds": LOST_WORKER_TOLERATION_SECONDS,
        })
    };
    json!(["not-ready", "unreachable"].map(toleration))
}

/// Its own last pod does not count, which may still be ending.
fn apart_from_other_clocks(cluster: &ClusterSpec, clock: Member) -> Value {
    let others = json!({
        "matchLabels": cluster.labels_of_all(clock.command()),
        "matchExpressions": [{"key": PROCESS_LABEL, "operator": "NotIn", "values": [clock.slug()]}],
    });
    let term = json!({"labelSelector": others, "topologyKey": "kubernetes.io/hostname"});
    json!({"podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [term]}})
}

fn container(cluster: &ClusterSpec, process: Member, mounts: Vec<Value>) -> Value {
    let config = format!("{MOUNT}/{}", process.config_name());
    // The kubelet's own gRPC probe has no certificate.
    let probe = |period: u32, failures: u32, any_answer_will_do: bool| {
        let mut command = vec![image::BINARY, "health", "--config", &config];
        command.extend(any_answer_will_do.then_some("--alive"));
        json!({"exec": {"command": command}, "periodSeconds": period, "timeoutSeconds": 10, "failureThreshold": failures})
    };
    let (cpu, memory) = if process.is_clock() {
        ("100m", "128Mi")
    } else {
        ("10m", "32Mi")
    };
    let mut container = json!({
        "name": process.command(),
        "image": cluster.placement.image,
        "args": [process.command(), "--config", config],
        "ports": [{"name": "rdv", "containerPort": PORT}],
        "resources": {"requests": {"cpu": cpu, "memory": memory}},
        "startupProbe": probe(1, 120, true),
        // A daemon that the clock refuses is not ready. A clock whose store fails must stay up and
        // in reach, so that it can be backed up and pruned.
        "readinessProbe": probe(10, 3, process.is_clock()),
        // Patient, since a probe also times out on a saturated worker, where a restart only adds work.
        "livenessProbe": probe(20, 9, true),
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "securityContext": {
            "allowPrivilegeEscalation": false,
            "readOnlyRootFilesystem": true,
            "capabilities": {"drop": ["ALL"]},
        },
        "volumeMounts": mounts,
    });
    let environment = &cluster.placement.environment;
    if !environment.is_empty() {
        let variable = |(name, value)| json!({"name": name, "value": value});
        container["env"] = environment.iter().map(variable).collect();
    }
    container
}
