//! Files near the 1 MiB that a ConfigMap and a Secret hold.

use std::{collections::BTreeMap, fs};

use super::{contents, deploy, documents};
use crate::{
    agents::put_agent,
    harness::{Cluster, Run},
    readings::put,
};

pub const MIB: usize = 1 << 20;

/// An agent that halts at once, in a file of this size.
pub fn put_large_agent(cluster: &Cluster, name: &str, bytes: usize) {
    put_agent(cluster, name, r#"echo '{"action": "halt"}'"#);
    let script = fs::read_to_string(cluster.folder().join(name)).unwrap();
    let comment = "#".repeat(bytes - script.len());
    put(cluster, name, script + comment.as_str());
}

#[test]
fn files_that_are_too_large_together_go_into_several_config_maps() {
    let cluster = Cluster::new("complete:200");
    let out = deploy(&cluster, "kubernetes", "");
    let maps = documents(&out.join("manifests/config.yaml"));
    let clock = &documents(&out.join("manifests/workloads.yaml"))[0];
    let sources = &clock["spec"]["template"]["spec"]["volumes"][0]["projected"]["sources"];
    let mut mounted = BTreeMap::new();
    for source in sources.as_vec().unwrap() {
        let name = &source["configMap"]["name"];
        for map in maps.iter().filter(|it| it["metadata"]["name"] == *name) {
            let files = map["data"].as_hash().unwrap().iter();
            let files = files.map(|(name, text)| (name.as_str().unwrap(), text.as_str().unwrap()));
            assert!(files.clone().map(|it| it.1.len()).sum::<usize>() <= MIB);
            mounted.extend(files);
        }
    }
    assert!(mounted.keys().eq(&["clock.toml", "topology.json"]));
    for (name, text) in mounted {
        assert!(text == fs::read_to_string(out.join("processes/clock").join(name)).unwrap());
    }
}

#[test]
fn a_file_that_kubernetes_cannot_take_is_refused_before_anything_is_written() {
    let cluster = Cluster::new("ring:3");
    put_large_agent(&cluster, "large.sh", MIB + 1);
    put(&cluster, "main.py", "import table\n");
    put(&cluster, "table.py", "#".repeat(1_200_000));
    put(&cluster, "latin.sh", b"#!/bin/sh\n# 21 \xb0C\n");
    let authorities = "-----BEGIN CERTIFICATE-----\n".repeat(40_000);
    put(&cluster, "all.pem", authorities);
    let out = deploy(&cluster, "kubernetes", "");
    let before = contents(&out);
    for (arguments, cause, remedy) in [
        (
            "complete:220",
            "topology.json of the clock has",
            "fewer nodes or links",
        ),
        (
            "ring:4 --agent large.sh",
            "large.sh has 1048577 bytes",
            "put it in the image",
        ),
        (
            "ring:4 --agent main.py",
            "table.py has 1200000 bytes",
            "put it in the image",
        ),
        (
            "ring:4 --agent latin.sh",
            "latin.sh cannot go into a ConfigMap",
            "not UTF-8",
        ),
        (
            "ring:4 --store postgres://rdv@db.example/lab?sslrootcert=all.pem",
            "the database's authority",
            "give sslrootcert a file with only",
        ),
    ] {
        for folder in ["out", "new"] {
            let command = format!("deploy kubernetes {arguments} --image rdv:test --out {folder}");
            let said = cluster.rdv(&command).refuse(cause);
            assert!(said.contains(remedy), "{said}");
        }
        assert!(contents(&out) == before, "{arguments}");
        assert!(!cluster.folder().join("new").exists());
    }
}
