//! A standing cluster: up, down, and what happens to its processes in between.

use std::{fs, net::TcpListener, process::Command};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::agents::{SENSOR, put_agent};
use crate::harness::{
    Background, Cluster, Run, http, is_running, metric, rdv, signal, wait_for, wait_until,
};

/// Some 450 moves, which the tests pace so as to strike in the middle.
const AGENTS: &str = "255@0 254@2 --labels 255";

fn field_of_all(status: &Value, field: &str) -> Vec<Value> {
    status["nodes"]
        .as_array()
        .unwrap()
        .iter()
        .chain([&status["clock"]])
        .map(|process| process[field].clone())
        .collect()
}

#[test]
fn up_again_starts_only_what_is_missing_at_the_same_addresses() {
    let cluster = Cluster::up("ring:4");
    let before = cluster.status();
    assert!(
        before["nodes"]
            .as_array()
            .unwrap()
            .iter()
            .all(|node| node["attached"] == true && node["closed_ports"] == json!([]))
    );
    assert!(cluster.repair().contains("Nothing was missing"));

    cluster.kill("2");
    assert!(cluster.repair().contains("Started 1 process."));
    let after = cluster.status();
    assert_eq!(
        field_of_all(&after, "address"),
        field_of_all(&before, "address")
    );
    let same_pids: Vec<bool> = field_of_all(&after, "pid")
        .iter()
        .zip(field_of_all(&before, "pid"))
        .map(|(a, b)| *a == b)
        .collect();
    assert_eq!(same_pids, [true, true, false, true, true]);
}

#[test]
fn up_without_a_topology_takes_the_one_in_the_directory() {
    let cluster = Cluster::up("ring:4 --shuffle-ports 3");
    cluster.kill("2");
    let said = cluster.rdv("up").succeed();
    assert!(
        said.contains("4 nodes and 4 links. Started 1 process."),
        "{said}"
    );
    cluster.rdv("up --shuffle-ports 4").refuse("TOPOLOGY");
    cluster.assert_exact(&cluster.detach("1@0 2@2"), "1@0 2@2");
}

#[test]
fn the_command_suggested_for_a_cluster_that_is_down_names_its_directory() {
    let cluster = Cluster::up("path:2");
    cluster.rdv("down").succeed();
    let error = rdv("cancel 1 --cluster")
        .arg(cluster.directory())
        .refuse("is down");
    let suggested = format!("`rdv up --cluster {}`", cluster.directory().display());
    assert!(error.contains(&suggested), "{error}");
}

/// Listens where a cluster that is down did, as another program might.
fn take(address: &str) -> TcpListener {
    wait_for("the address to come free", || {
        TcpListener::bind(address).ok()
    })
}

#[test]
fn the_dashboard_moves_if_its_address_is_taken_while_the_cluster_is_down() {
    let cluster = Cluster::up("path:2");
    let dashboard = || {
        let link = cluster.status()["dashboard"].take();
        let (address, query) = link.as_str().unwrap()["http://".len()..]
            .split_once('/')
            .unwrap();
        (address.to_owned(), query.to_owned())
    };
    let (old, query) = dashboard();
    cluster.rdv("down").succeed();
    let _squatter = take(&old);
    cluster.repair();
    let (new, _) = dashboard();
    assert_ne!(new, old);
    let response = http(&new, &format!("GET /{query}"));
    assert!(response.lines().next().unwrap().contains(" 200 "));
}

#[test]
fn a_daemon_whose_address_is_taken_is_named_with_the_remedy() {
    let cluster = Cluster::up("path:2");
    let address = cluster.process("1")["address"].take();
    let address = address.as_str().unwrap();
    cluster.kill("1");
    let _squatter = take(address);
    cluster.rdv("up path:2").refuse(&format!(
        "the daemon of node 1 cannot listen on {address}, which another program has taken; end that program"
    ));
}

#[test]
fn commands_refuse_a_cluster_whose_ports_are_not_those_of_its_directory() {
    let cluster = Cluster::up("ring:4");
    cluster.detach("5@0 12@2");
    let deploy = "deploy compose ring:4 --shuffle-ports 3 --out other --image rdv:test";
    cluster.rdv(deploy).succeed();
    let shuffled = cluster.folder().join("other/topology.json");
    fs::copy(shuffled, cluster.directory().join("topology.json")).unwrap();
    for command in [
        "launch 5@0 12@2",
        "show 1",
        "runs",
        "cancel 1",
        "status",
        "prune",
    ] {
        cluster.rdv(command).refuse("runs another topology");
    }
}

