//! The user's own services in a cluster.

use std::{fs, process::Command};

use serde_json::{Value, json};

use super::engine::{
    PythonImage, cluster_name, container, docker, inspect, objects, objects_of_project, unique_name,
};
use crate::{
    harness::{Cluster, Run, wait_until},
    readings::{gauges, put},
};

const COMPOSES: [&str; 2] = ["docker compose", "docker-compose"];

const NETWORK: &str = r#"graph { Gate -- "Main Hall" -- "$Lab" }"#;

/// It uses much of what an ordinary file has: an anchor, variables, a build, a volume and a dependency.
const SERVICES: &str = r#"
x-brief: &brief {stop_signal: SIGKILL}
services:
  gauge:
    <<: *brief
    build: gauge
    user: "1234"
    env_file: secret.env
    environment: {ZIP: "089", COMMIT: "12e45"}
    command: [sh, -c, 'echo -n "$$RDV_NODE $$WORD $$ZIP $$COMMIT" >/out/gauge; echo said >&2; exec python3 -m http.server']
    healthcheck:
      test: [CMD, python3, -c, "import socket; socket.create_connection(('127.0.0.1', 8000))"]
      interval: 1s
      retries: 100
    depends_on: [broker]
    x-rdv: {node: [Main Hall, $$Lab], readings: /out}
  broker:
    <<: *brief
    image: ${IMAGE}
    command: sleep 1000
    volumes: ["data:/data", "./gauge:/app:ro", /unnamed]
volumes: {data: {}}
"#;

fn project(python: &PythonImage) -> Cluster {
    let cluster = Cluster::new("net.dot");
    put(&cluster, "net.dot", NETWORK);
    put(&cluster, "mine/services.yml", SERVICES);
    put(&cluster, "mine/secret.env", "WORD=hush\n");
    put(&cluster, "mine/.env", format!("IMAGE={}\n", python.0));
    let dockerfile = format!("FROM {}\nENV BUILT=yes\n", python.0);
    put(&cluster, "mine/gauge/Dockerfile", dockerfile);
    cluster
}

fn states(cluster: &Cluster) -> Value {
    let status = cluster.status();
    let services = status["services"].as_array().unwrap().iter();
    Value::from_iter(services.map(|it| json!([it["name"], it["node"], it["up"]])))
}

fn services_live_with_their_cluster(compose: &str) {
    let python = PythonImage::new();
    let cluster = project(&python);
    let rdv = |words: &str| {
        let mut command = cluster.rdv(words);
        command.env("RDV_COMPOSE", compose);
        command
    };
    let deploy = "deploy compose net.dot --out .rdv --with mine/services.yml";
    rdv(&format!("{deploy} --base {}", python.0)).succeed();
    let extra = json!({"services": {"extra": {
        "image": python.0, "command": "sleep 1000", "stop_signal": "SIGKILL", "volumes": ["more:/more"],
    }}, "volumes": {"more": {}}});
    put(
        &cluster,
        ".rdv/docker-compose.override.yml",
        extra.to_string(),
    );
    rdv("up").succeed();
    let all = |hall| {
        json!([
            ["broker", null, true],
            ["gauge", "Main Hall", hall],
            ["gauge", "$Lab", true]
        ])
    };
    assert_eq!(states(&cluster), all(true));
    assert_eq!(
        gauges(&cluster, "launch", &["Gate", "Main Hall", "$Lab"]),
        json!([null, "Main Hall hush 089 12e45", "$Lab hush 089 12e45"])
    );
    let written = fs::read_to_string(cluster.directory().join("docker-compose.yml")).unwrap();
    let folder = cluster.folder().to_str().unwrap();
    assert!(
        !written.contains("hush") && !written.contains(folder),
        "{written}"
    );

    // A node reaches its own, and one that has none reaches no other.
    let ask = |node| {
        let get = "import urllib.request as it; print(it.urlopen('http://gauge:8000/out/gauge', timeout=5).read())";
        let mut python = docker(&format!("exec {} python3 -c", container(&cluster, node)));
        python.arg(get).finish()
    };
    assert!(ask("1").stdout.contains("Main Hall") && ask("2").stdout.contains("$Lab"));
    assert_eq!(ask("0").status, 1);

    let fault = |verb: &str| {
        rdv(&format!("fault {verb}"))
            .arg("gauge@Main Hall")
            .succeed()
    };
    assert!(fault("kill").contains("gauge@Main Hall is killed"));
    assert_eq!(states(&cluster), all(false));
    assert!(rdv("status").succeed().contains("killed on purpose"));
    assert_eq!(
        rdv("heal --json").json()[0]["nodes"],
        json!(["gauge@Main Hall"])
    );
    assert_eq!(states(&cluster), all(true));
    fault("pause --for 1s");
    wait_until("the pause to end", || {
        cluster.status()["faults"] == json!([])
    });
    rdv("fault kill gauge").refuse("as in gauge@Main Hall");
    rdv("fault kill gauge@Gate").refuse("there is no service gauge@Gate");

    // While it is up it keeps its services, and is repaired without their file.
    let (name, status) = (cluster_name(&cluster), cluster.status());
    let [broker, hall] = [0, 1].map(|it| status["services"][it]["container"].as_str().unwrap());
    let mounts = inspect(broker)["Mounts"].take();
    let mut mounts = mounts.as_array().unwrap().iter();
    let unnamed = &mounts.find(|it| it["Destination"] == "/unnamed").unwrap()["Name"];
    rdv("up --with mine/services.yml").succeed();
    put(&cluster, "mine/secret.env", "WORD=other\n");
    for command in ["up --with mine/services.yml", deploy] {
        rdv(command).refuse("is up with other services");
    }
    rdv("fault kill broker").succeed();
    docker(&format!("network disconnect {name}-at-Main-Hall {hall}")).succeed();
    assert!(rdv("up").succeed().contains("Started 2 processes"));
    assert!(ask("1").stdout.contains("hush"));

    assert_eq!(objects_of_project(&name)[0], 4 + 3 + 1);
    rdv("down --volumes").succeed();
    assert_eq!([objects(&name), objects_of_project(&name)], [[0; 3]; 2]);
    let volumes = docker("volume ls --quiet").succeed();
    assert!(!volumes.contains(unnamed.as_str().unwrap()));
    assert!(rdv("logs gauge@$Lab").succeed().contains("Z said\n"));
    assert!(rdv("logs").succeed().contains("gauge@Main Hall | "));
}

