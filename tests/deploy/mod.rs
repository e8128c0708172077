//! What `rdv deploy` writes.

mod inventory;
mod kubernetes;
mod privileged;
mod readings;
pub mod sizes;
mod store;

use std::{
    collections::BTreeMap,
    fs,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use serde_json::json;
use yaml_rust2::{Yaml, YamlLoader};

use crate::harness::{Cluster, Run};

pub const AWKWARD_NAMES: [&str; 8] = [
    "New York",
    "new york",
    "../../escaped",
    "$HOME ${X:?} $(id) %n `id`",
    "\"quoted\": 'no' # \\",
    "line\n[Service]\nExecStart=/bin/false",
    "東京 \u{2028}\u{85} 🦀",
    "no",
];

/// Those that can have a folder of readings, and one that cannot.
pub const FOLDER_NAMES: [&str; 5] = [
    AWKWARD_NAMES[0],
    AWKWARD_NAMES[3],
    AWKWARD_NAMES[4],
    "東京",
    AWKWARD_NAMES[2],
];

const TARGETS: [&str; 3] = ["compose", "kubernetes", "hosts --inventory hosts.toml"];

/// A ring of these names, in `names.json`, with a second link from the first node to the second and
/// a loop at the first; and an inventory for it.
pub fn named(names: &[&str]) -> Cluster {
    let cluster = Cluster::new("names.json");
    let end = |node: usize, entry: u32| json!({"to": names[node % names.len()], "entry": entry});
    let node = |index: usize| {
        let mut ports = vec![end(index + 1, 1), end(index + names.len() - 1, 0)];
        match index {
            0 => ports.extend([end(1, 2), end(0, 4), end(0, 3)]),
            1 => ports.push(end(0, 2)),
            _ => {}
        }
        json!({"name": names[index], "ports": ports})
    };
    let graph = json!({"nodes": (0..names.len()).map(node).collect::<Vec<_>>()});
    fs::write(cluster.folder().join("names.json"), graph.to_string()).unwrap();
    let inventory = format!(
        "clock = 'one.example'\ndefault = 'Two.Example'\n[nodes]\n{} = '[2001:db8::1]:9000'",
        json!(names[0])
    );
    fs::write(cluster.folder().join("hosts.toml"), inventory).unwrap();
    cluster
}

/// Deploys into `out`, and returns that folder.
fn deploy(cluster: &Cluster, target: &str, flags: &str) -> PathBuf {
    let image = if target.starts_with("hosts") {
        ""
    } else {
        "--image rdv:test"
    };
    cluster
        .rdv(&format!(
            "deploy {target} {} --out out {image} {flags}",
            cluster.topology
        ))
        .succeed();
    cluster.folder().join("out")
}

pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| {
            if path.is_dir() {
                files_in(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, String> {
    let read = |path: PathBuf| {
        (
            path.strip_prefix(folder).unwrap().to_owned(),
            fs::read_to_string(&path).unwrap(),
        )
    };
    files_in(folder).into_iter().map(read).collect()
}

fn documents(path: &Path) -> Vec<Yaml> {
    YamlLoader::load_from_str(&fs::read_to_string(path).unwrap()).unwrap()
}

#[test]
fn no_file_and_no_daemon_is_named_after_a_node() {
    for target in TARGETS {
        let cluster = named(&AWKWARD_NAMES);
        for (path, text) in contents(&deploy(&cluster, target, "")) {
            let is_plain =
                |it: char| it.is_ascii_lowercase() || it.is_ascii_digit() || "./-_".contains(it);
            assert!(path.to_str().unwrap().chars().all(is_plain), "{path:?}");
            assert!(
                !path.ends_with("node.toml") || !text.to_lowercase().contains("york"),
                "{text}"
            );
        }
        assert_eq!(fs::read_dir(cluster.folder()).unwrap().count(), 3);
    }
}

#[test]
fn only_their_owner_can_read_keys_and_each_is_in_one_folder() {
    for target in TARGETS {
        let cluster = named(&AWKWARD_NAMES);
        let out = deploy(&cluster, target, "");
        let mut keys = contents(&out);
        keys.retain(|_, text| text.contains("PRIVATE KEY"));
        for path in keys.keys() {
            assert_eq!(
                out.join(path).metadata().unwrap().permissions().mode() & 0o777,
                0o600,
                "{path:?}"
            );
        }
        let mut distinct: Vec<&String> = keys
            .iter()
            .filter(|(path, _)| path.ends_with("key.pem"))
            .map(|(_, key)| key)
            .collect();
        let (count, authority_operator_monitor_and_clock) = (distinct.len(), 4);
        distinct.sort();
        distinct.dedup();
        assert_eq!(
            [count, distinct.len()],
            [AWKWARD_NAMES.len() + authority_operator_monitor_and_clock; 2]
        );
    }
}

#[test]
fn deploying_again_changes_nothing_and_renewing_keeps_the_authority() {
    for target in TARGETS {
        let cluster = named(&AWKWARD_NAMES);
        let first = contents(&deploy(&cluster, target, ""));
        assert_eq!(contents(&deploy(&cluster, target, "")), first);
        for (path, text) in contents(&deploy(&cluster, target, "--renew")) {
            if path.extension().is_some_and(|it| it == "pem") {
                let stays = path.ends_with("ca.pem") || path.starts_with("tls/authority");
                assert_eq!(text == first[&path], stays, "{path:?}");
            }
        }
    }
}

#[test]
fn another_topology_keeps_the_authority_and_no_key_of_a_node() {
    let mut cluster = Cluster::new("ring:4");
    let before = contents(&deploy(&cluster, "kubernetes", ""));
    cluster.topology = "ring:3".into();
    let after = contents(&deploy(&cluster, "kubernetes", ""));
    let is_kept = |path: &str| after.get(Path::new(path)) == Some(&before[Path::new(path)]);
    assert!(
        is_kept("tls/authority/key.pem")
            && is_kept("tls/operator/key.pem")
            && !is_kept("processes/node-0/key.pem")
    );
    assert!(!cluster.folder().join("out/processes/node-3").exists());
}

#[test]
fn a_folder_is_never_taken_from_its_owner() {
    let cluster = named(&AWKWARD_NAMES);
    cluster
        .rdv("deploy compose ring:3 --out .")
        .refuse("holds other files");
    deploy(&cluster, "kubernetes", "");
    cluster
        .rdv("deploy compose names.json --out out")
        .refuse("holds a cluster on Kubernetes");
    for command in ["up names.json", "down", "logs"] {
        cluster
            .rdv(&format!("{command} --cluster out"))
            .env("PATH", "/nowhere")
            .refuse("kubectl is not installed");
    }
}

#[test]
fn a_refused_deployment_leaves_no_folder() {
    let cluster = Cluster::new("ring:9");
    let cases = [
        (
            "compose --subnet 10.77.0.0/26",
            "out of subnets: 19 networks need a free /24",
        ),
        ("compose --image $x", "is not the name of an image"),
        ("compose --base $x", "is not the name of an image"),
        ("compose --name My_Cluster", "cannot be a name"),
        ("compose --with absent.yml", "cannot read the Compose file"),
        ("compose --remove-agent mine.py", "is not installed"),
        ("kubernetes --image $x", "is not the name of an image"),
        ("kubernetes --name My_Cluster", "cannot be a name"),
    ];
    for (arguments, words) in cases {
        cluster
            .rdv(&format!("deploy {arguments} ring:9 --out out"))
            .refuse(words);
    }
    cluster
        .rdv("up ring:9 --docker")
        .env("PATH", "/nowhere")
        .refuse("Docker is not installed");
    cluster.rdv("up ring:9 --port 7400").refuse("need --docker");
    for (flags, words) in [
        ("--namespace lab", "needs --kubernetes"),
        ("--name lab", "needs --docker or --kubernetes"),
        ("--with services.yml", "need --docker"),
        ("--kubernetes --base python", "need --docker"),
        ("--kubernetes", "needs --image"),
        ("--kubernetes --image rdv:1", "kubectl is not installed"),
    ] {
        let mut up = cluster.rdv(&format!("up ring:9 {flags}"));
        up.env("PATH", "/nowhere").refuse(words);
    }
    assert_eq!(fs::read_dir(cluster.folder()).unwrap().count(), 0);
}