#[test]
fn up_resumes_a_daemon_that_was_stopped_by_hand() {
    let (cluster, agents) = (Cluster::up("ring:3"), "5@0 12@1+4");
    signal(cluster.pid("1"), Signal::STOP);
    wait_until("the clock to miss it", || {
        cluster.process("1")["attached"] == false
    });
    cluster.repair();
    cluster.assert_exact(&cluster.detach(agents), agents);
}

#[test]
fn each_topology_has_its_own_history_and_the_settings_stay() {
    let (mut cluster, agents) = (Cluster::new("ring:4"), "5@0 12@2+4");
    put_agent(&cluster, "sensor.sh", SENSOR);
    cluster
        .rdv("up ring:4 --tls --latency 1ms --agent sensor.sh")
        .succeed();
    cluster.assert_exact(&cluster.detach(agents), agents);
    for (topology, next_run) in [("ring:3", "1"), ("ring:4", "2"), ("ring:3", "2")] {
        cluster.rdv("down").succeed();
        let up = cluster.rdv(&format!("up {topology}")).finish();
        assert!(
            up.stderr.contains("each topology has its own history"),
            "{}",
            up.stderr
        );
        cluster.topology = topology.into();
        assert_eq!(cluster.detach(agents), next_run);
        cluster.assert_exact("1", agents);
        let (status, node) = (cluster.status(), cluster.process("2"));
        assert_eq!(
            (
                &status["latency"],
                &node["agents"].as_array().unwrap().len()
            ),
            (&"1ms".into(), &1)
        );
        assert!(node["metrics"].as_str().unwrap().starts_with("https:"));
    }
}

#[test]
fn a_change_of_topology_that_fails_or_is_killed_hides_no_run() {
    let (cluster, agents) = (Cluster::new("ring:4"), "5@0 12@2+4");
    let visit = |arguments: &str, next_run: &str| {
        cluster.rdv(&format!("up {arguments}")).succeed();
        assert_eq!(cluster.detach(agents), next_run, "{arguments}");
        cluster.rdv("show 1 --wait").succeed();
        cluster.rdv("down").succeed();
    };
    visit("ring:3 --tls", "1");
    visit("ring:4", "1");

    // The manifest is written last, and by way of this file.
    let draft = cluster.directory().join("cluster.draft");
    fs::create_dir(&draft).unwrap();
    for other in ["ring:5", "ring:3"] {
        cluster.rdv(&format!("up {other}")).refuse("cluster.draft");
        cluster.assert_exact("1", agents);
    }
    fs::remove_dir(&draft).unwrap();
    visit("ring:4", "2");

    Command::new("mkfifo").arg(&draft).succeed();
    let stuck = Background::start(&mut cluster.rdv("up ring:5"));
    let last_config = cluster.directory().join("nodes/4.toml");
    wait_until("the new layout", || last_config.exists());
    drop(stuck);
    fs::remove_file(&draft).unwrap();
    visit("ring:4", "3");
    visit("ring:3", "2");
}

#[test]
fn a_removed_agent_is_gone_from_the_daemons_and_the_directory() {
    let cluster = Cluster::new("path:2");
    for name in ["one.sh", "two.sh"] {
        put_agent(&cluster, name, SENSOR);
    }
    cluster
        .rdv("up path:2 --agent one.sh --agent two.sh")
        .succeed();
    cluster
        .rdv("up --remove-agent three.sh")
        .refuse("the cluster has one.sh, two.sh");
    cluster
        .rdv("up --remove-agent one.sh --agent one.sh")
        .refuse("--agent too");
    cluster.rdv("up --remove-agent ./one.sh").succeed();
    let left = cluster.process("1")["agents"].to_string();
    assert!(
        left.contains("two.sh") && !left.contains("one.sh"),
        "{left}"
    );
    assert!(!cluster.directory().join("agents/one.sh").exists());
    cluster.rdv("up --remove-agent two.sh").succeed();
    assert!(cluster.process("1")["agents"].is_null());
}

#[test]
fn up_refuses_another_topology_a_directory_of_other_files_and_a_newer_format() {
    let cluster = Cluster::up("ring:4");
    cluster.rdv("up ring:5").refuse("--cluster");
    cluster
        .rdv("up ring:4 --shuffle-ports 3")
        .refuse("another topology");
    cluster
        .rdv("up ring:4 --cluster .")
        .refuse("holds other files");
    cluster.rdv("down").succeed();
    fs::write(cluster.directory().join("cluster.toml"), "format = 99").unwrap();
    cluster.rdv("up ring:4").refuse("upgrade rdv");
}

