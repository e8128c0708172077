//! Agents that interact, on real processes.

use std::{
    fs,
    os::unix::fs::symlink,
    path::Path,
    process::Command,
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rdv_proto::operator::{GetRunRequest, operator_client::OperatorClient};
use serde_json::json;

use crate::harness::{Cluster, Run, result_of, shared};

/// All that it senses changes all that it does. READ stands for a reading, or for nothing.
const BUSYBODY: &str = r#"
fn stir(mix, number) { (mix * 37 + number + 3) % 99991 }
fn step(view) {
    let mix = stir(stir(this.mix ?? view.label, view.entry ?? 9), random(9));
    for other in view.others { mix = stir(stir(mix, other.memory.mix ?? 0), other.leaving ?? 8); }
    mix = stir(stir(mix, view.board.mark ?? 0), parse_int(READ ?? "0"));
    this.mix = mix;
    if mix % 2 == 0 { write("mark", mix % 100); }
    if view.round > 40 { return halt(); }
    switch mix % 7 { 0 => wait(2), 1 => listen(mix % 5 + 1), _ => leave(mix % view.degree) }
}"#;

const NODES: u32 = 6;

fn write_script(cluster: &Cluster, source: &str) {
    fs::write(cluster.folder().join("agent.rhai"), source).unwrap();
}

/// Launches runs of `agent.rhai` between kills, so that each kill finds some under way. Returns
/// each run's number and arguments.
fn launch_between_kills(cluster: &Cluster, runs: usize, kills: usize) -> Vec<(String, String)> {
    let (mut rng, mut launched) = (ChaCha8Rng::seed_from_u64(11), Vec::new());
    for kill in 0..kills {
        for _ in 0..runs / kills {
            let agent = |label| {
                format!(
                    "{label}@{}+{}",
                    rng.random_range(0..NODES),
                    rng.random_range(0..4)
                )
            };
            let agents: Vec<String> = (1..=4).map(agent).collect();
            let goal = ["halt", "gather", "disperse"].choose(&mut rng).unwrap();
            let arguments = format!(
                "{} --algorithm agent.rhai --boards --goal {goal}",
                agents.join(" ")
            );
            launched.push((
                cluster.detach(&format!("{arguments} --round-time 40ms")),
                arguments,
            ));
        }
        cluster.kill(&if kill % 5 == 0 {
            "clock".into()
        } else {
            rng.random_range(0..NODES).to_string()
        });
        cluster.repair();
    }
    launched
}

fn assert_exact_through_kills(script: &str, runs: usize, kills: usize) {
    let cluster = Cluster::up("random:6:9:2");
    write_script(&cluster, script);
    let launched = launch_between_kills(&cluster, runs, kills);
    assert!(crate::harness::metric(&cluster.process("clock"), "rdv_recoveries_total") > 0);
    launched
        .par_iter()
        .for_each(|(run, arguments)| cluster.assert_exact(run, arguments));
}

#[test]
fn runs_with_company_and_boards_are_exact_through_kills() {
    assert_exact_through_kills(&BUSYBODY.replace("READ", "()"), 20, 10);
}

#[test]
#[ignore = "reads ../shared"]
fn a_hundred_runs_of_the_shared_mixer_are_exact_through_fifty_kills() {
    let mixer = fs::read_to_string(shared("vectors/scripts/mixer.rhai")).unwrap();
    assert_exact_through_kills(&mixer, 100, 50);
}

/// A cluster whose node N reads `files/N`.
fn with_readings(topology: &str, nodes: u32) -> Cluster {
    let cluster = Cluster::new(topology);
    (0..nodes).for_each(|node| {
        fs::create_dir_all(cluster.folder().join(format!("files/{node}"))).unwrap()
    });
    cluster
        .rdv(&format!("up {topology} --readings files"))
        .succeed();
    cluster
}

/// Runs the command that `show` gives for a run, and expects the run's result and trace.
fn assert_reproduced(cluster: &Cluster, run: &str) {
    let shown = result_of(&mut cluster.rdv(&format!("show {run} --wait")));
    let command = cluster.show(run)["reproduce"].as_str().unwrap().to_owned();
    let words = shlex::split(&command).unwrap();
    assert_eq!(
        result_of(cluster.rdv("").args(&words[1..])),
        shown,
        "{command}"
    );
}

/// Stops the thread that changes the files, also when the test fails.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn assert_reproduced_through_kills(script: &str, runs: usize, kills: usize) {
    let (cluster, done) = (with_readings("random:6:9:2", NODES), AtomicBool::new(false));
    write_script(&cluster, script);
    let change = |value: u32| {
        let (draft, folder) = (
            cluster.folder().join("draft"),
            cluster.folder().join("files"),
        );
        fs::write(&draft, value.to_string()).unwrap();
        fs::rename(draft, folder.join(format!("{}/gauge", value % NODES))).unwrap();
    };
    (0..NODES).for_each(change);
    let launched = thread::scope(|scope| {
        let _stop = Stop(&done);
        scope.spawn(|| {
            for value in (0..).take_while(|_| !done.load(Ordering::Relaxed)) {
                change(value);
                thread::park_timeout(std::time::Duration::from_millis(1));
            }
        });
        let launched = launch_between_kills(&cluster, runs, kills);
        launched
            .par_iter()
            .for_each(|(run, _)| assert_reproduced(&cluster, run));
        launched
    });
    // The record is in the store, and it is what makes the difference.
    cluster.rdv("down").succeed();
    let (run, arguments) = &launched[0];
    assert_reproduced(&cluster, run);
    let now = cluster
        .rdv(&format!(
            "simulate {} {arguments} --readings files --json",
            cluster.topology
        ))
        .json();
    assert_ne!(now["agents"], cluster.show(run)["agents"]);
}

