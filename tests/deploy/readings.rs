//! What `rdv deploy --readings` writes.

use std::fs;

use yaml_rust2::Yaml;

use super::{FOLDER_NAMES, TARGETS, contents, deploy, documents};
use crate::{
    harness::{Cluster, Run},
    readings::{put, with_awkward_folders},
};

#[test]
fn no_daemon_is_told_its_name_and_deploying_again_keeps_the_readings() {
    for target in TARGETS {
        let (cluster, _) = with_awkward_folders();
        let first = contents(&deploy(&cluster, target, "--readings a/b/files"));
        let own = first
            .iter()
            .find(|(path, _)| path.ends_with("node-0/node.toml"));
        let (_, config) = own.unwrap();
        assert!(
            config.contains("readings = \"/run/rdv-readings\"\n"),
            "{config}"
        );
        assert!(!config.contains(FOLDER_NAMES[0]), "{config}");
        assert_eq!(contents(&deploy(&cluster, target, "")), first);
    }
}

#[test]
fn a_pod_mounts_its_own_nodes_files_and_is_not_replaced_when_they_change() {
    let cluster = Cluster::new("ring:3");
    let names = ["1", "gauge.txt", "no"];
    for name in names {
        put(&cluster, &format!("files/1/{name}"), "21 °C\n");
    }
    let manifests = deploy(&cluster, "kubernetes", "--readings files").join("manifests");
    let workloads = documents(&manifests.join("workloads.yaml"));
    let files_of = |node: usize| -> Vec<(Yaml, Yaml)> {
        let pod = &workloads[1 + node]["spec"]["template"]["spec"];
        let (volume, mount) = (&pod["volumes"][1], &pod["containers"][0]["volumeMounts"][1]);
        assert_eq!(mount["name"], volume["name"]);
        assert_eq!(mount["mountPath"].as_str(), Some("/run/rdv-readings"));
        assert_eq!(mount["readOnly"].as_bool(), Some(true));
        let mut maps = documents(&manifests.join("readings.yaml")).into_iter();
        let map = maps.find(|it| it["metadata"]["name"] == volume["configMap"]["name"]);
        Vec::from_iter(map.unwrap()["data"].as_hash().unwrap().clone())
    };
    let file = |name: &str, text: &str| (Yaml::String(name.into()), Yaml::String(text.into()));
    assert_eq!(files_of(0), []);
    assert_eq!(files_of(1), names.map(|name| file(name, "21 °C\n")));

    put(&cluster, "files/0/gauge", "7");
    deploy(&cluster, "kubernetes", "");
    assert_eq!(files_of(0), [file("gauge", "7")]);
    assert_eq!(documents(&manifests.join("workloads.yaml")), workloads);
}

#[test]
fn files_that_no_config_map_can_hold_are_refused_by_name() {
    let full = vec![b'x'; 16 << 10];
    for (name, count, text, words) in [
        ("a b", 1, &b"1"[..], "0/a b0 cannot go into a ConfigMap"),
        (
            "latin",
            1,
            b"\xb0",
            "latin0 cannot go into a ConfigMap: it is not UTF-8",
        ),
        ("full", 64, &full, "more than 1 MiB"),
    ] {
        let cluster = Cluster::new("ring:3");
        (0..count).for_each(|it| put(&cluster, &format!("files/0/{name}{it}"), text));
        cluster
            .rdv("deploy kubernetes ring:3 --out out --readings files")
            .refuse(words);
        assert!(!fs::exists(cluster.folder().join("out")).unwrap());
    }
}
