//! `--readings` gives each daemon its own node's files.

use std::{fs, os::unix::fs::symlink, thread};

use serde_json::{Value, json};

use crate::{
    deploy::{FOLDER_NAMES, named},
    harness::{Cluster, Run, repository},
    released::restore,
};

pub fn put(cluster: &Cluster, path: &str, text: impl AsRef<[u8]>) {
    let path = cluster.folder().join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

/// What an agent on each of these nodes finds in the file `gauge`.
pub fn gauges(cluster: &Cluster, command: &str, nodes: &[&str]) -> Value {
    let script = r#"fn step(view) { this.gauge = read("gauge"); halt() }"#;
    put(cluster, "reader.rhai", script);
    let agents = (1..).zip(nodes).map(|(at, node)| format!("{at}@{node}"));
    let mut command = cluster.rdv(&format!(
        "{command} --goal halt --algorithm reader.rhai --json"
    ));
    let result = command.args(agents).json();
    let agents = result["agents"].as_array().unwrap().iter();
    assert_eq!(result["outcome"], "reached", "{result}");
    agents.map(|it| it["memory"]["gauge"].clone()).collect()
}

/// Three nodes have a file, the fourth has no folder, and the name of the last leads to a decoy.
pub fn with_awkward_folders() -> (Cluster, Value) {
    let cluster = named(&FOLDER_NAMES);
    for index in [0, 1, 2, 4] {
        let path = format!("a/b/files/{}/gauge", FOLDER_NAMES[index]);
        put(&cluster, &path, index.to_string());
    }
    (cluster, json!(["0", "1", "2", null, null]))
}

#[test]
fn run_simulate_and_a_standing_cluster_give_each_node_the_same_folder() {
    let (cluster, expected) = with_awkward_folders();
    for command in ["run", "simulate"] {
        let command = format!("{command} names.json --readings a/b/files");
        assert_eq!(gauges(&cluster, &command, &FOLDER_NAMES), expected);
    }
    let up = cluster
        .rdv("up names.json --tls --readings a/b/files")
        .finish();
    assert!(
        up.stderr
            .contains(r#"node "../../escaped" has no readings"#)
    );
    assert_eq!(gauges(&cluster, "launch", &FOLDER_NAMES), expected);
    let config = fs::read_to_string(cluster.directory().join("nodes/0.toml")).unwrap();
    assert!(!config.contains(FOLDER_NAMES[0]), "{config}");

    put(&cluster, "a/b/files/東京/gauge", "late");
    assert_eq!(gauges(&cluster, "launch", &["東京"]), json!(["late"]));
}

#[test]
fn a_cluster_of_the_first_release_takes_readings_while_it_is_down_and_keeps_them() {
    let cluster = restore(&repository().join("tests/released/0.1.0"));
    put(&cluster, "old/1/gauge", "old");
    put(&cluster, "new/2/gauge", "new");
    let read = || gauges(&cluster, "launch", &["1", "2"]);
    cluster.repair();
    cluster
        .rdv("up --readings old")
        .refuse("stop it first with `rdv down`");
    assert_eq!(read(), json!([null, null]));
    for (folder, expected) in [("old", json!(["old", null])), ("new", json!([null, "new"]))] {
        cluster.rdv("down").succeed();
        cluster.rdv(&format!("up --readings {folder}")).succeed();
        cluster.rdv(&format!("up --readings ./{folder}/")).succeed();
        assert_eq!(read(), expected);
        cluster.rdv("down").succeed();
        assert!(cluster.repair().contains(&format!("/{folder}/NODE\n")));
        assert_eq!(read(), expected);
    }
}

#[test]
fn a_missing_folder_is_refused_before_anything_is_written() {
    let cluster = Cluster::new("ring:3");
    for command in [
        "run ring:3 1@0 2@1",
        "simulate ring:3 1@0 2@1",
        "up ring:3",
        "deploy compose ring:3 --out out",
        "deploy kubernetes ring:3 --out out",
    ] {
        let mut command = cluster.rdv(&format!("{command} --readings flies"));
        command.refuse("one folder for each node, and flies is not a folder");
    }
    assert_eq!(fs::read_dir(cluster.folder()).unwrap().count(), 0);
}

#[test]
fn a_folder_that_no_node_reads_gets_a_warning_with_the_right_name() {
    let cluster = Cluster::new("net.dot");
    put(&cluster, "net.dot", "graph { b [label=Boston]; a -- b }");
    let warning = || {
        let mut simulate = cluster.rdv("simulate net.dot 1@a 2@b --readings files");
        simulate.finish().stderr
    };
    put(&cluster, "files/README", "");
    assert!(warning().ends_with("the node's name, such as files/b\n"));
    put(&cluster, "files/a/gauge", "");
    assert_eq!(warning(), "");
    put(&cluster, "files/Boston/gauge", "");
    assert_eq!(
        warning(),
        "warning: no node reads files/Boston: a node's folder has the node's name, so call it files/b\n"
    );
}

/// Notes each value that the file `gauge` has, and halts at the value `last` or after `steps` steps.
pub fn put_watcher(cluster: &Cluster, steps: u64) {
    let script = format!(
        r#"fn step(view) {{
            this.seen = this.seen ?? #{{}};
            this.steps = (this.steps ?? 0) + 1;
            let gauge = read("gauge") ?? "nothing";
            this.seen[gauge] = true;
            if gauge == "last" || this.steps == {steps} {{ halt() }} else {{ wait(1) }}
        }}"#
    );
    put(cluster, "watcher.rhai", script);
}

#[test]
fn a_reading_is_the_old_text_or_the_new_while_links_are_swapped_as_in_a_config_map() {
    let cluster = Cluster::new("path:2");
    let folder = cluster.folder().join("files/0");
    // In the kubelet's order.
    let swap = |version: usize| {
        let text = ["even", "odd"][version % 2];
        put(&cluster, &format!("files/0/..{version}/gauge"), text);
        symlink(format!("..{version}"), folder.join("..data_tmp")).unwrap();
        fs::rename(folder.join("..data_tmp"), folder.join("..data")).unwrap();
        if let Some(old) = version.checked_sub(1) {
            fs::remove_dir_all(folder.join(format!("..{old}"))).unwrap();
        }
    };
    swap(0);
    symlink("..data/gauge", folder.join("gauge")).unwrap();
    put_watcher(&cluster, 3000);
    let run = "run path:2 1@0 --goal halt --algorithm watcher.rhai --readings files --json";
    let result = thread::scope(|scope| {
        let running = scope.spawn(|| cluster.rdv(run).json());
        (1..).take_while(|_| !running.is_finished()).for_each(swap);
        running.join().unwrap()
    });
    let seen = &result["agents"][0]["memory"]["seen"];
    assert_eq!(*seen, json!({"even": true, "odd": true}), "{result}");

    fs::remove_file(folder.join("..data/gauge")).unwrap();
    let simulate = "simulate path:2 --readings files";
    assert_eq!(gauges(&cluster, simulate, &["0"]), json!([null]));
}
