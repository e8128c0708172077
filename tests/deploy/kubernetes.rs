//! What the manifests mean, worked out as Kubernetes would.

use std::fs;

use rdv_clock_sync::ClockConfig;
use yaml_rust2::Yaml;

use super::{AWKWARD_NAMES, contents, deploy, documents, named};
use crate::harness::{Cluster, Run};

const TWO_CLOCKS: &str = "--store postgres://rdv:sesame@db.example:6543/lab --clocks 2";

fn selects(selector: &Yaml, labels: &Yaml) -> bool {
    let wanted = selector["matchLabels"].as_hash();
    wanted.is_some_and(|wanted| {
        wanted
            .iter()
            .all(|(key, value)| labels[key.as_str().unwrap()] == *value)
    })
}

/// Whether the policies of the pod labelled `own` let traffic pass between it and `other`.
fn allows(policies: &[Yaml], (rules, peers): (&str, &str), own: &Yaml, other: &Yaml) -> bool {
    let applying: Vec<&Yaml> = policies
        .iter()
        .filter(|it| selects(&it["spec"]["podSelector"], own))
        .collect();
    let admits = |rule: &Yaml| match rule[peers].as_vec() {
        Some(peers) if !peers.is_empty() => peers
            .iter()
            .any(|peer| selects(&peer["podSelector"], other)),
        _ => rule["ports"].is_badvalue() || rule["ports"][0]["port"].as_i64() == Some(7400),
    };
    applying.is_empty()
        || applying
            .iter()
            .any(|policy| policy["spec"][rules].as_vec().unwrap().iter().any(admits))
}

#[test]
fn the_policies_let_a_pod_reach_exactly_what_it_dials() {
    assert_eq!(allowed_calls(""), 7 + 11);
    assert_eq!(allowed_calls(TWO_CLOCKS), 2 * 7 + 11);
}

fn allowed_calls(flags: &str) -> usize {
    let cluster = Cluster::new("random:7:11:3");
    let manifests = deploy(&cluster, "kubernetes", flags).join("manifests");
    let [policies, workloads, configs] = ["policies", "workloads", "config"]
        .map(|name| documents(&manifests.join(format!("{name}.yaml"))));
    let mut allowed = 0;
    for (caller, config) in workloads.iter().zip(&configs) {
        for called in &workloads {
            let [from, to] =
                [caller, called].map(|it| &it["spec"]["template"]["metadata"]["labels"]);
            let address = format!("\"{}:7400\"", called["metadata"]["name"].as_str().unwrap());
            let dials = config["data"]["node.toml"]
                .as_str()
                .is_some_and(|text| text.contains(&address));
            assert_eq!(
                allows(&policies, ("egress", "to"), from, to),
                dials,
                "{from:?} to {to:?}"
            );
            assert_eq!(
                allows(&policies, ("ingress", "from"), to, from),
                dials,
                "{from:?} to {to:?}"
            );
            allowed += usize::from(dials);
        }
    }
    allowed
}

#[test]
fn names_come_back_from_the_manifests_as_they_were() {
    let cluster = named(&AWKWARD_NAMES);
    let workloads = documents(&deploy(&cluster, "kubernetes", "").join("manifests/workloads.yaml"));
    let names: Vec<&str> = workloads
        .iter()
        .filter_map(|it| it["metadata"]["annotations"]["rdv/node"].as_str())
        .collect();
    assert_eq!(names, AWKWARD_NAMES);
}

#[test]
fn each_clock_may_reach_the_database_and_only_secrets_hold_its_password() {
    let cluster = Cluster::new("ring:3");
    let manifests = deploy(&cluster, "kubernetes", TWO_CLOCKS).join("manifests");
    for (path, text) in contents(&manifests) {
        let expected = if path.ends_with("secrets.yaml") { 2 } else { 0 };
        assert_eq!(text.matches("sesame").count(), expected, "{path:?}");
    }
    for clock in &documents(&manifests.join("policies.yaml"))[1..3] {
        let ports = [0, 1].map(|rule| clock["spec"]["egress"][rule]["ports"][0]["port"].as_i64());
        assert_eq!(ports, [Some(6543), Some(53)]);
    }
}

