//! Containers that are killed, paused and cut off.

use std::{env, fs, path::Path, process::Command, thread};

use super::engine::{cluster_name, container, docker, inspect, objects, up};
use crate::{
    harness::{Cluster, Run, repository, wait_until},
    injection::{self, holds_a_run_until_healed, inject},
};

/// The first agent goes round and round, until the second is dropped in.
const WALKER: &str = "--parachute 4611686018427387903@0 1@2+250";
/// After three rounds these two sit on nodes 3 and 1, for 180 more.
const SITTERS: &str = "--algorithm cheap 30@0 40@2";

const SCRIPT: &str = "fn step(view) {
    this.steps = (this.steps ?? 0) + 1;
    if view.label == 2 && this.steps > 100 { halt() } else { leave(0) }
}";

/// Until the walker has been over every link again.
#[track_caller]
fn goes_on(cluster: &Cluster, run: &str) {
    let stalled_at = cluster.round(run);
    wait_until("the run to go on", || cluster.round(run) > stalled_at + 8);
}

#[test]
#[ignore = "needs Docker"]
fn a_run_waits_through_a_kill_a_pause_a_cut_link_and_a_restart_of_the_clock() {
    let cluster = up("ring:4");
    let [clock, zero, one, two, three] =
        ["clock", "0", "1", "2", "3"].map(|it| container(&cluster, it));
    let link = cluster.process("0")["networks"][0]
        .as_str()
        .unwrap()
        .to_owned();
    let [walker, sitters] =
        [WALKER, SITTERS].map(|agents| cluster.detach(&format!("{agents} --round-time 100ms")));
    wait_until("an agent to sit on node 3", || cluster.round(&sitters) >= 3);

    docker(&format!("kill {three}")).succeed();
    cluster.assert_waits_for(&sitters, "node 3");
    cluster.assert_waits_for(&walker, "node 3");
    assert!(cluster.repair().contains("Started 1 process"));
    goes_on(&cluster, &walker);

    docker(&format!("pause {two}")).succeed();
    cluster.assert_waits_for(&walker, "node 2");
    docker(&format!("unpause {two}")).succeed();
    goes_on(&cluster, &walker);

    // The ends come back in the order that gives each the address that the other had.
    let mut ends = [zero, one];
    ends.sort_by_key(|end| {
        inspect(end)["NetworkSettings"]["Networks"][&link]["IPAddress"].to_string()
    });
    docker(&format!("network disconnect {link} {}", ends[0])).succeed();
    cluster.assert_waits_for(&walker, "the link from node 0 to node 1");
    docker(&format!("network disconnect {link} {}", ends[1])).succeed();
    for end in ends.iter().rev() {
        docker(&format!("network connect {link} {end}")).succeed();
    }
    goes_on(&cluster, &walker);

    docker(&format!("kill {clock}")).succeed();
    cluster.assert_waits_for(&walker, "the clock");
    docker(&format!("restart {clock}")).succeed();
    cluster.assert_exact(&walker, WALKER);
    cluster.assert_exact(&sitters, SITTERS);

    docker(&format!("network disconnect {link} {}", ends[0])).succeed();
    docker(&format!("pause {two}")).succeed();
    assert!(cluster.repair().contains("Started 2 processes"));
    cluster.assert_exact(&cluster.detach(WALKER), WALKER);
}

#[test]
#[ignore = "needs Docker"]
fn a_script_written_after_compose_started_the_cluster_survives_a_killed_node() {
    let cluster = Cluster::new("ring:3");
    cluster.rdv("deploy compose ring:3 --out .rdv").succeed();
    docker("compose up --detach")
        .current_dir(cluster.directory())
        .succeed();
    fs::write(cluster.folder().join("new.rhai"), SCRIPT).unwrap();
    let agents = "--algorithm new.rhai 1@0 2@1";
    let victim = container(&cluster, "2");
    let run = cluster.detach(&format!("{agents} --round-time 100ms"));
    wait_until("the agents to move", || cluster.round(&run) > 3);
    docker(&format!("kill {victim}")).succeed();
    cluster.assert_waits_for(&run, "node 2");
    docker(&format!("start {victim}")).succeed();
    cluster.assert_exact(&run, agents);
    assert_eq!(cluster.show(&run)["outcome"], "met");
}

