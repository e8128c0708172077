//! What must not hold up a cluster: slow scripts, faults elsewhere, twins and a lack of files.

use std::{fs, net::TcpStream, process::Command};

use serde_json::Value;

use crate::harness::{Background, Cluster, Run, metric, wait_for, wait_until};

/// Label 1 takes one step of some tenths of a second, within every limit.
const SLOW: &str = "fn step(view) {
    if view.label == 1 { let data = blob(20000); for i in 0..80 { data.to_string(); } }
    halt()
}";

/// On a ring, label 1 crosses one link back and forth for ever, taking its time.
const SHUTTLE: &str = "fn step(view) {
    if view.label != 1 { return halt(); }
    for i in 0..20000 { }
    leave(view.round % 2)
}";

fn script(cluster: &Cluster, source: &str) -> &'static str {
    fs::write(cluster.folder().join("agent.rhai"), source).unwrap();
    "--algorithm agent.rhai"
}

fn recoveries(cluster: &Cluster) -> u64 {
    metric(&cluster.process("clock"), "rdv_recoveries_total")
}

fn round(run: &Value) -> u64 {
    run["round"].as_u64().unwrap()
}

#[test]
fn slow_scripts_end_with_no_recovery_and_let_a_built_in_run_pass() {
    let cluster = Cluster::up("ring:4");
    let slow = format!("1@0 2@2 {}", script(&cluster, SLOW));
    cluster.kill("0");
    wait_until("the loss", || cluster.process("0")["attached"] == false);
    let runs: Vec<String> = (0..24).map(|_| cluster.detach(&slow)).collect();
    let built_in = cluster.detach("5@0 12@2");
    cluster.repair();

    wait_until("all to end", || cluster.status()["runs_in_flight"] == 0);
    cluster.assert_exact(&built_in, "5@0 12@2");
    let ended = |run: &str| cluster.show(run)["seconds"].as_f64().unwrap();
    // All were launched before it, so a run that took less time has also ended before it.
    let (passed, slow_ones) = (ended(&built_in), runs.iter().map(|run| ended(run)));
    assert!(slow_ones.filter(|seconds| *seconds > passed).count() > 12);
    cluster.assert_exact(&runs[23], &slow);
    assert_eq!(recoveries(&cluster), 0);
}

#[test]
fn a_run_keeps_its_epoch_while_a_node_far_away_comes_and_goes() {
    let cluster = Cluster::up("ring:8");
    let run = cluster.detach(&format!("1@1 2@3 {}", script(&cluster, SHUTTLE)));
    wait_until("a move", || cluster.total("rdv_arrivals_total") > 0);
    for _ in 0..5 {
        cluster.kill("6");
        cluster.repair();
    }
    assert_eq!(cluster.show(&run)["outcome"], "running");
    assert_eq!(recoveries(&cluster), 0);
}

#[test]
fn a_run_advances_over_a_node_that_keeps_dying_and_names_it() {
    let cluster = Cluster::up("ring:8");
    let run = cluster.detach(&format!("1@1 2@3 {}", script(&cluster, SHUTTLE)));
    // The node never lives to see the 128 arrivals of a whole window.
    wait_until("the run to advance, and to name the cause", || {
        let node = cluster.process("0");
        wait_until("arrivals", || metric(&node, "rdv_arrivals_total") >= 4);
        cluster.kill("0");
        cluster.repair();
        let shown = cluster.show(&run);
        round(&shown) > 20
            && shown["waiting_for"]
                .to_string()
                .contains("node 0 to stay up")
    });
}

#[test]
fn a_second_daemon_with_the_same_id_is_refused_and_named() {
    let cluster = Cluster::up("ring:4");
    let config = fs::read_to_string(cluster.directory().join("nodes/1.toml")).unwrap();
    let address = cluster.address("1");
    let lines = config.lines().filter(|line| !line.starts_with("pid_file"));
    let config = lines.collect::<Vec<_>>().join("\n");
    fs::write(
        cluster.folder().join("twin.toml"),
        config.replace(&address, "127.0.0.1:0"),
    )
    .unwrap();
    let run = cluster.detach("1@1 --labels 4 --open --round-time 20ms");

    let _twin = Background::start(&mut cluster.rdv("node --config twin.toml"));
    wait_for("the conflict", || {
        cluster.process("1").get("conflict").cloned()
    });
    for command in ["status", "logs clock"] {
        let text = cluster.rdv(command).succeed();
        assert!(text.contains("a second daemon with the same id"), "{text}");
    }
    cluster.rdv(&format!("launch 2@3 --join {run}")).succeed();
    assert_eq!(recoveries(&cluster), 0);
}

#[test]
fn a_daemon_that_is_out_of_files_says_so_and_recovers() {
    let cluster = Cluster::up("ring:4");
    let address = cluster.address("1");
    cluster.kill("1");
    let log = cluster.folder().join("log");
    let _daemon = Background::start(
        Command::new("sh")
            .args([
                "-c",
                r#"ulimit -n 40 && exec "$0" node --config "$1" 2>"$2""#,
            ])
            .arg(env!("CARGO_BIN_EXE_rdv"))
            .args([cluster.directory().join("nodes/1.toml"), log.clone()]),
    );
    wait_until("the daemon", || cluster.process("1")["attached"] == true);

    let callers: Vec<_> = (0..60)
        .map(|_| TcpStream::connect(&address).unwrap())
        .collect();
    let warnings = || {
        fs::read_to_string(&log)
            .unwrap()
            .matches("ulimit -n")
            .count()
    };
    wait_until("the warning", || warnings() > 0);
    drop(callers);
    assert_eq!(metric(&cluster.process("1"), "rdv_attached"), 1);
    assert_eq!(warnings(), 1);
}