#[test]
fn commands_say_when_there_is_no_cluster() {
    let cluster = Cluster::new("ring:4");
    for command in [
        "launch 1@0 2@1",
        "runs",
        "show 1",
        "cancel 1",
        "status",
        "logs",
        "down",
        "up",
    ] {
        cluster.rdv(command).refuse("rdv up");
    }
    assert!(!cluster.directory().exists());
}

#[test]
fn down_ends_its_own_processes_and_not_one_with_a_reused_pid() {
    let cluster = Cluster::up("ring:3");
    let pids = [cluster.pid("clock"), cluster.pid("0"), cluster.pid("2")];
    cluster.kill("1");
    let bystander = Background::start(Command::new("sleep").arg("600"));
    fs::write(
        cluster.directory().join("nodes/1.pid"),
        bystander.pid().to_string(),
    )
    .unwrap();
    signal(pids[1], Signal::STOP);
    cluster.rdv("down").succeed();
    wait_until("the processes to end", || !pids.into_iter().any(is_running));
    assert!(is_running(bystander.pid()));
    assert!(cluster.rdv("down").succeed().contains("already down"));
}

#[test]
fn the_history_is_there_while_the_cluster_is_down_and_unfinished_runs_go_on_after_it() {
    let cluster = Cluster::up("ring:4");
    cluster.rdv("launch 5@0 12@2+1").succeed();
    cluster.kill("1");
    let unfinished = cluster.detach(AGENTS);
    cluster.rdv("down").succeed();

    cluster.assert_exact("1", "5@0 12@2+1");
    let runs = cluster.rdv("runs --json").json();
    assert_eq!(
        (&runs[0]["waiting_for"], &runs[1]["outcome"]),
        (&json!(["the clock"]), &json!("met"))
    );
    cluster.rdv("launch 1@0 2@1").refuse("`rdv up` starts it");
    cluster
        .rdv(&format!("show {unfinished} --wait"))
        .refuse("is down");
    cluster.repair();
    cluster.assert_exact(&unfinished, AGENTS);
}

#[test]
fn status_names_the_ports_that_have_no_link() {
    let cluster = Cluster::up("ring:4");
    let shows = |state: &str| cluster.rdv("status").succeed().contains(state);
    cluster.kill("1");
    wait_until("one port", || shows("up, with no link on port 0\n"));
    cluster.kill("3");
    wait_until("both", || shows("up, with no link on ports 0 and 1\n"));
}

#[test]
fn a_waiting_run_names_the_node_that_it_waits_for() {
    let cluster = Cluster::up("ring:4");
    let run = cluster.detach(&format!("{AGENTS} --round-time 20ms"));
    let waits = || cluster.show(&run)["waiting_for"] == json!(["node 3"]);
    // Only keep-alives can notice this one.
    let stalled = cluster.pid("3");
    signal(stalled, Signal::STOP);
    wait_until("the stall to be noticed", waits);
    assert!(
        cluster
            .rdv("status")
            .succeed()
            .contains("Run 1 is waiting for node 3.")
    );
    assert!(
        cluster
            .rdv("show 1")
            .succeed()
            .contains("waiting for node 3")
    );
    signal(stalled, Signal::CONT);
    cluster.assert_exact(&run, AGENTS);
}

#[test]
fn a_clock_that_stalls_is_named_by_its_pid() {
    let cluster = Cluster::up("path:2");
    let clock = cluster.pid("clock");
    signal(clock, Signal::STOP);
    let error = cluster.status()["clock"]["error"].to_string();
    assert!(
        error.contains(&format!("its process, {clock}, has stalled")),
        "{error}"
    );
}

#[test]
fn a_waiting_run_names_the_link_that_it_waits_for() {
    let cluster = Cluster::up("path:2");
    let path = cluster.directory().join("nodes/0.toml");
    let config = fs::read_to_string(&path).unwrap();
    fs::write(&path, config.replace(&cluster.address("1"), "127.0.0.1:1")).unwrap();
    cluster.kill("0");
    let misdirected = Background::start(cluster.rdv("node --config").arg(&path));
    let run = cluster.detach("1@0 2@1+5");
    wait_until("the run to wait", || {
        cluster.show(&run)["waiting_for"] == json!(["the link from node 0 to node 1"])
    });
    drop(misdirected);
    fs::write(&path, config).unwrap();
    cluster.repair();
    cluster.assert_exact(&run, "1@0 2@1+5");
}

