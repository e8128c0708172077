//! `--chaos`.

use std::{collections::BTreeSet, fs};

use rayon::prelude::*;
use rustix::process::Signal;
use serde_json::Value;

use super::{WALKER, assert_whole, listed};
use crate::harness::{
    Background, Cluster, Run, metric, rdv, repository, result_of, signal, wait_until,
};

/// Runs it with chaos, expects `simulate`'s result and trace, and returns the faults.
#[track_caller]
fn exact(place: &Cluster, command: &str, arguments: &str, seed: u64) -> Vec<Value> {
    let (mut result, trace) =
        result_of(&mut place.rdv(&format!("{command} {arguments} --chaos {seed}")));
    let faults = result
        .as_object_mut()
        .unwrap()
        .shift_remove("faults")
        .unwrap();
    let simulated = result_of(&mut place.rdv(&format!("simulate {} {arguments}", place.topology)));
    assert_eq!((result, trace), simulated, "seed {seed}");
    faults.as_array().unwrap().clone()
}

#[test]
fn fifty_seeds_are_exact_and_between_them_inject_every_fault() {
    let place = Cluster::new("ring:8");
    let kinds = |seed| {
        let faults = exact(&place, "run ring:8", "5@0 12@5+4", seed);
        assert!(faults.len() >= 3, "seed {seed}");
        let kind = |it: &Value| (it["kind"].to_string(), it["nodes"][0] == "clock");
        Vec::from_iter(faults.iter().map(kind))
    };
    // They mostly wait, so more run at once than there are cores.
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads(4)
        .build()
        .unwrap();
    let kinds: BTreeSet<_> =
        threads.install(|| (0..50).into_par_iter().flat_map_iter(kinds).collect());
    assert_eq!(kinds.len(), 6, "{kinds:?}");
}

#[test]
fn a_long_run_meets_faults_all_the_way_and_a_seed_repeats_them() {
    let cluster = Cluster::up("ring:4");
    let script = "fn step(view) { if view.label == 1 { leave(0) } else { halt() } }";
    fs::write(cluster.folder().join("round.rhai"), script).unwrap();
    let arguments = "--algorithm round.rhai --parachute 1@0 2@1+3000";
    let faults = exact(&cluster, "launch", arguments, 2);
    assert!(
        faults.last().unwrap()["round"].as_u64().unwrap() >= 2000,
        "{faults:?}"
    );
    assert_whole(&cluster);
    assert_eq!(exact(&cluster, "run ring:4", arguments, 2), faults);
    assert_ne!(exact(&cluster, "run ring:4", arguments, 3), faults);
}

#[test]
fn the_clock_holds_a_run_at_a_round_until_the_caller_hangs_up() {
    use rdv_proto::operator::{HoldRunRequest, faults_client::FaultsClient};

    let cluster = Cluster::up("ring:4");
    let agents = "--parachute 1023@0 1@1+60 --round-time 1ms";
    cluster.rdv("fault cut 0 1").succeed();
    let (run, clock) = (cluster.detach(agents), cluster.process("clock"));
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    runtime.unwrap().block_on(async {
        let url = format!("http://{}", clock["address"].as_str().unwrap());
        let mut faults = FaultsClient::connect(url).await.unwrap();
        let request = HoldRunRequest { run: 1, round: 20 };
        let mut hold = faults.hold_run(request).await.unwrap().into_inner();
        assert!(!hold.message().await.unwrap().unwrap().caught);
        cluster.rdv("heal").succeed();
        assert!(hold.message().await.unwrap().unwrap().caught);
        assert_eq!(cluster.show(&run)["round"], 20);
    });
    cluster.assert_exact(&run, WALKER);
    assert_eq!(metric(&clock, "rdv_recoveries_total"), 0);
}

#[test]
fn a_run_without_moves_and_one_that_reads_files_meet_faults_too() {
    let place = Cluster::new("ring:4");
    assert_eq!(exact(&place, "run ring:4", "1@2 2@2", 1).len(), 1);
    let mut collectors = rdv(
        "run examples/campus.dot 1@Gate 2@Workshop --algorithm examples/collectors.rhai --goal gather --readings examples/readings --chaos 5",
    );
    assert!(
        collectors
            .current_dir(repository())
            .succeed()
            .ends_with("are the simulator's.\n")
    );
}

#[test]
#[ignore = "needs Python"]
fn an_agent_that_is_no_pure_function_is_found_to_differ() {
    let place = Cluster::new("ring:4");
    // The parent of its warden is the same for all children of a daemon or of the simulator.
    let agent = "import os\nfrom rdv import leave\n\ndef step(view, memory):\n    memory['host'] = open(f'/proc/{os.getppid()}/stat').read().split()[3]\n    return leave(0)\n";
    fs::write(place.folder().join("impure.py"), agent).unwrap();
    let finished = place
        .rdv("run ring:4 1@0 2@2 --algorithm impure.py --max-rounds 6 --chaos 1")
        .finish();
    assert!(
        finished
            .stderr
            .contains("differs from the simulator's in its agents"),
        "{}",
        finished.stderr
    );
    assert!(finished.status == 2 && !finished.stdout.contains("are the simulator's"));
}

#[test]
fn ctrl_c_heals_what_a_launch_has_injected() {
    let cluster = Cluster::up("ring:4");
    let mut launch =
        Background::start(&mut cluster.rdv(&format!("launch {WALKER} --round-time 1s --chaos 1")));
    wait_until("a fault under the run", || {
        cluster.status()["runs_in_flight"] == 1 && !listed(&cluster).is_empty()
    });
    signal(launch.pid(), Signal::INT);
    assert!(
        launch
            .finish()
            .stderr
            .contains("run 1 goes on without faults")
    );
    assert_eq!(listed(&cluster), [""; 0]);
    cluster.assert_exact(&cluster.detach(WALKER), WALKER);
    cluster
        .rdv("launch 1@0 2@1 --chaos 1 --detach")
        .refuse("cannot be used with");
}

#[test]
fn the_guide_shows_what_chaos_prints() {
    let guide = fs::read_to_string(repository().join("docs/guide.md")).unwrap();
    let mut blocks = guide
        .split("```console\n$ rdv ")
        .filter_map(|it| it.split_once("```")?.0.split_once('\n'));
    let (arguments, shown) = blocks
        .find(|(arguments, _)| arguments.contains("--chaos"))
        .unwrap();
    let printed = rdv(arguments).succeed();
    for part in shown.split("…\n") {
        assert!(printed.contains(part), "{printed}");
    }
}
