//! What Kubernetes allows, and how it behaves at the edges. The checks share a namespace, and most
//! of them a cluster.

use std::fs;

use serde_json::json;

use super::namespace::{Built, Namespace, setting, text, wait_calmly_until, with_all_workers};
use crate::{
    deploy::sizes::{MIB, put_large_agent},
    harness::{Background, Run},
    readings::{put, put_watcher},
};

#[test]
#[ignore = "needs Kubernetes, and PostgreSQL"]
fn a_cluster_at_the_limits_of_kubernetes_works() {
    let _workers = with_all_workers();
    let mut lab = Namespace::new("full.json");
    lab.name = format!("2026-{:x<58}", lab.name);
    put_topology_of_one_mib(&lab);
    put_large_agent(&lab, "full.sh", MIB);
    put(&lab, "files/0/gauge", "first");
    let flags = "--agent full.sh --readings files";

    let image = up_waits_for_the_kubelet_to_pull_again(&lab, flags);
    assert!(text(&lab.status()["nodes"][0]["agents"][0]).contains("full.sh@"));
    a_reading_is_never_missing_while_its_config_map_changes(&lab);
    a_larger_file_is_refused_and_the_cluster_stays(&lab);
    the_clock_may_reach_each_database_host(&lab);

    // The pod that opens the store has the clock's files too.
    lab.rdv("down").succeed();
    assert_eq!(lab.show("1")["outcome"], "reached");
    assert_eq!(lab.objects(), [""; 0]);
    the_clock_of_a_dense_graph_starts(&lab, &image);
}

/// A path of two nodes, with a label that fills the file.
fn put_topology_of_one_mib(lab: &Namespace) {
    let write = |label: String| {
        let node = |name, to| json!({"name": name, "ports": [{"to": to, "entry": 0}]});
        let mut nodes = [node("0", "1"), node("1", "0")];
        nodes[1]["label"] = label.into();
        put(lab, "full.json", json!({"nodes": nodes}).to_string());
        lab.rdv("deploy kubernetes full.json --image rdv:1 --out probe")
            .succeed();
        let written = fs::metadata(lab.folder().join("probe/topology.json"));
        written.unwrap().len() as usize
    };
    let rest = write("x".into()) - 1;
    assert_eq!(write("x".repeat(MIB - rest)), MIB);
}

/// The store's URL, with a closed port of the same host before it; and that port and the real one.
fn store_with_two_hosts() -> (String, [u64; 2]) {
    let store = setting("RDV_TEST_POD_STORE");
    let (login, place) = store.rsplit_once('@').unwrap();
    let (host, port) = place.split('/').next().unwrap().rsplit_once(':').unwrap();
    (
        format!("{login}@{host}:1,{place}"),
        [1, port.parse().unwrap()],
    )
}

/// Returns the image.
fn up_waits_for_the_kubelet_to_pull_again(lab: &Namespace, flags: &str) -> String {
    // Its registry is a closed port of the worker itself.
    let late = Built::new(&format!("127.0.0.1:1/{}-", lab.name));
    let place = format!("--kubernetes --namespace {} --image {}", lab.name, late.0);
    let mut up = lab.rdv(&format!("up full.json {place} {flags}"));
    let mut up = Background::start(up.env("RDV_STORE", store_with_two_hosts().0));
    wait_calmly_until("every pod's pull to fail", || {
        let states = lab.pods().into_values().map(|it| it["status"].to_string());
        states.filter(|it| it.contains("ImagePull")).count() == 3
    });
    let image = late.load();
    up.succeed();
    image
}

fn a_reading_is_never_missing_while_its_config_map_changes(lab: &Namespace) {
    put_watcher(lab, 0);
    let run = lab.detach("1@0 --goal halt --algorithm watcher.rhai --max-rounds 1000000000");
    wait_calmly_until("a first reading", || lab.round(&run) > 1);
    let patch = json!({"data": {"gauge": "last"}});
    lab.kubectl(&format!(
        "patch configmap rdv-node-0-readings --patch {patch}"
    ))
    .succeed();
    // A change of the pod makes the kubelet sync at once, and not within a minute.
    let mut nudges = 0;
    wait_calmly_until("the new text", || {
        nudges += 1;
        let nudge =
            format!("annotate pod --selector rdv/process=node-0 --overwrite nudge={nudges}");
        lab.kubectl(&nudge).succeed();
        lab.show(&run)["outcome"] != "running"
    });
    let seen = &lab.show(&run)["agents"][0]["memory"]["seen"];
    assert_eq!(*seen, json!({"first": true, "last": true}));
}

fn a_larger_file_is_refused_and_the_cluster_stays(lab: &Namespace) {
    put_large_agent(lab, "large.sh", MIB + 1);
    let refusal = lab
        .kubectl("create configmap large --from-file large.sh")
        .finish()
        .stderr;
    assert!(refusal.contains("Too long"), "{refusal}");
    lab.rdv("up --agent large.sh").refuse("put it in the image");
    assert!(lab.rdv("up").succeed().contains("Nothing was missing"));
}

/// The clock is up, so it has passed from the first host to the second.
fn the_clock_may_reach_each_database_host(lab: &Namespace) {
    let policy = lab
        .kubectl("get networkpolicy rdv-clock --output json")
        .json();
    let ports = store_with_two_hosts()
        .1
        .map(|port| json!({"protocol": "TCP", "port": port}));
    assert_eq!(policy["spec"]["egress"][0]["ports"], json!(ports));
}

/// Its 200 daemons are left out.
fn the_clock_of_a_dense_graph_starts(lab: &Namespace, image: &str) {
    let deploy = |topology: &str| {
        let place = format!("--out dense --namespace {} --image {image}", lab.name);
        let mut deploy = lab.rdv(&format!("deploy kubernetes {topology} {place}"));
        deploy
            .env("RDV_STORE", setting("RDV_TEST_POD_STORE"))
            .succeed();
    };
    let apply = "apply --selector rdv/process=clock --filename dense/manifests";
    // This leaves an annotation, which holds only 256 KiB, and which every later apply renews.
    deploy("ring:3");
    lab.kubectl(&format!("{apply}/config.yaml")).succeed();
    deploy("complete:200");
    lab.kubectl(&format!("{apply} --server-side")).succeed();
    lab.kubectl("rollout status deployment/rdv-clock --timeout 120s")
        .succeed();
}
