//! The commands of `docs/kubernetes.md`, as if they were pasted.

use std::{env, fs, path::Path, process::Command};

use serde_json::json;

use super::namespace::{Namespace, image, kubectl, text, wait_calmly_until, with_all_workers};
use crate::{
    harness::{Cluster, Run, repository},
    manual::shows,
};

/// Types the first `console` block under a heading, with the test's image and namespace.
fn follow(heading: &str, lab: &Namespace) {
    let page = fs::read_to_string(repository().join("docs/kubernetes.md")).unwrap();
    let (_, section) = page.split_once(heading).unwrap();
    let (_, block) = section.split_once("```console").unwrap();
    let block = (block.split_once("```").unwrap().0)
        .replace("registry.example/rdv:1", image())
        .replace("namespace lab", &format!("namespace {}", lab.name));
    let binaries = Path::new(env!("CARGO_BIN_EXE_rdv")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    for entry in block.split("\n$ ").skip(1) {
        let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {command}")]);
        shell.current_dir(lab.folder()).env("PATH", &path);
        let output = shell.env_remove("RDV_CLUSTER").succeed();
        assert!(shows(&output, expected), "$ {command}\n{output}");
    }
}

#[test]
#[ignore = "needs Kubernetes"]
fn the_quick_start_works_and_the_directory_keeps_to_its_own() {
    let _workers = with_all_workers();
    let lab = Namespace::new("ring:4");
    follow("# Kubernetes", &lab);

    // The same Kubernetes under another name.
    let mut config = kubectl("config view --minify --flatten --output json").json();
    let context = text(&config["current-context"]);
    (config["current-context"], config["contexts"][0]["name"]) = (json!("other"), json!("other"));
    let other = lab.folder().join("other.json");
    fs::write(&other, config.to_string()).unwrap();
    for command in ["up", "down --volumes", "logs", "status", "launch 1@0 2@1"] {
        let advice = format!("kubectl config use-context {context}");
        lab.rdv(command).env("KUBECONFIG", &other).refuse(&advice);
    }
    lab.rdv("up --namespace elsewhere").refuse("cannot move");
    let (second, name) = (Cluster::new("ring:3"), &lab.name);
    second
        .rdv(&format!(
            "up ring:3 --kubernetes --image rdv:1 --namespace {name}"
        ))
        .refuse("store-rdv-clock-0, which is not of this directory");
    assert!(!second.directory().exists());

    lab.kubectl("create serviceaccount mine").succeed();
    let said = lab.rdv("down --volumes").finish().stderr;
    assert!(said.contains("also holds serviceaccount/mine"), "{said}");
    lab.kubectl("delete serviceaccount mine").succeed();
    lab.rdv("down --volumes").succeed();
    let found = kubectl(&format!("get namespace {name}")).finish();
    assert!(found.stderr.contains("NotFound"), "{}", found.stdout);
}

#[test]
#[ignore = "needs Kubernetes"]
fn kubectl_starts_the_manifests_and_a_refused_daemon_is_not_ready() {
    let _workers = with_all_workers();
    let lab = Namespace::new("ring:4");
    follow("## With your own tools", &lab);

    lab.rdv("deploy kubernetes ring:3 --out pods").succeed();
    lab.kubectl("apply --server-side --filename pods/manifests")
        .succeed();
    wait_calmly_until("the daemon that is left over to be not ready", || {
        lab.pods()["node-3"]["status"]["containerStatuses"][0]["ready"] == false
    });
    lab.rdv("up --cluster pods").succeed();
    assert!(!lab.objects().iter().any(|it| it.contains("node-3")));
    lab.rdv("down --volumes --cluster pods").succeed();
    assert_eq!(lab.objects(), [""; 0]);
}
