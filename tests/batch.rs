//! `rdv simulate --batch`.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::process::ExitStatusExt,
    process::{Child, ChildStdout, ExitStatus, Stdio},
    thread,
};

use rustix::process::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{Finished, Run, rdv, repository, signal, wait_for};

const QUICK: &str = "ring:8 5@0 12@5+4";
const ENDLESS: &str = "ring:8 1@0 2@4 --algorithm endless.rhai";

fn line(arguments: &str) -> String {
    format!("{}\n", json!(Vec::from_iter(arguments.split(' '))))
}

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    let write = |name, text: &str| fs::write(folder.path().join(name), text).unwrap();
    write("endless.rhai", "fn step(view) { wait(1) }");
    write("failing.rhai", r#"fn step(view) { print("hi"); throw 1 }"#);
    write("apart.dot", "graph { a -- b; c -- d }");
    let fast = fs::read_to_string(repository().join("examples/fast.rhai"));
    write("fast.rhai", &fast.unwrap());
    folder
}

fn run_batch(folder: &TempDir, lines: impl AsRef<[u8]>) -> (Vec<Value>, Finished) {
    fs::write(folder.path().join("batch"), lines).unwrap();
    let finished = rdv("simulate --batch batch").current_dir(folder).finish();
    let answers = finished.stdout.lines().map(|it| it.parse().unwrap());
    (answers.collect(), finished)
}

fn timeless(mut result: Value) -> Value {
    result["seconds"].take();
    result
}

/// A batch on two pipes. Killed when it is dropped.
struct Conversation {
    child: Child,
    answers: Option<BufReader<ChildStdout>>,
    folder: TempDir,
}

