//! Runs on a standing cluster.

use std::{fs, io::Read, process::Command};

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::harness::{Background, Cluster, Run, rdv, result_of, wait_until};

const ENDLESS: &str = "1@0 2@2+4000000000 --parachute";

#[test]
fn show_says_that_a_run_has_not_ended_until_it_has() {
    let cluster = Cluster::up("ring:4");
    cluster.detach("1@0 2@2 --round-time 1h");
    let shown = cluster.rdv("show 1").finish();
    for words in ["Running", "time so far", "cost so far", " s so far."] {
        assert!(shown.stdout.contains(words), "{}", shown.stdout);
    }
    assert_eq!(
        shown.stderr,
        "run 1 has not ended; `rdv show 1 --wait` waits for its result\n"
    );
    cluster.rdv("cancel 1").succeed();
    let shown = cluster.rdv("show 1").finish();
    assert!(!shown.stdout.contains("so far") && shown.stderr.is_empty());
}

#[test]
fn an_endless_run_starves_nobody_and_can_be_cancelled() {
    let cluster = Cluster::up("ring:4");
    let endless = cluster.detach(ENDLESS);
    // The same labels on the same nodes: runs must not see each other.
    for agents in ["1@0 2@2", "2@0 1@2+1", "1@1 2@3 3@0"] {
        cluster.assert_exact(&cluster.detach(agents), agents);
    }
    assert_eq!(cluster.show(&endless)["outcome"], "running");
    assert!(cluster.rdv("cancel 1").succeed().contains("cancelled"));
    assert!(
        cluster
            .rdv("cancel 2")
            .succeed()
            .contains("already ended: met")
    );
    assert_eq!(cluster.rdv("show 1").finish().status, 1);
    assert_eq!(cluster.show(&endless)["outcome"], "cancelled");
    wait_until("the daemons to drop it", || {
        cluster.total("rdv_parties") == 0
    });
    for command in ["show 99", "cancel 99", "launch 3@0 --join 99"] {
        cluster.rdv(command).refuse("there is no run 99");
    }
    for command in ["show last", "cancel last", "launch 3@0 --join last"] {
        cluster.rdv(command).refuse("`rdv runs` lists them");
    }
}

#[test]
fn a_launch_that_waits_says_how_to_end_its_run() {
    let cluster = Cluster::up("ring:4");
    let launch = "launch 1@0 2@2 --round-time 1h";
    let (waiting, mut screen) = Background::on_terminal(&mut cluster.rdv(launch));
    let mut shown = Vec::new();
    wait_until("the advice", || {
        // This ends with an error once it has read all that there is so far.
        let _ = screen.read_to_end(&mut shown);
        String::from_utf8_lossy(&shown)
            .contains("Ctrl-C leaves run 1 going; `rdv cancel 1` ends it")
    });
    drop(waiting);
    assert_eq!(cluster.show("1")["outcome"], "running");
}

#[test]
fn a_suggested_command_names_the_cluster_that_was_reached() {
    let cluster = Cluster::up("ring:3");
    let clock = cluster.process("clock");
    for place in [
        format!("--clock {}", clock["address"].as_str().unwrap()),
        format!("--cluster {}", cluster.directory().display()),
    ] {
        let launch = format!("launch 1@0 --open --labels 2 --detach {place}");
        let said = rdv(&launch).finish().stderr;
        let expected = format!("`rdv launch {place} LABEL@NODE --join");
        assert!(said.contains(&expected), "{said}");
    }
}

#[test]
fn a_launch_that_is_repeated_makes_no_second_run_even_after_a_crash() {
    let cluster = Cluster::up("ring:4");
    let launch = "1@0 2@2 --request-id once";
    let run = cluster.detach(launch);
    cluster.kill("clock");
    cluster.repair();
    assert_eq!(cluster.detach(launch), run);
    cluster
        .rdv("launch 1@0 3@2 --request-id once")
        .refuse("already used");
    assert_eq!(
        cluster.rdv("runs --json").json().as_array().unwrap().len(),
        1
    );
}

