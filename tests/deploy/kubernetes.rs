//! What the manifests mean, worked out as Kubernetes would.

use yaml_rust2::Yaml;

use super::{AWKWARD_NAMES, deploy, documents, named};
use crate::harness::Cluster;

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
        _ => true,
    };
    applying.is_empty()
        || applying
            .iter()
            .any(|policy| policy["spec"][rules].as_vec().unwrap().iter().any(admits))
}

#[test]
fn the_policies_let_a_pod_reach_exactly_what_it_dials() {
    let cluster = Cluster::new("random:7:11:3");
    let manifests = deploy(&cluster, "kubernetes", "").join("manifests");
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
    assert_eq!(allowed, 7 + 11);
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
