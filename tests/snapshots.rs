//! What the binary prints, word for word: help, results and errors. Each test is one transcript in
//! `tests/snapshots/`. After a change that is meant, run them with `INSTA_UPDATE=always`.

use std::{fs, path::Path};

use tempfile::TempDir;

use crate::harness::{Cluster, Run, rdv};

const FILES: [(&str, &str); 8] = [
    (
        "net.dot",
        "graph { a [label=\"New York\"]; a -- b -- c -- a; c -- d }",
    ),
    ("broken.dot", "graph { a -- }"),
    ("parcel", "hello"),
    (
        "lazy.rhai",
        "fn step(view) { print(`label ${view.label} stays`); halt() }",
    ),
    (
        "failing.rhai",
        "fn step(view) {\n  if view.round == 3 { throw \"lost\" }\n  wait(1)\n}",
    ),
    ("unparsable.rhai", "fn step(view) { explore( }"),
    ("ahead.rhai", "fn step(view) { leave(0) }"),
    (
        "counting.rhai",
        "fn step(view) { this.steps = (this.steps ?? 0) + 1; leave(0) }",
    ),
];

const RUNS: &str = "
    ring:8 5@0 12@5+4
    ring:8 5@0 12@5+4 --max-rounds 3
    ring:8 5@3 12@3
    ring:8 5@0 12@5+4 --algorithm lean
    grid:3x3 1@0 2@8 3@4+9 --algorithm cheap
    ring:8 5@0 12@5+4 --parachute --labels 16 --algorithm relabel:2
    ring:8 5@0 12@5 --simultaneous --max-cost 30
    path:4 1@0 2@3 --explore doubling
    net.dot '1@New York' 2@d --carry 1=parcel
    ring:4 1@0 2@2 --algorithm lazy.rhai
    ring:4 1@0 2@2 --algorithm failing.rhai
    ring:3 1@0 2@1 --trace /dev/stdout";

fn folder_with_files() -> TempDir {
    let folder = TempDir::new().unwrap();
    write_files(folder.path());
    folder
}

fn write_files(folder: &Path) {
    for (name, text) in FILES {
        fs::write(folder.join(name), text).unwrap();
    }
}

/// Runs each line as the arguments of `rdv`. Lines of stderr are marked with `!`.
fn transcript(folder: &Path, commands: &str) -> String {
    let mut text = String::new();
    for line in commands.lines().map(str::trim).filter(|it| !it.is_empty()) {
        let mut command = rdv("");
        command.args(shlex::split(line).unwrap());
        // Help is wrapped to the width of the terminal, or else to this.
        command.env("COLUMNS", "100").env("NO_COLOR", "1");
        let finished = command.current_dir(folder).finish();
        text.push_str(&format!("$ rdv {line}\n{}", finished.stdout));
        // This one is said only if a script's run takes a second, as on a busy machine.
        let notes = finished.stderr.lines();
        for note in notes.filter(|note| !note.starts_with("still running;")) {
            text.push_str(format!("! {note}").trim_end());
            text.push('\n');
        }
        text.push_str(&format!("[exit status {}]\n\n", finished.status));
    }
    let folder = fs::canonicalize(folder).unwrap();
    let text = text.replace(folder.to_str().unwrap(), "FOLDER");
    let text = text.replace(env!("RDV_VERSION"), "VERSION");
    let varying = [
        (r"\d+\.\d+ s\b", "SECONDS s"),
        (r#""seconds":[0-9.e-]+"#, r#""seconds":SECONDS"#),
        (r#""pid":\d+"#, r#""pid":PID"#),
        (r"token=\w+", "token=TOKEN"),
        (r"127\.0\.0\.1:\d\d+ +\d+ +", "ADDRESS          PID  "),
        (r"address +pid +", "address          pid  "),
        (r"127\.0\.0\.1:\d\d+", "ADDRESS"),
    ];
    varying.into_iter().fold(text, |text, (pattern, name)| {
        let pattern = regex_lite::Regex::new(pattern).unwrap();
        pattern.replace_all(&text, name).into_owned()
    })
}

fn assert_transcript(name: &str, folder: &Path, commands: &str) {
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, transcript(folder, commands));
    });
}

/// Each line as it is, and again with `--json`.
fn as_text_and_json(prefix: &str, lines: &str) -> String {
    let lines = lines.trim().lines().map(str::trim);
    let both = lines.map(|line| format!("{prefix}{line}\n{prefix}{line} --json\n"));
    both.collect()
}

/// `command` and every command below it that its help lists.
fn commands_from(command: String) -> Vec<String> {
    let help = rdv(&format!("{command} --help")).succeed();
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !matches!(*name, "" | "help"));
    let below = names.flat_map(|name| commands_from(format!("{command}{name} ")));
    [command.clone()].into_iter().chain(below).collect()
}

#[test]
fn help() {
    let commands = commands_from(String::new()).into_iter();
    let commands: String = commands.map(|it| format!("{it}--help\n")).collect();
    assert_transcript("help", folder_with_files().path(), &commands);
}

#[test]
fn results_of_simulate() {
    let commands = as_text_and_json("simulate ", RUNS);
    assert_transcript("simulate", folder_with_files().path(), &commands);
}

#[test]
fn results_of_run_are_those_of_simulate() {
    let folder = folder_with_files();
    let [run, simulate] =
        ["run ", "simulate "].map(|it| transcript(folder.path(), &as_text_and_json(it, RUNS)));
    assert_eq!(run.replace("$ rdv run ", "$ rdv simulate "), simulate);
}

