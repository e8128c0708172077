//! How a pod stands, and why it is not ready.

use std::time::Duration;

use serde_json::Value;

use super::{PROCESS_LABEL, VERSION_ANNOTATION, live::name_of};
use crate::{
    final_error::final_error,
    limits::{
        FAILED_PULL_PATIENCE, FAILING_POD_PATIENCE, STARTING_POD_PATIENCE, UNPLACED_POD_PATIENCE,
    },
};

pub struct Pod(pub Value);

/// Why a pod is not ready.
pub struct Trouble {
    pub cause: String,
    /// For how long this may go on in a pod that will be ready in the end.
    pub patience: Duration,
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

impl Pod {
    pub fn name(&self) -> &str {
        name_of(&self.0)
    }

    pub fn slug(&self) -> &str {
        text(&self.0["metadata"]["labels"][PROCESS_LABEL])
    }

    pub fn version(&self) -> &str {
        text(&self.0["metadata"]["annotations"][VERSION_ANNOTATION])
    }

    fn condition(&self, name: &str) -> &Value {
        let conditions = self.0["status"]["conditions"].as_array();
        let found = conditions.and_then(|all| all.iter().find(|it| it["type"] == name));
        found.unwrap_or(&Value::Null)
    }

    fn container(&self) -> &Value {
        ours(&self.0["status"]["containerStatuses"])
    }

    /// As it was asked for. The status has the name that the worker gives it.
    fn image(&self) -> &str {
        text(&ours(&self.0["spec"]["containers"])["image"])
    }

    pub fn is_deleted(&self) -> bool {
        self.0["metadata"]["deletionTimestamp"].is_string()
    }

    pub fn is_ending(&self) -> bool {
        let has_ended = matches!(text(&self.0["status"]["phase"]), "Failed" | "Succeeded");
        has_ended || self.is_deleted()
    }

    pub fn is_ready(&self) -> bool {
        self.condition("Ready")["status"] == "True" && !self.is_ending()
    }

    /// Kubernetes has taken back the readiness that a silent worker last reported.
    pub fn is_lost(&self) -> bool {
        let is_taken_back = self.condition("Ready")["status"] == "False"
            && self.condition("ContainersReady")["status"] == "True";
        is_taken_back || self.condition("DisruptionTarget")["reason"] == "DeletionByTaintManager"
    }

    pub fn runs_again(&self) -> bool {
        let container = self.container();
        container["state"]["running"].is_object()
            && container["lastState"]["terminated"].is_object()
    }

    /// Whether it has failed, so that Kubernetes waits up to five minutes before it tries again.
    pub fn is_backing_off(&self) -> bool {
        let failures = [FAILING_POD_PATIENCE, FAILED_PULL_PATIENCE];
        let has_failed = failures.contains(&self.trouble().patience);
        has_failed && !self.is_ready() && !self.is_ending()
    }

    /// As [`Pod::trouble`]. A worker that pulls for many pods turns some away, and those show the old
    /// failure throughout their next pull. So a failed pull says little until all pods have one.
    pub fn trouble_among(&self, pods: &[Pod]) -> Trouble {
        let mut trouble = self.trouble();
        let has_or_pulls_it = |other: &Pod| {
            other.image() == self.image()
                && other.container().is_object()
                && other.trouble().patience != FAILED_PULL_PATIENCE
                && !other.is_ending()
        };
        if trouble.patience == FAILED_PULL_PATIENCE && pods.iter().any(has_or_pulls_it) {
            trouble.patience = STARTING_POD_PATIENCE;
        }
        trouble
    }