#[test]
fn a_launch_that_waits_outlasts_a_crash_of_the_clock() {
    let cluster = Cluster::up("ring:4");
    let mut launch =
        Background::start(&mut cluster.rdv(&format!("launch {AGENTS} --round-time 20ms --json")));
    wait_until("the run to be under way", || {
        cluster.rdv("runs --json").json()[0]["round"].as_u64() > Some(20)
    });
    cluster.kill("clock");
    assert_eq!(cluster.status()["clock"]["pid"], Value::Null);
    cluster.repair();
    assert_eq!(launch.json()["outcome"], "met");
    cluster.assert_exact("1", AGENTS);
}

#[test]
fn with_no_fault_each_move_is_one_arrival_and_the_clock_hears_of_few() {
    let cluster = Cluster::up("ring:8");
    let mut moves = 0;
    for agents in [
        "1023@0 1@4+3000 --parachute",
        "255@0 254@1",
        "1@0 2@3 3@6+2",
    ] {
        let result = cluster.rdv(&format!("launch {agents} --json")).json();
        moves += result["agents"]
            .as_array()
            .unwrap()
            .iter()
            .map(|agent| agent["moves"].as_u64().unwrap())
            .sum::<u64>();
    }
    assert_eq!(cluster.total("rdv_arrivals_total"), moves);
    let clock = cluster.process("clock");
    assert_eq!(metric(&clock, "rdv_recoveries_total"), 0);
    assert!(metric(&clock, "rdv_orders_total") * 10 < moves);
    wait_until("the daemons to be empty", || {
        cluster.total("rdv_parties") + cluster.total("rdv_luggage_bytes") == 0
    });
}

#[test]
fn processes_started_by_hand_with_the_clock_last_form_a_cluster_and_stop_on_sigterm() {
    let cluster = Cluster::up("ring:3");
    cluster.rdv("down").succeed();
    let start = |command: &str| Background::start(&mut cluster.rdv(command));
    let mut processes: Vec<Background> = [2, 0, 1]
        .map(|node| start(&format!("node --config .rdv/nodes/{node}.toml")))
        .into();
    wait_until("the daemons to start", || {
        (0..3).all(|node| !cluster.process(&node.to_string())["pid"].is_null())
    });
    processes.push(start("clock --config .rdv/clock.toml --log-format json"));
    wait_until("the clock to start", || {
        cluster.status()["clock"]["up"] == true
    });
    cluster.assert_exact(&cluster.detach("1@0 2@1"), "1@0 2@1");

    cluster
        .rdv("clock --config .rdv/clock.toml")
        .refuse("another clock is using");
    cluster
        .rdv("node --config .rdv/nodes/0.toml")
        .refuse("already runs");
    processes
        .iter()
        .for_each(|process| signal(process.pid(), Signal::TERM));
    let finished: Vec<_> = processes.iter_mut().map(Run::finish).collect();
    assert!(finished.iter().all(|process| process.status == 0));
    let mut lines = finished[3]
        .stderr
        .lines()
        .map(|line| line.parse::<Value>().unwrap());
    let ended = lines
        .find(|line| line["fields"]["message"] == "ended")
        .unwrap();
    assert!(
        ended["span"]["run"] == 1 && ended["span"]["epoch"].is_u64(),
        "{ended}"
    );
}

#[test]
fn the_clock_refuses_a_daemon_whose_ports_differ() {
    let cluster = Cluster::up("ring:3");
    let path = cluster.directory().join("nodes/2.toml");
    fs::write(
        &path,
        fs::read_to_string(&path).unwrap() + "\n[[ports]]\nlink = \"extra\"\n",
    )
    .unwrap();
    cluster.kill("2");
    let _up = Background::start(&mut cluster.rdv("up ring:3"));
    wait_until("the refusal", || {
        cluster
            .rdv("logs 2")
            .succeed()
            .contains("port 2 of this daemon differs")
    });
    assert_eq!(cluster.process("2")["attached"], false);
    assert!(cluster.rdv("logs").succeed().contains("clock | "));
}

#[test]
fn deleting_the_directory_ends_its_processes() {
    let cluster = Cluster::up("ring:3");
    let pids = ["0", "1", "2", "clock"].map(|process| cluster.pid(process));
    fs::remove_dir_all(cluster.directory()).unwrap();
    wait_until("the processes to end", || !pids.into_iter().any(is_running));
}