#[test]
fn runs_that_read_changing_files_are_reproduced_by_the_command_that_show_prints() {
    assert_reproduced_through_kills(&BUSYBODY.replace("READ", r#"read("gauge")"#), 20, 10);
}

#[test]
#[ignore = "reads ../shared"]
fn a_hundred_runs_of_a_shared_mixer_that_reads_are_reproduced_through_fifty_kills() {
    let mixer = fs::read_to_string(shared("vectors/scripts/mixer.rhai")).unwrap();
    let reading = mixer.replace(
        "this.h = h;",
        r#"h = mix(h, parse_int(read("gauge"))); this.h = h;"#,
    );
    assert_ne!(reading, mixer);
    assert_reproduced_through_kills(&reading, 100, 50);
}

fn fill_with_hazards(folder: &Path) {
    let secret = folder.join("../secret");
    fs::write(&secret, "not for agents").unwrap();
    fs::write(folder.join("full"), "x".repeat(16 << 10)).unwrap();
    fs::write(folder.join("plain"), "21 °C\n").unwrap();
    fs::write(folder.join("large"), "x".repeat((16 << 10) + 1)).unwrap();
    fs::write(folder.join("latin"), b"21 \xb0C").unwrap();
    fs::create_dir(folder.join("folder")).unwrap();
    Command::new("mkfifo").arg(folder.join("pipe")).succeed();
    for (name, target) in [
        ("inside", Path::new("plain")),
        ("outside", &secret),
        ("device", Path::new("/dev/zero")),
        ("dangling", Path::new("gone")),
    ] {
        symlink(target, folder.join(name)).unwrap();
    }
}

#[test]
fn a_reading_that_is_no_plain_text_file_of_the_node_is_nothing_or_fails_its_run_alone() {
    let cluster = with_readings("ring:3", 3);
    fill_with_hazards(&cluster.folder().join("files/0"));
    let bystander = cluster.detach("1@0 --labels 4 --open --round-time 20ms");
    for (name, expected) in [
        ("plain", Ok(json!(6))),
        ("inside", Ok(json!(6))),
        ("full", Ok(json!(16 << 10))),
        ("missing", Ok(json!(null))),
        ("dangling", Ok(json!(null))),
        ("../secret", Err("one plain file name")),
        ("/etc/passwd", Err("one plain file name")),
        ("..", Err("one plain file name")),
        ("", Err("one plain file name")),
        ("outside", Err("leads out of the node's folder")),
        ("device", Err("leads out of the node's folder")),
        ("pipe", Err("not a regular file")),
        ("folder", Err("not a regular file")),
        ("large", Err("larger than 16 KiB")),
        ("latin", Err("not UTF-8")),
    ] {
        write_script(
            &cluster,
            &format!("fn step(view) {{ this.length = read({name:?})?.len(); halt() }}"),
        );
        let arguments = "1@0 --goal halt --algorithm agent.rhai";
        let run = cluster.detach(arguments);
        let (result, trace) = result_of(&mut cluster.rdv(&format!("show {run} --wait")));
        match expected {
            Ok(length) => assert_eq!(
                result["agents"][0]["memory"],
                json!({"length": length}),
                "{name}"
            ),
            Err(words) => assert!(
                result["failure"]["cause"].to_string().contains(words),
                "{name}: {result}"
            ),
        }
        let simulated =
            result_of(&mut cluster.rdv(&format!("simulate ring:3 {arguments} --readings files")));
        assert_eq!((result, trace), simulated);
        if cluster.show(&run).get("reproduce").is_some() {
            assert_reproduced(&cluster, &run);
        }
    }
    cluster
        .rdv(&format!("launch 2@1 --join {bystander}"))
        .succeed();
}

#[test]
#[ignore = "long: starts 1,100 daemons; run it with --release"]
fn large_boards_past_their_limit_fail_a_run_on_daemons_as_in_the_simulator() {
    let cluster = Cluster::up("ring:1100");
    write_script(
        &cluster,
        r#"fn step(view) { let text = ""; text.pad(16000, "x"); write("ballast", text); leave(0) }"#,
    );
    let arguments = "1@0 2@550 --goal halt --boards --algorithm agent.rhai";
    let run = cluster.detach(arguments);
    cluster.assert_exact(&run, arguments);
    let full = cluster.show(&run);
    assert_eq!(
        (full["boards"].as_object().unwrap().len(), &full["round"]),
        (1048, &json!(524))
    );
    assert!(full["failure"]["cause"].to_string().contains("16 MiB"));
}

#[tokio::test]
async fn memory_that_fits_no_default_message_is_left_out_of_it_and_still_shown() {
    let cluster = Cluster::up("ring:4");
    write_script(
        &cluster,
        "fn step(view) { this.ballast = blob(16000, 200); halt() }",
    );
    let agents: Vec<String> = (1..=70).map(|label| format!("{label}@0")).collect();
    let arguments = format!("{} --goal gather --algorithm agent.rhai", agents.join(" "));
    cluster.assert_exact(&cluster.detach(&arguments), &arguments);
    let mut clock = OperatorClient::new(crate::api::connect(&cluster, "clock").await);
    let run = clock
        .get_run(GetRunRequest { run: 1 })
        .await
        .unwrap()
        .into_inner();
    assert_eq!((run.reached, run.abridged), (Some(true), true));
}

#[test]
fn the_exit_status_and_the_first_line_say_whether_the_goal_was_reached() {
    let cluster = Cluster::new("ring:4");
    write_script(
        &cluster,
        "fn step(view) { if view.round == 1 && view.label == 2 { leave(0) } else { halt() } }",
    );
    for (arguments, status, line) in [
        ("1@0 2@0 --goal disperse", 0, "Dispersed in round 1."),
        ("1@1 2@0 --goal gather", 0, "Gathered at node 1 in round 1."),
        (
            "1@0 2@0 --goal gather",
            1,
            "The goal gather is not reached: nobody moves after round 1.",
        ),
        (
            "2@0 --goal explore --max-rounds 1",
            1,
            "The goal explore is not reached by round 1.",
        ),
    ] {
        for command in ["simulate", "run"] {
            let finished = cluster
                .rdv(&format!(
                    "{command} ring:4 {arguments} --algorithm agent.rhai"
                ))
                .finish();
            assert_eq!(
                (finished.status, finished.stdout.lines().next()),
                (status, Some(line))
            );
        }
    }
}
