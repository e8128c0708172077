//! Pods that do not start.

use serde_json::json;

use super::namespace::{Namespace, create, image, text, wait_calmly_until, with_all_workers};
use crate::harness::Run;

/// Its registry is a closed port of the worker itself.
const WRONG_IMAGE: &str = "127.0.0.1:1/rdv:wrong";

#[test]
#[ignore = "needs Kubernetes"]
fn a_wrong_image_and_a_volume_that_cannot_be_written_are_named() {
    let _workers = with_all_workers();
    let lab = Namespace::new("ring:3");
    let name = &lab.name;
    // The kubelet makes the folder as root's, and applies no fsGroup to a hostPath.
    create(&json!({
        "apiVersion": "v1",
        "kind": "PersistentVolume",
        "metadata": {"name": name},
        "spec": {
            "capacity": {"storage": "2Gi"},
            "accessModes": ["ReadWriteOnce"],
            "hostPath": {"path": "/var/lib/rdv-test-of-root", "type": "DirectoryOrCreate"},
            "claimRef": {"namespace": name, "name": "store-rdv-clock-0"},
        },
    }));
    lab.rdv(&format!(
        "up ring:3 --kubernetes --namespace {name} --image {WRONG_IMAGE}"
    ))
    .refuse(&format!("cannot get the image {WRONG_IMAGE}"));
    let clock_has = |words: &str| {
        let pod = lab.pods().remove("clock").unwrap_or_default();
        pod["status"]["containerStatuses"]
            .to_string()
            .contains(words)
    };
    wait_calmly_until("the clock to lack its image", || clock_has("ImagePull"));

    // With no help from `rdv up`.
    lab.rdv(&format!(
        "deploy kubernetes ring:3 --out .rdv --image {}",
        image()
    ))
    .succeed();
    lab.kubectl("apply --server-side --filename .rdv/manifests")
        .succeed();
    let hint =
        "must be able to write /var/lib/rdv and its files; this volume ignores the pod's fsGroup";
    wait_calmly_until("the clock to say what it lacks", || clock_has(hint));

    let said = lab.rdv("up").refuse(hint);
    assert!(said.contains("the clock does not start"), "{said}");
    wait_calmly_until("`status` to say so too", || {
        text(&lab.status()["pod_troubles"][0]).contains(hint)
    });
}
