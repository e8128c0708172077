//! Clocks in containers, with their store in a PostgreSQL on this machine.

use std::{net::TcpListener, process::Command};

use rcgen::{CertificateParams, KeyPair};

use super::engine::{docker, inspect, objects};
use crate::{
    harness::{Background, Cluster, Run, postgres::Postgres, result_of, wait_until},
    postgres::{active_clock, tls::authority},
    readings::put,
    store::{AGENTS, finish, history},
};

const LONG: &str = "--parachute 1023@0 1@1+40";

/// A server that containers reach, and their URL of it.
fn on_the_bridge() -> (Postgres, String) {
    // At its first start, the engine does not say which address it has given the bridge.
    let mut ip = Command::new("ip");
    let bridge = ip
        .args(["-json", "-4", "address", "show", "docker0"])
        .json();
    let gateway = bridge[0]["addr_info"][0]["local"].as_str().unwrap();
    let port = TcpListener::bind((gateway, 0))
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let database = Postgres::start_on(gateway, port);
    let url = database
        .url_with_password()
        .replace(gateway, "host.docker.internal");
    (database, url)
}

#[test]
#[ignore = "needs Docker and PostgreSQL"]
fn the_default_image_trusts_the_authorities_of_this_machine() {
    let ((mut database, url), cluster) = (on_the_bridge(), Cluster::new("ring:3"));
    let (ours, key) = (authority("ours"), KeyPair::generate().unwrap());
    let params = CertificateParams::new(["host.docker.internal".into()]).unwrap();
    let certificate = params.signed_by(&key, &ours).unwrap();
    database.use_tls(&certificate.pem(), &key.serialize_pem());
    put(&cluster, "bundle.pem", ours.pem());
    let mut up = cluster.rdv("up ring:3 --docker");
    up.env("RDV_STORE", format!("{url}?sslmode=verify-full"));
    up.env("SSL_CERT_FILE", "bundle.pem").succeed();
    finish(&cluster, AGENTS);

    // No other test has a use for this image.
    let clock = inspect(cluster.status()["clock"]["container"].as_str().unwrap());
    cluster.rdv("down --volumes").succeed();
    docker(&format!(
        "image rm {}",
        clock["Config"]["Image"].as_str().unwrap()
    ))
    .succeed();
}

#[test]
#[ignore = "needs Docker and PostgreSQL"]
fn a_standby_container_takes_over_and_the_history_outlives_every_container() {
    let (_database, url) = on_the_bridge();
    let cluster = Cluster::new("ring:3");
    let mut up = cluster.rdv("up ring:3 --docker --clocks 2");
    up.env("RDV_STORE", url).succeed();
    let status = cluster.status();
    let container = |list: &str, index: usize| status[list][index]["container"].as_str().unwrap();
    let name = container("clocks", 0).strip_suffix("-clock").unwrap();
    assert_eq!(objects(name), [2 + 3, 2 * (1 + 3) + 3, 0]);
    for (list, index) in [("clocks", 0), ("clocks", 1), ("nodes", 0)] {
        let found = inspect(container(list, index));
        assert!(!found.to_string().contains("pepper"));
        let networks = found["NetworkSettings"]["Networks"].as_object().unwrap();
        let leading_out = networks
            .keys()
            .filter(|it| inspect(it)["Internal"] == false);
        assert_eq!(leading_out.count(), usize::from(list == "clocks"));
    }

    let first = active_clock(|| cluster.status(), None);
    let run = cluster.detach(&format!("{LONG} --round-time 100ms"));
    let mut waiting = Background::start(&mut cluster.rdv(&format!("show {run} --wait")));
    wait_until("some rounds", || {
        cluster.show(&run)["round"].as_u64() > Some(3)
    });
    docker(&format!("kill {}", container("clocks", first))).succeed();
    waiting.succeed();
    let simulated = result_of(&mut cluster.rdv(&format!("simulate ring:3 {LONG}")));
    assert_eq!(
        result_of(&mut cluster.rdv(&format!("show {run}"))),
        simulated
    );
    assert_eq!(active_clock(|| cluster.status(), None), 1 - first);
    assert!(cluster.repair().contains("Started 1 process"));
    cluster.rdv("up --clocks 3").refuse("stop it first");
    cluster.rdv("backup one.db").succeed();
    finish(&cluster, AGENTS);

    assert!(
        cluster
            .rdv("down --volumes")
            .succeed()
            .contains("in the schema rdv_")
    );
    assert_eq!(objects(name), [0, 0, 0]);
    assert_eq!(history(&cluster), [1, 2]);
    let restored = cluster.rdv("restore one.db").succeed();
    assert!(restored.contains("_replaced_1, a schema"), "{restored}");
    assert_eq!(history(&cluster), [1]);
    cluster.rdv("backup two.db").succeed();
    assert_eq!(cluster.rdv("prune --json").json()["deleted"], 1);
    assert_eq!(objects(name), [0, 0, 0]);
}
