//! How the commands of a local cluster deal with `--store` and several clocks.

use std::{env, fs, path::Path, process::Command};

use rustix::process::Signal;
use serde_json::json;

use super::{active_clock, pid, up};
use crate::{
    deploy::files_in,
    harness::{
        Cluster, Run, children_of, http, is_running,
        postgres::{PASSWORD, Postgres},
        repository, signal,
    },
    released::restore,
    store::{AGENTS, finish, history},
};

#[test]
#[ignore = "needs PostgreSQL"]
fn every_command_finds_the_active_clock() {
    let database = Postgres::start();
    let cluster = up(&database, "ring:3", "--clocks 3 --tls");
    let (first, before) = (active_clock(|| cluster.status(), None), cluster.status());
    let clocks = before["clocks"].as_array().unwrap();
    assert!(
        clocks.len() == 3 && clocks.iter().all(|it| it["up"] == true),
        "{before}"
    );
    assert_eq!(before["clock"]["pid"], clocks[first]["pid"]);
    assert_eq!(
        cluster
            .rdv("status")
            .succeed()
            .matches("standing by")
            .count(),
        2
    );

    // It hangs, so it neither answers nor refuses. This launch begins before any takeover.
    signal(pid(&clocks[first]), Signal::STOP);
    cluster.assert_exact(&cluster.detach(AGENTS), AGENTS);
    let (second, after) = (
        active_clock(|| cluster.status(), Some(first)),
        cluster.status(),
    );
    assert_eq!(after["clock"]["address"], clocks[second]["address"]);
    assert_eq!(
        json!([
            after["clocks"][first]["up"],
            after["clocks"][first]["active"]
        ]),
        json!([false, false])
    );
    assert_ne!(after["dashboard"], before["dashboard"]);
    let link = after["dashboard"].as_str().unwrap().strip_prefix("http://");
    let (address, query) = link.unwrap().split_once('/').unwrap();
    assert!(http(address, &format!("GET /{query}")).starts_with("HTTP/1.0 200"));

    let addresses: Vec<&str> = clocks
        .iter()
        .map(|it| it["address"].as_str().unwrap())
        .collect();
    let remote = |addresses: &str, command: &str| {
        cluster.rdv(&format!(
            "{command} --clock {addresses} --tls .rdv/tls/operator"
        ))
    };
    assert_eq!(
        remote(&addresses.join(","), "show 1 --json").json()["outcome"],
        "met"
    );
    remote(addresses[3 - first - second], "status").refuse("stands by");

    signal(pid(&clocks[first]), Signal::CONT);
    let logs = |name: &str| cluster.rdv(&format!("logs {name}"));
    assert!(
        logs(&format!("clock-{second}"))
            .succeed()
            .contains("INFO active")
    );
    assert!(logs("clock").succeed().contains("clock 2 | "));
    logs("clock-3").refuse("the last is clock-2");

    cluster.rdv("down").succeed();
    assert!(!clocks.iter().any(|it| is_running(pid(it))));
    assert_eq!(history(&cluster), [1]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_password_is_checked_first_kept_in_one_file_and_shown_nowhere() {
    let database = Postgres::start();
    let cluster = Cluster::new("ring:3");
    let up = |password: &str| {
        let mut up = cluster.rdv(&format!("up ring:3 --clocks 2 --store {}", database.url()));
        up.env("PGPASSWORD", password);
        up
    };
    up("wrong").refuse("password");
    assert!(!cluster.directory().exists());
    let mut shown = up(PASSWORD).succeed();
    finish(&cluster, AGENTS);
    up("wrong").refuse("stop it first");

    for command in ["status", "status --json", "logs"] {
        shown.push_str(&cluster.rdv(command).succeed());
    }
    shown.extend(
        children_of(1)
            .into_iter()
            .map(|it| it.1)
            .filter(|it| it.contains("rdv clock")),
    );
    for process in ["clock", "0"] {
        let environment = fs::read(format!("/proc/{}/environ", cluster.pid(process)));
        shown.push_str(&String::from_utf8_lossy(&environment.unwrap()));
    }
    shown.push_str(&cluster.rdv("down").succeed());
    assert!(!shown.contains("pepper"), "{shown}");
    let mut holders = files_in(&cluster.directory());
    holders.retain(|it| fs::read_to_string(it).unwrap().contains("pepper"));
    assert_eq!(holders, [cluster.directory().join("tls/database.password")]);

    database.sql("ALTER USER rdv PASSWORD 'new'");
    cluster.rdv("up").refuse("password");
    up("new").succeed();
    assert_eq!(history(&cluster), [1]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_cluster_gains_and_loses_clocks_while_it_is_down_and_never_sees_its_neighbour() {
    let database = Postgres::start();
    let (cluster, neighbour) = (up(&database, "ring:3", ""), up(&database, "ring:3", ""));
    finish(&cluster, AGENTS);
    cluster.rdv("up --clocks 2").refuse("stop it first");
    let config = cluster.directory().join("nodes/0.toml");
    let commented = format!("# mine\n{}", fs::read_to_string(&config).unwrap());
    fs::write(&config, &commented).unwrap();
    for clocks in [3, 2, 1] {
        cluster.rdv("down").succeed();
        let status = cluster.rdv(&format!("up --clocks {clocks} --json")).json();
        assert_eq!(status["clocks"].as_array().unwrap().len(), clocks);
        finish(&cluster, AGENTS);
    }
    assert_eq!(fs::read_to_string(&config).unwrap(), commented);
    assert_eq!(
        (history(&cluster), history(&neighbour)),
        (vec![1, 2, 3, 4], vec![])
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_manual_moves_a_history_of_the_first_release_to_postgres_and_back() {
    let database = Postgres::start();
    let cluster = restore(&repository().join("tests/released/0.1.0"));
    cluster.repair();
    let manual = fs::read_to_string(repository().join("docs/postgres.md")).unwrap();
    let block = manual
        .split("```sh\n")
        .find(|it| it.starts_with("rdv down"));
    let script = block.unwrap().split("```").next().unwrap();
    let binaries = Path::new(env!("CARGO_BIN_EXE_rdv")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    for url in [database.url(), "sqlite".into()] {
        let run = finish(&cluster, AGENTS);
        let runs = history(&cluster);
        cluster
            .rdv(&format!("up --store {url}"))
            .refuse("--change-store");
        let mut shell = Command::new("sh");
        shell.args(["-ec", script]).current_dir(cluster.folder());
        shell.envs([("PATH", &*path), ("URL", &*url), ("PGPASSWORD", PASSWORD)]);
        assert_eq!(shell.succeed().contains(", schema rdv_"), url != "sqlite");
        assert_eq!(history(&cluster), runs);
        cluster.assert_exact(&run, AGENTS);
    }
    assert!(!cluster.directory().join("tls/database.password").exists());
}