#[test]
#[ignore = "needs Docker"]
fn a_container_reaches_its_neighbour_and_no_address_of_another_node() {
    let cluster = up("path:3");
    let caller = container(&cluster, "0");
    let networks = |node| inspect(&container(&cluster, node))["NetworkSettings"]["Networks"].take();
    let dial = |network: &serde_json::Value, port: u16| {
        let address = network["IPAddress"].as_str().unwrap();
        docker(&format!(
            "exec {caller} /rdv status --tls /etc/rdv --clock {address}:{port}"
        ))
        .finish()
        .stderr
    };
    // To find that it is not the clock, the caller must have spoken to it.
    let link = cluster.process("0")["networks"][0]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(dial(&networks("1")[&link], 7400).contains("is not that of clock.rdv"));

    // Nor does the clock serve its dashboard where a daemon can ask for it.
    let control = format!("{}-control-0", cluster_name(&cluster));
    assert!(dial(&networks("clock")[&control], 7401).contains("Connection refused"));

    let stranger = networks("2");
    assert_eq!(stranger.as_object().unwrap().len(), 2);
    thread::scope(|scope| {
        for (name, network) in stranger.as_object().unwrap() {
            assert_eq!(inspect(name)["Internal"], true);
            scope.spawn(move || {
                let answer = dial(network, 7400);
                assert!(
                    answer.contains("no answer within") || answer.contains("unreachable"),
                    "{answer}"
                );
            });
        }
    });
}

#[test]
#[ignore = "needs Docker"]
fn each_injected_fault_holds_a_run_until_it_is_healed_and_down_leaves_none() {
    let cluster = up("ring:4");
    let (name, two) = (cluster_name(&cluster), container(&cluster, "2"));
    let is = |state| assert_eq!(inspect(&two)["State"]["Status"], state);
    holds_a_run_until_healed(&cluster, "kill 2", "node 2", || is("exited"));
    holds_a_run_until_healed(&cluster, "pause 2", "node 2", || is("paused"));
    for fault in ["cut 1 2", "partition 2 3"] {
        holds_a_run_until_healed(&cluster, fault, "the link from node 1 to node 2", || {});
    }
    injection::a_delay_slows_a_run(&cluster);
    injection::a_run_outlasts_its_clock(&cluster, "kill");
    injection::a_run_outlasts_its_clock(&cluster, "pause");

    inject(&cluster, "pause 2");
    inject(&cluster, "kill 2 --for 1s");
    cluster.assert_exact(&cluster.detach(injection::WALKER), injection::WALKER);
    let chaos = cluster
        .rdv(&format!("launch {} --chaos 6", injection::WALKER))
        .succeed();
    assert!(chaos.ends_with("are the simulator's.\n"), "{chaos}");

    for fault in ["pause 1", "kill 2 --for 1h", "cut 0 3"] {
        inject(&cluster, fault);
    }
    cluster.rdv("down --volumes").succeed();
    assert_eq!(
        (objects(&name), injection::listed(&cluster).len()),
        ([0; 3], 0)
    );
}

/// `bash`, with this build of rdv on its path.
fn bash(folder: &Path) -> Command {
    let binaries = Path::new(env!("CARGO_BIN_EXE_rdv")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let mut shell = Command::new("timeout");
    shell
        .args(["240", "bash"])
        .env("PATH", path)
        .current_dir(folder);
    shell
}

#[test]
#[ignore = "needs Docker"]
fn the_recipe_in_the_manual_passes() {
    let manual = fs::read_to_string(repository().join("docs/guide.md")).unwrap();
    let recipe = manual.split("```bash\n").nth(1).unwrap();
    let folder = tempfile::TempDir::new().unwrap();
    bash(folder.path())
        .args(["-c", recipe.split("```").next().unwrap()])
        .succeed();
    let trace = fs::read_to_string(folder.path().join("real.jsonl")).unwrap();
    assert!(trace.lines().count() > 30);
}

#[test]
#[ignore = "needs Docker"]
fn a_copy_of_the_example_of_an_integration_test_passes() {
    let folder = tempfile::TempDir::new().unwrap();
    for entry in fs::read_dir(repository().join("examples/compose-test")).unwrap() {
        let path = entry.unwrap().path();
        fs::copy(&path, folder.path().join(path.file_name().unwrap())).unwrap();
    }
    let printed = bash(folder.path()).arg("test.sh").succeed();
    assert_eq!(
        printed
            .lines()
            .filter(|line| line.starts_with("ok "))
            .count(),
        5,
        "{printed}"
    );
}
