//! A Deployment for each daemon, a StatefulSet for the clock, and a Service for each.

use serde_json::{Value, json};

use super::{ClusterSpec, readings};
use crate::{
    Process, image,
    limits::PORT,
    paths::{MOUNT, READINGS_MOUNT, STORE_FOLDER},
};

pub fn service(cluster: &ClusterSpec, process: Process) -> Value {
    let spec = json!({
        "selector": cluster.labels_of(process),
        "ports": [{"name": "rdv", "port": PORT, "targetPort": "rdv"}],
    });
    cluster.object(("v1", "Service"), Some(process), "spec", spec)
}

/// A process reads its files once, so a new `version` of them makes a new pod.
pub fn workload(cluster: &ClusterSpec, process: Process, version: &str) -> Value {
    let mut spec = json!({
        "replicas": 1,
        "selector": {"matchLabels": cluster.labels_of(process)},
        "template": {
            "metadata": {"labels": cluster.labels_of(process), "annotations": {"rdv/files": version}},
            "spec": pod(cluster, process),
        },
    });
    if process != Process::Clock {
        // Two daemons of one node would keep taking each other's place.
        spec["strategy"] = json!({"type": "Recreate"});
        return cluster.object(("apps/v1", "Deployment"), Some(process), "spec", spec);
    }
    spec["serviceName"] = cluster.name_of(process).into();
    spec["volumeClaimTemplates"] = json!([{
        "metadata": {"name": "store", "labels": cluster.labels_of(process)},
        "spec": {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "2Gi"}}},
    }]);
    cluster.object(("apps/v1", "StatefulSet"), Some(process), "spec", spec)
}

fn pod(cluster: &ClusterSpec, process: Process) -> Value {
    let name = json!({"name": cluster.name_of(process)});
    let sources = json!([{"configMap": name}, {"secret": name}]);
    let mut volumes =
        vec![json!({"name": "files", "projected": {"defaultMode": 0o600, "sources": sources}})];
    let mut mounts = vec![json!({"name": "files", "mountPath": MOUNT, "readOnly": true})];
    if process == Process::Clock {
        volumes.push(json!({"name": "tmp", "emptyDir": {}}));
        mounts.extend([
            json!({"name": "store", "mountPath": STORE_FOLDER}),
            json!({"name": "tmp", "mountPath": "/tmp"}),
        ]);
    } else if !cluster.readings.is_empty() {
        let name = readings::name_of(cluster, process);
        volumes.push(json!({"name": "readings", "configMap": {"name": name}}));
        mounts.push(json!({"name": "readings", "mountPath": READINGS_MOUNT, "readOnly": true}));
    }
    json!({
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
    })
}

fn container(cluster: &ClusterSpec, process: Process, mounts: Vec<Value>) -> Value {
    let config = format!("{MOUNT}/{}", process.config_name());
    // The kubelet's own gRPC probe has no certificate. A clock whose store fails must stay up and
    // in reach, so that it can be backed up and pruned.
    let probe = |period: u32, failures: u32| {
        let command = json!([image::BINARY, "health", "--config", config, "--alive"]);
        json!({"exec": {"command": command}, "periodSeconds": period, "timeoutSeconds": 10, "failureThreshold": failures})
    };
    let (cpu, memory) = if process == Process::Clock {
        ("100m", "128Mi")
    } else {
        ("10m", "32Mi")
    };
    json!({
        "name": process.command(),
        "image": cluster.image,
        "args": [process.command(), "--config", config],
        "ports": [{"name": "rdv", "containerPort": PORT}],
        "resources": {"requests": {"cpu": cpu, "memory": memory}},
        "startupProbe": probe(1, 120),
        "readinessProbe": probe(10, 3),
        "livenessProbe": probe(20, 3),
        "securityContext": {
            "allowPrivilegeEscalation": false,
            "readOnlyRootFilesystem": true,
            "capabilities": {"drop": ["ALL"]},
        },
        "volumeMounts": mounts,
    })
}