#[test]
fn each_clock_can_name_all_clocks_to_prometheus() {
    let cluster = Cluster::new("ring:3");
    let processes = deploy(&cluster, "kubernetes", TWO_CLOCKS).join("processes");
    for clock in ["clock", "clock-1"] {
        let config = ClockConfig::read(&processes.join(clock).join("clock.toml")).unwrap();
        assert_eq!(config.clocks, ["rdv-clock:7400", "rdv-clock-1:7400"]);
    }
}

#[test]
fn deploying_again_keeps_the_image_and_the_namespace() {
    let cluster = Cluster::new("ring:3");
    let out = deploy(&cluster, "kubernetes", "--namespace lab");
    let first = contents(&out);
    cluster.rdv("deploy kubernetes ring:3 --out out").succeed();
    assert_eq!(contents(&out), first);
}

#[test]
fn a_directory_of_an_earlier_rdv_keeps_its_settings_and_what_kubernetes_lets_nobody_change() {
    let cluster = Cluster::new("ring:3");
    let out = deploy(&cluster, "kubernetes", "--namespace lab");
    let manifest = fs::read_to_string(out.join("cluster.toml")).unwrap();
    let (as_it_was, _) = manifest.split_once("[kubernetes]").unwrap();
    fs::write(out.join("cluster.toml"), as_it_was).unwrap();

    cluster.rdv("deploy kubernetes ring:3 --out out").succeed();
    let clock = &documents(&out.join("manifests/workloads.yaml"))[0];
    let (spec, pod) = (&clock["spec"], &clock["spec"]["template"]["spec"]);
    assert_eq!(clock["metadata"]["namespace"].as_str(), Some("lab"));
    assert_eq!(pod["containers"][0]["image"].as_str(), Some("rdv:test"));
    assert!(spec["podManagementPolicy"].is_badvalue());
    let labels = &spec["volumeClaimTemplates"][0]["metadata"]["labels"];
    assert_eq!(labels, &spec["selector"]["matchLabels"]);
}

#[test]
fn the_clock_may_reach_the_port_of_every_database_host() {
    for (place, expected) in [
        ("a.example:6543,b.example:6544/lab", &[6543, 6544][..]),
        ("a.example:6543,b.example/lab", &[5432, 6543]),
        ("a.example,b.example/lab", &[5432]),
        ("/lab?host=a.example,b.example&port=7,8", &[7, 8]),
    ] {
        let (cluster, store) = (
            Cluster::new("ring:3"),
            format!("--store postgres://rdv@{place}"),
        );
        let out = deploy(&cluster, "kubernetes", &store);
        let clock = &documents(&out.join("manifests/policies.yaml"))[1];
        let ports = clock["spec"]["egress"][0]["ports"].as_vec().unwrap().iter();
        let ports = Vec::from_iter(ports.map(|it| it["port"].as_i64().unwrap()));
        assert_eq!(ports, expected, "{place}");
    }
}

#[test]
fn a_namespace_may_have_any_name_that_kubernetes_allows() {
    let cluster = Cluster::new("ring:3");
    for name in ["2026-lab", "2026", &"n".repeat(63)] {
        let out = deploy(&cluster, "kubernetes", &format!("--namespace {name}"));
        let clock = &documents(&out.join("manifests/workloads.yaml"))[0];
        assert_eq!(clock["metadata"]["namespace"].as_str(), Some(name));
    }
    for name in ["", "-lab", "lab-", "Lab", "my.lab", &"n".repeat(64)] {
        let command = format!("deploy kubernetes ring:3 --out out --namespace={name}");
        cluster
            .rdv(&command)
            .refuse("cannot be a namespace; use up to 63");
    }
    // That of a Service begins with a letter.
    let command = "deploy kubernetes ring:3 --out out --name 2026-lab";
    cluster.rdv(command).refuse("from a letter");
}
