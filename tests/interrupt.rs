//! SIGINT and SIGTERM in the middle of a command.

use std::{
    fs::{self, File},
    io::Read,
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{Child, Command, Stdio},
};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{Cluster, Run, children_of, is_running, rdv, result_of, wait_for, wait_until};

/// A command in a process group of its own, as a shell starts it. Killed when it is dropped.
struct Job {
    child: Child,
    folder: TempDir,
}

impl Job {
    fn start(mut command: Command, script: &str) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("mine.rhai"), script).unwrap();
        let file = |name| File::create(folder.path().join(name)).unwrap();
        command.stdout(file("stdout")).stderr(file("stderr"));
        let child = command.current_dir(&folder).process_group(0).spawn();
        let child = child.unwrap();
        Self { child, folder }
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    fn wait_for_log(&self, words: &str, times: usize) {
        wait_until(words, || {
            self.read("stderr").matches(words).count() >= times
        });
    }

    /// Signals the whole group, as a terminal does, and expects the command to end by that signal.
    fn interrupt(&mut self, signal: Signal) {
        kill_process_group(Pid::from_child(&self.child), signal).unwrap();
        let status = wait_for("the command to end", || self.child.try_wait().unwrap());
        assert_eq!(status.signal(), Some(signal.as_raw()));
    }

    /// Expects the result and the files of a run that was told to give up in the same round.
    fn assert_whole(&self, arguments: &str) -> u64 {
        let result: Value = serde_json::from_str(&self.read("stdout"))
            .unwrap_or_else(|_| panic!("no result: {}", self.read("stderr")));
        assert_eq!(result["outcome"], "cancelled");
        let round = result["round"].as_u64().unwrap();
        let mut limited = rdv(&format!("simulate {arguments} --max-rounds {round}"));
        let (expected, trace) = result_of(limited.current_dir(&self.folder));
        for field in ["round", "time", "cost", "agents", "meetings"] {
            assert_eq!(result[field], expected[field], "{field}");
        }
        assert!(self.read("moves") == trace, "the trace differs");
        assert!(self.read("page").trim_end().ends_with("</html>"));
        round
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn with_outputs(command: &str, arguments: &str) -> Command {
    rdv(&format!(
        "{command} {arguments} --json --trace moves --html page"
    ))
}

#[test]
fn an_interrupted_run_gives_its_result_trace_and_page_so_far() {
    let chase = "fn step(view) { explore() }";
    for arguments in [
        "ring:4 1@0 2@2+4000000000 --parachute",
        "ring:6 1@0 2@3 3@3 --algorithm mine.rhai",
    ] {
        for command in ["run -vvv", "simulate -vvv"] {
            for signal in [Signal::INT, Signal::TERM] {
                let mut job = Job::start(with_outputs(command, arguments), chase);
                // More than a window holds, so that some are committed.
                job.wait_for_log("leaves", 600);
                let daemons = children_of(job.child.id());
                job.interrupt(signal);
                assert!(job.assert_whole(arguments) > 0);
                assert!(!daemons.iter().any(|(pid, _)| is_running(*pid)));
            }
        }
    }
}

#[test]
fn a_slow_script_that_never_moves_is_interrupted_too() {
    let slow = "fn step(view) { let sum = 0; for i in 0..20000 { sum += i } wait(1) }";
    let agents: Vec<String> = (1..=8).map(|it| format!("{it}@{it}")).collect();
    let arguments = format!("ring:9 {} --algorithm mine.rhai", agents.join(" "));
    for command in ["run", "simulate"] {
        let mut job = Job::start(with_outputs(command, &arguments), slow);
        job.wait_for_log("still running", 1);
        job.interrupt(Signal::INT);
        job.assert_whole(&arguments);
    }
}

#[test]
fn a_run_that_is_interrupted_while_its_daemons_start_gives_a_result() {
    let arguments = "ring:40 1@0 2@2+4000000000 --parachute";
    let mut job = Job::start(with_outputs("run -v", arguments), "");
    job.wait_for_log("INFO", 1);
    job.interrupt(Signal::INT);
    job.assert_whole(arguments);
}

#[test]
fn a_command_that_is_interrupted_before_it_writes_leaves_no_empty_file() {
    let cluster = Cluster::up("ring:4");
    let mut launch = with_outputs("launch", "1@0 --open --labels 2");
    launch.arg("--cluster").arg(cluster.directory());
    let mut job = Job::start(launch, "");
    job.wait_for_log("is open", 1);
    job.interrupt(Signal::INT);
    for name in ["moves", "page"] {
        assert!(!job.folder.path().join(name).exists(), "{name}");
    }
    assert_eq!(cluster.rdv("show 1 --json").json()["outcome"], "running");
}

#[test]
fn an_interrupted_search_for_the_optimum_gives_what_it_knows() {
    let command = rdv("optimal ring:9 --labels 6 --simultaneous --out found --json");
    let mut job = Job::start(command, "");
    job.wait_for_log("still searching", 1);
    job.interrupt(Signal::INT);
    let frontier: Value = job.read("stdout").parse().unwrap();
    let fastest = &frontier["points"][0];
    assert_eq!(fastest["proven"], false);
    assert!(
        job.read(fastest["script"].as_str().unwrap())
            .contains("fn step")
    );
    assert!(frontier["open"][0]["time"].as_u64().unwrap() < fastest["time"].as_u64().unwrap());
}

/// Its states never recur, and no run of it ends.
const COUNTS: &str = "fn step(view) { this.steps = (this.steps ?? 0) + 1; leave(0) }";

#[test]
fn an_interrupted_search_of_all_schedules_says_what_it_has_covered() {
    let command = rdv(
        "check ring:9 --agents 2 --simultaneous --goal halt --algorithm mine.rhai --adversary links=1 --max-rounds 1000000000 --json --html page",
    );
    let mut job = Job::start(command, COUNTS);
    job.wait_for_log(" a second, ", 1);
    job.interrupt(Signal::INT);
    let report: Value = job.read("stdout").parse().unwrap();
    assert_eq!(report["cut_by"], "interrupt");
    assert_eq!(report["coverage"], "up-to-max-rounds");
    assert!(report["rounds_covered"].as_u64() > Some(0) && report["counterexample"].is_null());
    assert!(job.read("page").contains("The search was interrupted."));
}

#[test]
fn an_interrupted_check_of_many_algorithms_writes_the_finished_rows() {
    for how in ["--adversary stalls=1", ""] {
        let command = rdv(&format!(
            "check ring:3 --agents 1 --goal halt cheap mine.rhai fast --max-rounds 1000000000000 --csv rows {how}"
        ));
        // The warning about its misspelt field shows that the second row has begun.
        let mut job = Job::start(
            command,
            &COUNTS.replace("leave(0)", "if view.label == 9 { view.lable; } leave(0)"),
        );
        job.wait_for_log("warning:", 1);
        job.interrupt(Signal::TERM);
        let rows = job.read("rows");
        let rows = Vec::from_iter(rows.lines().skip(1));
        assert!(
            rows.len() == 1 && rows[0].starts_with("cheap,holds,"),
            "{rows:?}"
        );
        assert!(
            job.read("stderr")
                .contains("interrupted after 1 of 3 algorithms")
        );
    }
}

#[test]
fn a_signal_ends_a_command_whose_result_nobody_reads() {
    // Linux gives a pipe 16 pages, and a page may have 64 KiB.
    const LARGEST_PIPE: usize = 1 << 20;
    // More than a note of progress, which may come before.
    const READ: usize = 2000;
    // An agent's memory, prints and lines are all limited, so it takes many agents to fill a pipe.
    let script = r#"fn step(view) {
        let text = "x"; text.pad(400, "x"); this.all = [];
        for line in 0..30 { print(text); this.all.push(text + line); }
        halt()
    }"#;
    let agents = Vec::from_iter((1..=100).map(|it| format!("{it}@{}", it % 4))).join(" ");
    let arguments = format!("ring:4 {agents} --goal halt --algorithm mine.rhai --json");
    for (command, is_stdout, signal) in [
        ("simulate", true, Signal::TERM),
        ("simulate", false, Signal::INT),
        ("run", true, Signal::INT),
    ] {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("mine.rhai"), script).unwrap();
        let line = format!("{command} {arguments}");
        // A command whose output fits would end by itself, perhaps before the signal.
        let whole = rdv(&line).current_dir(&folder).finish();
        let output = if is_stdout {
            whole.stdout
        } else {
            whole.stderr
        };
        assert!(output.len() > LARGEST_PIPE + READ, "{} bytes", output.len());

        let (mut reader, writer) = std::io::pipe().unwrap();
        let mut command = rdv(&line);
        match is_stdout {
            true => command.stdout(writer).stderr(Stdio::null()),
            false => command.stderr(writer).stdout(Stdio::null()),
        };
        let child = command.current_dir(&folder).process_group(0).spawn();
        drop(command);
        let child = child.unwrap();
        let mut job = Job { child, folder };
        reader.read_exact(&mut [0; READ]).unwrap();
        job.interrupt(signal);
    }
}