#[test]
fn a_plus_in_a_name_is_told_from_a_mistyped_delay() {
    let cluster = Cluster::new("net.dot");
    fs::write(cluster.folder().join("net.dot"), r#"graph { a -- "a+b" }"#).unwrap();
    cluster.repair();
    let result = cluster.rdv("launch 1@a 2@a+b --json").json();
    assert_eq!(result["starts"], json!(["1@a", "2@a+b"]));
    cluster
        .rdv("launch 1@a 2@a+x")
        .refuse(r#"the delay of agent 2, "x", is not a number"#);
}

#[test]
fn the_history_is_paged_and_a_cluster_is_reached_by_its_address() {
    let cluster = Cluster::up("ring:3");
    let clock = format!("--clock {}", cluster.address("clock"));
    for _ in 0..5 {
        rdv(&format!("launch 1@0 2@1 {clock}")).succeed();
    }
    let numbers = |flags: &str| -> Value {
        rdv(&format!("runs --json {clock} {flags}"))
            .json()
            .as_array()
            .unwrap()
            .iter()
            .map(|run| run["run"].clone())
            .collect()
    };
    assert_eq!(numbers(""), json!(["5", "4", "3", "2", "1"]));
    assert_eq!(numbers("--before 4 --limit 2"), json!(["3", "2"]));
    assert_eq!(cluster.rdv("runs --before 1").succeed(), "No older runs.\n");
    assert!(
        cluster
            .rdv("runs --limit 2")
            .finish()
            .stderr
            .contains("--before 4")
    );
    assert_eq!(
        rdv(&format!("status --json {clock}")).json()["nodes"][0]["pid"],
        Value::Null
    );
    rdv("status --clock 127.0.0.1:1").refuse("cannot reach the clock at 127.0.0.1:1");
}

#[test]
fn two_payloads_of_16_mib_arrive_intact_though_a_daemon_on_the_way_is_killed() {
    let cluster = Cluster::up("ring:6");
    let payloads = [1, 2].map(|label| {
        let mut payload = vec![0; 16 << 20];
        ChaCha8Rng::seed_from_u64(label).fill_bytes(&mut payload);
        fs::write(cluster.folder().join(format!("from-{label}")), &payload).unwrap();
        payload
    });
    let agents = "1@0 2@3 --carry 1=from-1 --carry 2=from-2";
    let run = cluster.detach(&format!("{agents} --round-time 50ms"));
    wait_until("a payload to reach node 1", || {
        crate::harness::metric(&cluster.process("1"), "rdv_luggage_bytes") > 16 << 20
    });
    cluster.kill("1");
    wait_until("the run to wait", || {
        cluster.show(&run)["waiting_for"] == json!(["node 1"])
    });
    cluster.repair();
    cluster.assert_exact(&run, agents);
    cluster.rdv("down").succeed();
    cluster.rdv(&format!("show {run} --unload out")).succeed();
    assert!(
        [1, 2].map(|label| fs::read(cluster.folder().join(format!("out/{label}"))).unwrap())
            == payloads
    );
}

#[test]
fn run_and_simulate_unload_the_same_files_even_empty_ones() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("empty"), "").unwrap();
    fs::write(folder.path().join("note"), "meet me").unwrap();
    for command in ["run", "simulate"] {
        let flags = format!("--carry 1=note --carry 2=empty --carry 3=note --unload {command}/out");
        rdv(&format!("{command} ring:5 1@0 2@2 3@4+1 {flags}"))
            .current_dir(&folder)
            .succeed();
        let read = |label| {
            fs::read_to_string(folder.path().join(format!("{command}/out/{label}"))).unwrap()
        };
        assert_eq!([1, 2, 3].map(read), ["meet me", "", "meet me"]);
    }
}

#[test]
fn a_joiner_meets_the_agent_already_there_and_the_printed_command_reproduces_it() {
    let cluster = Cluster::up("grid:2x3");
    cluster.rdv("launch 5@0 --open").refuse("--labels");
    let mut first = Background::start(
        &mut cluster.rdv("launch 5@0 --open --labels 16 --round-time 5ms --json"),
    );
    wait_until("the first agent to walk", || {
        cluster.rdv("runs --json").json()[0]["round"].as_u64() > Some(10)
    });
    cluster.rdv("launch 5@4 --join 1").refuse("label 5");
    cluster.rdv("launch 17@4 --join 1").refuse("--labels");
    cluster
        .rdv("launch 12@4 --join 1 --algorithm cheap")
        .refuse("uses the settings of run 1");
    let joined = result_of(&mut cluster.rdv("launch 12@4 --join 1 --labels 16"));
    assert_eq!(joined.0["outcome"], "met");
    assert_eq!(first.json()["round"], joined.0["round"]);

    let shown = cluster.rdv("show 1").succeed();
    let printed = shown
        .lines()
        .find_map(|line| line.trim().strip_prefix("rdv simulate "))
        .unwrap();
    let script = format!("exec \"$0\" simulate {printed} \"$@\"");
    assert_eq!(
        result_of(Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_rdv")])),
        joined
    );
    cluster.rdv("launch 3@1 --join 1").refuse("has ended");
}

#[test]
fn a_join_that_was_acknowledged_survives_a_crash_of_the_clock() {
    let cluster = Cluster::up("ring:4");
    let closed = cluster.detach(ENDLESS);
    cluster
        .rdv(&format!("launch 3@1 --join {closed}"))
        .refuse("--open");
    let run = cluster.detach("5@0 --open --labels 16 --round-time 5ms");
    let joined = cluster
        .rdv(&format!("launch 12@2+200 --join {run} --detach --json"))
        .json();
    cluster.kill("clock");
    cluster.repair();
    let joiner = joined["starts"][1].as_str().unwrap();
    cluster.assert_exact(&run, &format!("5@0 {joiner} --labels 16 --parachute"));
}