#[test]
fn results_of_graph() {
    let commands = as_text_and_json("graph ", "ring:3\nnet.dot");
    assert_transcript("graph", folder_with_files().path(), &commands);
}

#[test]
fn results_of_the_search_for_the_optimum() {
    let commands = "
        optimal ring:4 --labels 3 --simultaneous --table
        optimal ring:4 --labels 3 --simultaneous --json
        optimal ring:3 --labels 2 --out found --table
        optimal ring:3 --labels 2 --max-time 2 --table
        optimal ring:4 --labels 4 --simultaneous --time-limit 0s --table
        tradeoff ring:4 --labels 3 --simultaneous --optimal";
    assert_transcript("optimal", folder_with_files().path(), commands);
}

#[test]
fn results_of_the_adversary() {
    let commands = "
        check ring:6 --labels 4
        check ring:6 --labels 4 --algorithm cheap --claim-time 10
        check net.dot --labels 4 --sample 20 --seed 1
        check ring:4 --labels 2 --algorithm lazy.rhai
        check ring:4 --labels 2 --algorithm failing.rhai
        tradeoff ring:6 --labels 4
        lower-bound time ring:6 --labels 4 --simultaneous --algorithm cheap
        lower-bound cost ring:6 --labels 4 --simultaneous
        lower-bound cost ring:10 --labels 4 --simultaneous";
    let commands = as_text_and_json("", commands);
    assert_transcript("adversary", folder_with_files().path(), &commands);
}

#[test]
fn results_of_a_search_of_all_schedules() {
    let commands = "
        --agents 1 --adversary links=1 --algorithm ahead.rhai
        --agents 1 --adversary stalls=2 --algorithm ahead.rhai
        --agents 2 --adversary holds=any --algorithm ahead.rhai
        --agents 1 --adversary stalls=2 --algorithm ahead.rhai --claim-time 4
        --agents 1 --adversary black-holes=1 --algorithm ahead.rhai
        --agents 1 --adversary links=1 --algorithm counting.rhai --max-rounds 40
        --agents 1 --adversary links=1 --max-rounds 40 ahead.rhai counting.rhai";
    let commands = as_text_and_json("check ring:4 --goal explore ", commands);
    assert_transcript("search", folder_with_files().path(), &commands);
}

#[test]
fn results_and_errors_of_a_standing_cluster() {
    let cluster = Cluster::new("ring:4");
    write_files(cluster.folder());
    let commands = "
        up ring:4
        up
        up ring:5
        runs
        status
        status --json
        launch 5@0 12@2+4
        launch 1@0 2@1 3@2 --algorithm cheap --carry 1=parcel --json
        launch 1@0 2@2 --algorithm lazy.rhai
        launch 1@0 2@2 --algorithm failing.rhai
        launch 1@0 --open --labels 4 --round-time 24h --detach
        launch 2@2 --join 5 --labels 8
        launch 1@2 --join 5
        launch 2@2 --join 1
        launch 1@0
        launch 1@0 2@9
        cancel 1
        cancel 1 --json
        show 9
        show one
        runs --before 5
        runs --before 5 --limit 2
        runs --before 5 --json
        down
        show 1
        show 3 --json
        launch 1@0 2@1
        down
        up ring:5";
    assert_transcript("cluster", cluster.folder(), commands);
}

#[test]
fn errors() {
    let commands = "
        simulat
        simulate
        simulate ring:8 5@0
        simulate ring:8 5@0 5@1
        simulate ring:8 0@0 5@1
        simulate ring:8 5@0 twelve
        simulate ring:8 5@0 2@1+x
        simulate ring:8 5@0 12@1 --labels 8
        simulate ring:8 5@0 12@1 --labels many
        simulate ring:8 5@0 12@1+1 --simultaneous
        simulate ring:8 5@0 12@1 --algorithm quick
        simulate ring:8 5@0 12@1 --algorithm missing.rhai
        simulate ring:8 5@0 12@1 --algorithm unparsable.rhai
        simulate ring:8 5@0 12@1 lazy.rhai
        simulate ring:8 5@0 12@1 --max-cost 3
        simulate ring:8 5@0 12@1 --explore sideways
        simulate ring:8 5@0 9223372036854775807@1 --algorithm cheap
        simulate ring:8 5@0 12@1 --carry 7=parcel
        simulate ring:8 5@0 12@1 --trace no/such/folder
        simulate ring:8 5@0 12@1 --trace out --html out
        simulate ring:8 --html 5@0 12@5 3@1
        simulate --html ring:8 5@0 12@5
        simulate path:4 5@0 12@1 --explore ring
        simulate net.dot '1@New Yrok' 2@d
        simulate --batch missing.jsonl
        simulate --batch parcel
        simulate --batch parcel --algorithm cheap
        run 5@0 12@5 ring:8
        run ring:8 5@0 12@5 --round-time 1s
        graph ring:eight
        graph missing.dot
        graph broken.dot
        check ring:6
        check ring:6 --labels 1
        check --html ring:6 --labels 4
        check ring:6 --labels 4 --max-memory 1G
        check ring:6 --labels 4 --adversary links=1 --max-memory 512
        tradeoff ring:6 --labels 4 --json --csv
        lower-bound cost ring:7 --labels 4 --simultaneous
        status
        status --cluster lab
        launch 1@0 2@1 --round-time 5
        up ring:4 --port 7400
        node --config missing.toml";
    assert_transcript("errors", folder_with_files().path(), commands);
}
