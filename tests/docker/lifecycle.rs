//! Bringing clusters of containers up and down.

use std::{fs, net::TcpListener, process::Command};

use serde_json::json;

use super::engine::{cluster_name, container, docker, inspect, objects, up};
use crate::{
    deploy::{AWKWARD_NAMES, files_in, named},
    harness::{Cluster, Run, http, result_of, shared, wait_until},
};

#[test]
#[ignore = "needs Docker, and reads ../shared"]
fn the_shared_abilene_in_eleven_containers_gives_the_simulated_result_and_trace() {
    let cluster = up(shared("topologies/Abilene.graphml").to_str().unwrap());
    assert_eq!(objects(&cluster_name(&cluster)), [11 + 1, 14 + 11 + 1, 1]);
    for agents in [
        "5@Seattle 12@Atlanta+4",
        "3@0 9@4+2 6@7 --algorithm cheap",
        "5@1 6@3+30 --parachute --explore dfs",
    ] {
        cluster.assert_exact(&cluster.detach(agents), agents);
    }
}

#[test]
#[ignore = "needs Docker"]
fn a_topology_of_more_than_forty_links_comes_up() {
    let cluster = up("random:10:41:1");
    assert_eq!(objects(&cluster_name(&cluster))[1], 41 + 10 + 1);
    let agents = "5@0 12@9+3 --explore unmarked-map";
    cluster.assert_exact(&cluster.detach(agents), agents);
}

#[test]
#[ignore = "needs Docker"]
fn a_binary_outside_the_checkout_runs_awkward_names_in_confined_containers_with_compose_1() {
    let names = &AWKWARD_NAMES[3..7];
    let cluster = named(names);
    let installed = cluster.folder().join("rdv");
    Command::new("cp")
        .arg(env!("CARGO_BIN_EXE_rdv"))
        .arg(&installed)
        .succeed();
    let mut up = Command::new(installed);
    up.args(["up", "names.json", "--docker"])
        .current_dir(cluster.folder())
        .env("RDV_COMPOSE", "docker-compose")
        .succeed();
    let agents = [format!("5@{}", names[0]), format!("12@{}+2", names[2])];
    let simulated = result_of(cluster.rdv("simulate names.json").args(&agents));
    assert_eq!(result_of(cluster.rdv("launch").args(&agents)), simulated);

    for (index, name) in names.iter().enumerate() {
        assert_eq!(
            inspect(&container(&cluster, &index.to_string()))["Config"]["Labels"]["rdv.node"],
            *name
        );
    }
    for process in ["clock", "0"] {
        let container = container(&cluster, process);
        wait_until("a health check", || {
            inspect(&container)["State"]["Health"]["Status"] == "healthy"
        });
        let found = inspect(&container);
        assert!(!found["Config"]["User"].as_str().unwrap().starts_with("0:"));
        let host = &found["HostConfig"];
        assert_eq!(
            json!([host["ReadonlyRootfs"], host["RestartPolicy"]["Name"]]),
            json!([true, "unless-stopped"])
        );
        let published = docker(&format!("port {container}")).succeed();
        assert_eq!(published.is_empty(), process != "clock");
        assert!(
            published.lines().all(|line| line.contains("-> 127.0.0.1:")),
            "{published}"
        );
    }
    assert!(
        files_in(&cluster.directory().join("image"))
            .iter()
            .all(|path| path.extension().is_none_or(|it| it != "pem"))
    );
}

#[test]
#[ignore = "needs Docker"]
fn history_logs_keys_and_the_dashboard_outlive_down() {
    let (cluster, agents) = (up("path:2"), "5@0 12@1+4");
    let (name, run) = (cluster_name(&cluster), cluster.detach(agents));
    cluster.assert_exact(&run, agents);
    assert!(
        cluster
            .rdv("logs 1")
            .succeed()
            .contains("attached to the clock")
    );
    let key = || fs::read(cluster.directory().join("processes/node-1/key.pem")).unwrap();
    let before = key();
    for command in ["up", "deploy compose --out .rdv"] {
        for change in ["path:2 --image rdv:other", "path:2 --latency 1ms", "star:7"] {
            let mut change = cluster.rdv(&format!("{command} {change}"));
            change.refuse("stop it first with `rdv down");
        }
    }
    docker(&format!("stop {}", container(&cluster, "1"))).succeed();
    assert!(cluster.repair().contains("Started 1 process"));
    assert_dashboard_needs_its_token(&cluster);

    let followed = crate::waiting::follow_logs(&cluster);
    assert_eq!(followed, cluster.rdv("logs 1").succeed());
    cluster.assert_exact(&run, agents);
    assert_eq!((objects(&name), key()), ([0, 0, 1], before));
    assert!(cluster.rdv("logs").succeed().contains("node 1 | "));
    cluster.rdv(&format!("launch {agents}")).refuse("is down");

    // Each topology has its own history, whichever command has given it.
    cluster.rdv("up path:3").succeed();
    assert_eq!(cluster.rdv("runs --json").json(), json!([]));
    cluster.rdv("down").succeed();
    cluster.rdv("deploy compose path:2 --out .rdv").succeed();
    cluster.assert_exact(&run, agents);
    let before = key();

    // Another program takes the clock's port in the meantime.
    let _squatter = TcpListener::bind(cluster.address("clock")).unwrap();
    cluster.repair();
    assert_eq!((cluster.detach(agents), key()), ("2".to_owned(), before));
    assert_dashboard_needs_its_token(&cluster);
    cluster.rdv("down --volumes").succeed();
    assert_eq!(objects(&name), [0, 0, 0]);
}

#[test]
#[ignore = "needs Docker"]
fn a_cluster_that_cannot_come_up_leaves_nothing_behind() {
    let cluster = Cluster::new("path:2");
    let up = |flags: &str| cluster.rdv(&format!("up path:2 --docker {flags}"));
    let no_socket = format!("unix://{}/none.sock", cluster.folder().display());
    up("")
        .env("DOCKER_HOST", no_socket)
        .refuse("the Docker engine does not answer");
    up("")
        .env("RDV_COMPOSE", "no-such-compose")
        .refuse("Compose is not installed");
    let bridge = inspect("bridge")["IPAM"]["Config"][0]["Subnet"].take();
    up(&format!("--subnet {}", bridge.as_str().unwrap())).refuse("out of subnets");
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr();
    let image = format!("{}/rdv:absent", closed.unwrap());
    up(&format!("--image {image}")).refuse(&format!("there is no image {image} here"));

    // This one fails late, when the networks, the volume and the daemons are there.
    let squatter = TcpListener::bind("127.0.0.1:0").unwrap();
    let error = up(&format!("--port {}", squatter.local_addr().unwrap().port()))
        .refuse("address already in use");
    let name = &error[error.find("rdv-").unwrap()..][..12];
    assert_eq!(objects(name), [0, 0, 0]);
    assert!(!cluster.directory().exists());
}

#[track_caller]
fn assert_dashboard_needs_its_token(cluster: &Cluster) {
    let link = cluster.status()["dashboard"].take();
    let (address, query) = link
        .as_str()
        .unwrap()
        .strip_prefix("http://")
        .unwrap()
        .split_once('/')
        .unwrap();
    let is_served = |query: &str| {
        http(address, &format!("GET /{query}"))
            .lines()
            .next()
            .unwrap()
            .contains(" 200 ")
    };
    assert!(address.starts_with("127.0.0.1:") && is_served(query) && !is_served("?token=wrong"));
}