    /// For a pod that is not ready.
    pub fn trouble(&self) -> Trouble {
        let (name, container) = (self.name(), self.container());
        let (waiting, placed) = (
            &container["state"]["waiting"],
            self.condition("PodScheduled"),
        );
        let (reason, message) = (text(&waiting["reason"]), text(&waiting["message"]));
        let ended = [&container["state"], &container["lastState"]].map(|it| &it["terminated"]);
        let ended = ended.into_iter().find(|it| it.is_object());
        let (cause, patience) = if self.is_lost() {
            let worker = text(&self.0["spec"]["nodeName"]);
            let cause = format!("pod {name} is on the worker {worker}, which does not answer");
            (cause, UNPLACED_POD_PATIENCE)
        } else if self.is_ending() {
            (format!("pod {name} is ending"), STARTING_POD_PATIENCE)
        } else if placed["status"] == "False" {
            let cause = unplaced(name, text(&placed["message"]));
            (cause, UNPLACED_POD_PATIENCE)
        } else if reason.contains("Image") || reason == "RegistryUnavailable" {
            let image = text(&container["image"]);
            let cause = format!(
                "pod {name} cannot get the image {image} ({reason}); push it where the workers can \
                 pull it, load it into them, or name another with --image\n  {message}"
            );
            match reason {
                "InvalidImageName" | "ErrImageNeverPull" => (cause, FAILING_POD_PATIENCE),
                _ => (cause, FAILED_PULL_PATIENCE),
            }
        } else if let Some(ended) = ended.filter(|_| container["started"] != true) {
            let cause = format!("pod {name} keeps ending: {}", last_words(ended));
            (cause, FAILING_POD_PATIENCE)
        } else if reason.ends_with("Error") {
            let cause = format!("pod {name} cannot run its container ({reason}): {message}");
            (cause, FAILING_POD_PATIENCE)
        } else if container["state"]["running"].is_object() {
            let cause = format!("pod {name} runs, but fails its probe; `rdv logs` may say why");
            (cause, STARTING_POD_PATIENCE)
        } else {
            (format!("pod {name} is starting"), STARTING_POD_PATIENCE)
        };
        Trouble { cause, patience }
    }
}

/// Our container, among any that a service mesh has added.
fn ours(containers: &Value) -> &Value {
    let is_ours = |it: &&Value| matches!(text(&it["name"]), "clock" | "node");
    let found = containers
        .as_array()
        .and_then(|all| all.iter().find(is_ours));
    found.unwrap_or(&Value::Null)
}

fn unplaced(name: &str, message: &str) -> String {
    let hint = if message.contains("PersistentVolumeClaim") || message.contains("persistent vol") {
        "; the clock needs a volume, so see that there is a default StorageClass that gives one"
    } else if message.contains("anti-affinity") {
        "; each clock needs a worker of its own, so add a worker or lower --clocks"
    } else {
        ""
    };
    format!("no worker can take pod {name}{hint}\n  {message}")
}

/// The pods ask that the end of their log be kept as the `message`.
fn last_words(ended: &Value) -> String {
    let log = text(&ended["message"]);
    match final_error(log).or(log.lines().last()) {
        Some(words) if ended["reason"] != "OOMKilled" => words.into(),
        _ => format!("{}, status {}", text(&ended["reason"]), ended["exitCode"]),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn waiting(image: &str, reason: &str) -> Pod {
        Pod(json!({
            "spec": {"containers": [{"name": "node", "image": image}]},
            "status": {"containerStatuses": [{"name": "node", "state": {"waiting": {"reason": reason}}}]},
        }))
    }

    #[test]
    fn a_failed_pull_is_borne_for_as_long_as_another_pod_may_get_that_image() {
        for (reason, other, seconds) in [
            ("ErrImagePull", waiting("new", "ContainerCreating"), 120),
            ("ImagePullBackOff", waiting("new", "ContainerCreating"), 120),
            ("ImagePullBackOff", waiting("old", "ContainerCreating"), 30),
            ("RegistryUnavailable", waiting("new", "ErrImagePull"), 30),
            ("InvalidImageName", waiting("new", "ContainerCreating"), 5),
        ] {
            let pods = [waiting("new", reason), other];
            assert_eq!(pods[0].trouble_among(&pods).patience.as_secs(), seconds);
            assert!(pods[0].is_backing_off(), "{reason}");
        }
    }
}