impl Conversation {
    fn start() -> Self {
        let (folder, mut command) = (folder(), rdv("simulate --batch -"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.current_dir(&folder).spawn().unwrap();
        let answers = child.stdout.take().map(BufReader::new);
        Self {
            child,
            answers,
            folder,
        }
    }

    /// Sends the lines, and reads one answer.
    fn ask(&mut self, lines: &[&str]) -> Value {
        let lines: String = lines.iter().copied().map(line).collect();
        let stdin = self.child.stdin.as_mut().unwrap();
        stdin.write_all(lines.as_bytes()).unwrap();
        let mut answers = self.answers.as_mut().unwrap().lines();
        answers.next().unwrap().unwrap().parse().unwrap()
    }

    fn end(&mut self) -> ExitStatus {
        wait_for("the batch to end", || self.child.try_wait().unwrap())
    }
}

impl Drop for Conversation {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn each_line_gets_the_result_of_its_own_simulate_in_order() {
    let folder = folder();
    let runs = [
        "ring:8 1@0 2@4 --algorithm endless.rhai --max-rounds 200",
        QUICK,
        "ring:8 5@0 12@5+4 --shuffle-ports 1",
        "ring:8 5@0 12@5+4 --shuffle-ports 2 --algorithm fast.rhai",
        "grid:3x3 1@0 2@8 3@4+9 --algorithm fast.rhai",
        "all:4 --graph 3 1@0 2@1 --goal gather --algorithm cheap",
        "ring:4 1@0 2@2 --algorithm failing.rhai",
        "apart.dot 1@c 2@d",
    ];
    let alone = |it| {
        timeless(
            rdv(&format!("simulate {it} --json"))
                .current_dir(&folder)
                .json(),
        )
    };
    let expected = runs.map(alone);
    let (answers, finished) = run_batch(&folder, runs.map(line).concat().repeat(100));
    assert_eq!((finished.status, answers.len()), (0, 800));
    for (answer, expected) in answers.into_iter().zip(expected.iter().cycle()) {
        assert_eq!(timeless(answer), *expected);
    }
    assert!(finished.stderr.contains("line 15: [label 1, round 1] hi"));
    assert_eq!(finished.stderr.matches("not connected").count(), 1);
}

#[test]
fn each_line_has_its_own_schedule_and_judge() {
    let mut batch = Conversation::start();
    let folder = batch.folder.path().to_owned();
    let mut ask = |file, text, flags: &str| {
        fs::write(folder.join::<&str>(file), text).unwrap();
        let arguments = format!("ring:8 1@0 2@4 --algorithm endless.rhai --max-rounds 9 {flags}");
        let answer = timeless(batch.ask(&[&arguments]));
        let alone = rdv(&format!("simulate {arguments} --json"))
            .current_dir(&folder)
            .json();
        assert_eq!(answer, timeless(alone));
        answer
    };
    for (text, round) in [("crash 2@3", 3), ("crash 2@5", 5)] {
        let answer = ask("events", text, "--goal halt --schedule events");
        assert_eq!(answer["agents"][1]["lost"], round);
        assert_eq!(answer["schedule"], json!(["--crash", format!("2@{round}")]));
    }
    let flags = "--judge j.rhai --sense --snapshot --anonymous";
    assert_eq!(
        ask("j.rhai", "fn always(world) { false }", flags)["refused_by"],
        "always"
    );
    let failed = ask("j.rhai", "fn always(world) { throw 1 }", flags);
    assert_eq!(
        json!([failed["outcome"], failed["failure"]["label"]]),
        json!(["failed", null])
    );
    let drawn = [1, 2].map(|seed| ask("events", "", &format!("--adversary holds=2 --seed {seed}")));
    assert_ne!(drawn[0]["schedule"], drawn[1]["schedule"]);
}

#[test]
fn a_wrong_line_gets_its_error_and_the_others_go_on() {
    let wrong = [
        (line("ring:8 5@0 5@1"), "two agents have the label 5"),
        (line("missing.dot 1@0 2@1"), "missing.dot"),
        (line("- 1@0 2@1"), "standard input"),
        (
            line("ring:8 1@0 2@1 --help"),
            "unexpected argument '--help'",
        ),
        (line("--batch batch"), "unexpected argument '--batch'"),
        (line("ring:8 1@0 2@1 --trace /dev/stdout"), "name a file"),
        (line("apart.dot 1@a 2@b --html apart.dot"), "overwrite"),
        ("[]\n".into(), "<TOPOLOGY>"),
        ("[null]\n".into(), "null is no argument"),
        ("ring:8 1@0 2@1\n".into(), "a JSON list"),
        ("\n".into(), "a JSON list"),
    ];
    let lines: String = wrong.iter().map(|(line, _)| &**line).collect();
    let last = r#"["ring:8", "5@0", "12@5+4", "--labels", 16]"#;
    let (answers, finished) = run_batch(&folder(), lines + last);
    for (answer, (_, words)) in answers.iter().zip(&wrong) {
        assert!(
            answer["error"].as_str().unwrap().contains(words),
            "{answer}"
        );
    }
    assert_eq!(answers[wrong.len()]["labels"], 16);
    assert_eq!(finished.status, 2);
    assert!(
        finished
            .stderr
            .contains("11 of 12 lines; the first is line 1")
    );
}

#[test]
fn input_without_an_end_of_line_is_refused() {
    rdv("simulate --batch /dev/zero").refuse("a line is longer than 4 MiB");
}

#[test]
fn a_line_writes_its_own_files() {
    let folder = folder();
    let files = "--trace moves --html page --carry 5=apart.dot --unload got";
    run_batch(&folder, line(&format!("{QUICK} {files}")));
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("moves").lines().count(), 73);
    assert!(read("page").trim_end().ends_with("</html>"));
    assert_eq!(read("got/5"), read("apart.dot"));
}

#[test]
fn a_caller_can_read_each_answer_and_then_change_the_files() {
    let mut batch = Conversation::start();
    let folder = batch.folder.path().to_owned();
    let mut ask = |graph: &str, step: &str| {
        fs::write(folder.join("g.dot"), format!("graph {{ {graph} }}")).unwrap();
        fs::write(folder.join("s.rhai"), format!("fn step(v) {{ {step} }}")).unwrap();
        batch.ask(&["g.dot 1@a 2@b --algorithm s.rhai --max-rounds 9"])
    };
    assert_eq!(ask("a -- b", "halt()")["exploration_rounds"], 1);
    assert_eq!(ask("a -- b -- c -- a", "halt()")["exploration_rounds"], 2);
    assert_eq!(ask("a -- b", "throw 1")["outcome"], "failed");
    drop(batch.child.stdin.take());
    assert!(batch.end().success());
}

#[test]
fn endless_input_is_answered_as_it_comes_until_the_output_is_closed() {
    let mut batch = Conversation::start();
    let mut stdin = batch.child.stdin.take().unwrap();
    let feeder = thread::spawn(move || while stdin.write_all(line(QUICK).as_bytes()).is_ok() {});
    let answers = batch.answers.take().unwrap().lines();
    assert_eq!(answers.take(2000).count(), 2000);
    assert!(batch.end().success());
    feeder.join().unwrap();
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_pipe_ends_an_endless_run() {
    let mut batch = Conversation::start();
    assert_eq!(batch.ask(&[QUICK, ENDLESS])["round"], 42);
    batch.answers = None;
    assert!(batch.end().success());
}

#[test]
fn ctrl_c_ends_an_endless_run() {
    let mut batch = Conversation::start();
    assert_eq!(batch.ask(&[QUICK, ENDLESS])["round"], 42);
    signal(batch.child.id(), Signal::INT);
    assert_eq!(batch.end().signal(), Some(Signal::INT.as_raw()));
}

#[test]
fn the_size_of_the_graph_is_added_if_it_is_asked_for() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, r#"["complete:5", "1@0", "2@1"]"#).unwrap();
    let result = rdv("simulate --graph-size --batch").arg(file.path()).json();
    assert_eq!((&result["n"], &result["m"]), (&5.into(), &10.into()));
    rdv("simulate ring:4 1@0 2@1 --graph-size").refuse("--graph-size");
}