#[test]
#[ignore = "needs Docker, and Debian's Python"]
fn services_live_with_their_cluster_under_compose_2() {
    services_live_with_their_cluster(COMPOSES[0]);
}

#[test]
#[ignore = "needs Docker, and Debian's Python"]
fn services_live_with_their_cluster_under_compose_1() {
    services_live_with_their_cluster(COMPOSES[1]);
}

#[test]
#[ignore = "needs Docker, and Debian's Python"]
fn a_service_that_fails_is_named_and_leaves_nothing_and_a_name_has_one_owner() {
    let (python, name) = (PythonImage::new(), unique_name());
    let [cluster, other] = ["path:2"; 2].map(Cluster::new);
    let up = |command: &str| -> Command {
        let service = json!({
            "image": python.0, "command": ["sh", "-c", command], "stop_signal": "SIGKILL",
            "healthcheck": {"test": "test -e /out/ready", "interval": "1s", "retries": 100},
            "x-rdv": {"node": "*", "readings": "/out"},
        });
        put(
            &cluster,
            "s.yml",
            json!({"services": {"probe": service}}).to_string(),
        );
        cluster.rdv(&format!("up path:2 --docker --with s.yml --name {name}"))
    };
    up("echo >/out/left; echo no sensor; exit 3").refuse("ended with status 3\n  no sensor");
    assert_eq!(
        (objects(&name), cluster.directory().exists()),
        ([0; 3], false)
    );

    up("echo >/out/ready; sleep 1000").succeed();
    other
        .rdv(&format!("up path:2 --docker --name {name}"))
        .refuse("Docker has another cluster");
    cluster
        .rdv("up --name other")
        .refuse("run `rdv down --volumes`");
    assert_eq!(
        states(&cluster),
        json!([["probe", "0", true], ["probe", "1", true]])
    );

    let join = format!("--network {name}-at-0 {} sleep 1000", python.0);
    let guest = docker(&format!("run --detach {join}")).succeed();
    let refusal = cluster.rdv("down").finish().stderr;
    docker(&format!("rm --force {guest}")).succeed();
    assert!(
        refusal.contains("a container of yours is still on"),
        "{refusal}"
    );
}

#[test]
#[ignore = "needs Compose"]
fn a_mistake_in_the_file_is_named_and_leaves_no_folder() {
    let cluster = Cluster::new("net.dot");
    put(&cluster, "net.dot", NETWORK);
    let with =
        |extension: &str| format!("services:\n  probe:\n    image: a\n    x-rdv: {extension}\n");
    for (text, words) in [
        (
            with("{node: Gatte}"),
            "the service probe: there is no node \"Gatte\"",
        ),
        (with("{nodes: Gate}"), "unknown field `nodes`"),
        (with("Gate"), "either a node or `operator: true`"),
        (with("{node: Gate, operator: true}"), "either a node"),
        (with("{node: []}"), "is empty"),
        (with("{node: 1.50}"), "put the name in quotes"),
        (with("{node: Gate, readings: out}"), "such as /out"),
        (with("{operator: true, readings: /out}"), "needs a node"),
        (with("{node: Gate}\n    network_mode: host"), "network_mode"),
        (with("{node: *}"), "s.yml: "),
        (
            "services:\n  clock: {image: a}".into(),
            "clock is among the cluster's services",
        ),
    ] {
        put(&cluster, "s.yml", text);
        let mut deploy =
            cluster.rdv("deploy compose net.dot --out out --image rdv:test --with s.yml");
        deploy.refuse(words);
        assert!(!cluster.folder().join("out").exists(), "{words}");
    }
}
