//! One cluster from `up` to `down --volumes`.

use std::fs;

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::Value;

use super::namespace::{Namespace, kubectl, text, wait_calmly_until, with_all_workers};
use crate::harness::{Background, Run, http, is_running, result_of, shared, wait_until};

#[test]
#[ignore = "needs Kubernetes, and reads ../shared"]
fn abilene_is_exact_through_lost_pods_and_a_renewal_and_leaves_nothing() {
    let _workers = with_all_workers();
    let mut lab = Namespace::new("Abilene.graphml");
    let topology = lab.folder().join(&lab.topology);
    fs::copy(shared("topologies/Abilene.graphml"), topology).unwrap();
    let (name, restricted) = (&lab.name, "pod-security.kubernetes.io/enforce=restricted");
    kubectl(&format!("create namespace {name}")).succeed();
    kubectl(&format!("label namespace {name} {restricted}")).succeed();
    // It has rdv's labels, but rdv did not make it.
    lab.kubectl("create configmap mine").succeed();
    lab.kubectl("label configmap mine app.kubernetes.io/name=rdv app.kubernetes.io/instance=rdv")
        .succeed();
    let said = lab.up("").succeed();
    assert!(said.contains("Started 12 processes"), "{said}");

    runs_survive_deleted_pods(&lab);
    a_renewal_replaces_one_pod_at_a_time(&lab);
    the_history_outlasts_down(&lab);

    lab.cluster.topology = "ring:3".into();
    lab.rdv("up ring:3").succeed();
    let objects = lab.objects();
    let is_of = |node: usize| {
        objects
            .iter()
            .any(|it| it.contains(&format!("node-{node}")))
    };
    assert_eq!(Vec::from_iter((0..11).filter(|it| is_of(*it))), [0, 1, 2]);
    lab.assert_exact(&lab.detach("1@0 2@1"), "1@0 2@1");

    let tunnel = tunnel_pid(&lab);
    lab.rdv("down --volumes").succeed();
    assert_eq!(lab.objects(), ["configmap/mine"]);
    assert!(!is_running(tunnel));
}

fn tunnel_pid(lab: &Namespace) -> u32 {
    let pid = fs::read_to_string(lab.directory().join("tunnel.pid")).unwrap();
    pid.trim().parse().unwrap()
}

fn dashboard_answers(lab: &Namespace) -> bool {
    let link = text(&lab.status()["dashboard"]);
    let (address, query) = link["http://".len()..].split_once('/').unwrap();
    http(address, &format!("GET /{query}")).contains("<html")
}

fn runs_survive_deleted_pods(lab: &Namespace) {
    let agents = "--parachute 1023@Seattle 1@Denver+100";
    let run = lab.detach(&format!("{agents} --round-time 200ms"));
    let mut waiting = Background::start(&mut lab.rdv(&format!("show {run} --wait --json")));
    let before = lab.containers();
    lab.delete_pod("node-3");
    assert_eq!(lab.show(&run)["outcome"], "running");
    lab.delete_pod("clock");
    // It has lived through the clock's pod, with nobody to start a port-forward again.
    assert_eq!(waiting.json()["outcome"], "met");
    lab.assert_exact(&run, agents);
    let mut replaced = lab.containers();
    replaced.retain(|process, container| before[process] != *container);
    assert_eq!(Vec::from_iter(replaced.keys()), ["clock", "node-3"]);
    assert!(dashboard_answers(lab));

    // As a reboot would.
    let tunnel = tunnel_pid(lab);
    kill_process_group(Pid::from_raw(tunnel as i32).unwrap(), Signal::KILL).unwrap();
    wait_until("the tunnel to end", || !is_running(tunnel));
    lab.assert_exact(&run, agents);
    assert!(dashboard_answers(lab));
}

fn a_renewal_replaces_one_pod_at_a_time(lab: &Namespace) {
    // What the manual once advised. It copies the keys into an annotation.
    lab.kubectl("apply --filename .rdv/manifests/secrets.yaml")
        .succeed();
    let has_copy = |secret: &Value| secret["metadata"].to_string().contains("PRIVATE KEY");
    assert!(lab.list("secrets").iter().any(has_copy));
    wait_calmly_until("a whole cluster", || lab.is_whole());
    let certificates = || Vec::from_iter(lab.list("secrets").iter().map(|it| it["data"].clone()));
    let (old_containers, old_certificates) = (lab.containers(), certificates());
    let agents = "--parachute 1023@Seattle 1@Denver+100";
    let run = lab.detach(&format!("{agents} --round-time 200ms"));

    lab.rdv("up --renew").succeed();
    lab.assert_exact(&run, agents);
    assert!(!lab.list("secrets").iter().any(has_copy));
    assert!(std::iter::zip(old_certificates, certificates()).all(|(old, new)| old != new));
    let containers = lab.containers();
    assert!(containers.iter().all(|(it, id)| old_containers[it] != *id));
    let span = |pod: &Value| {
        let conditions = pod["status"]["conditions"].as_array().unwrap();
        let ready = conditions.iter().find(|it| it["type"] == "Ready").unwrap();
        (
            text(&pod["metadata"]["creationTimestamp"]),
            text(&ready["lastTransitionTime"]),
        )
    };
    let mut spans = Vec::from_iter(lab.pods().values().map(span));
    spans.sort();
    assert!(
        spans.windows(2).all(|two| two[0].1 <= two[1].0),
        "{spans:?}"
    );

    assert!(lab.rdv("up").succeed().contains("Nothing was missing"));
    assert_eq!(lab.containers(), containers);
}

fn the_history_outlasts_down(lab: &Namespace) {
    let first = result_of(&mut lab.rdv("show 1"));
    let log = lab.rdv("logs Seattle").succeed();
    assert!(log.contains("attached to the clock"), "{log}");
    lab.rdv("down").succeed();
    assert_eq!(
        lab.objects(),
        ["configmap/mine", "persistentvolumeclaim/store-rdv-clock-0"]
    );
    lab.rdv("launch 1@0 2@1").refuse("is down");
    assert!(lab.rdv("logs Seattle").succeed().starts_with(&log));
    lab.rdv("up").succeed();
    assert_eq!(result_of(&mut lab.rdv("show 1")), first);
}
