//! `check` on many graphs, all ports, many agents and many scripts, as users run it.

use std::{fs, process::Command};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{Run, rdv, repository};

/// Label 1 goes round once, if port 0 is clockwise.
const CLOCKWISE: &str =
    "fn step(view) { if view.label == 1 && view.round < 5 { leave(0) } else { halt() } }";

/// The flags that state each example's claim.
const CLAIMS: [&str; 3] = [
    "--algorithm examples/disperse.rhai --goal disperse --agents NODES --starts together \
     --simultaneous --claim-time 4m-2n+2",
    "--algorithm examples/tarry.rhai --goal halt --boards --agents 1 --claim-cost 2m",
    "--algorithm examples/rotor.rhai --goal explore --boards --agents 1 --claim-time 2mD",
];

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = TempDir::new().unwrap();
        for (name, text) in files {
            fs::write(folder.path().join(name), text).unwrap();
        }
        Folder(folder)
    }

    fn rdv(&self, arguments: &str) -> Command {
        let mut command = rdv(arguments);
        command.current_dir(&self.0);
        command
    }

    /// Runs a printed command on real daemons.
    fn replay(&self, command: &Value) -> Value {
        let words = shlex::split(command.as_str().unwrap()).unwrap();
        assert_eq!(words[..2], ["rdv", "run"]);
        self.rdv("").args(&words[1..]).arg("--json").json()
    }
}

fn in_repository(arguments: &str) -> Command {
    let mut command = rdv(arguments);
    command.current_dir(repository());
    command
}

#[test]
fn a_script_that_takes_port_0_for_clockwise_fails_only_with_all_ports() {
    let folder = Folder::with(&[("clockwise.rhai", CLOCKWISE)]);
    let check = "check ring:5 --labels 2 --simultaneous --algorithm clockwise.rhai";
    folder.rdv(check).succeed();
    let found = folder.rdv(&format!("{check} --all-ports")).finish();
    assert_eq!(found.status, 1);
    assert!(found.stdout.contains("rdv run 'ports:"), "{}", found.stdout);
    let report = folder.rdv(&format!("{check} --all-ports --json")).json();
    assert_eq!(
        (&report["graphs"], &report["executions"]),
        (&json!(1), &json!(32 * 40))
    );
    assert_eq!(folder.replay(&report["replay"])["outcome"], "not-met");
}

#[test]
fn the_smallest_counterexample_of_a_file_or_a_pipe_replays_from_another_folder() {
    let graphs = [
        ("many.g6", "D~{\n:Fa@x^\nC~\nA?\nA_\nBw\n"),
        ("one.dot", "graph { \"New York\" -- b -- b -- c }"),
    ];
    let here = Folder::with(&[graphs[0], graphs[1], ("clockwise.rhai", CLOCKWISE)]);
    let elsewhere = Folder::with(&[("clockwise.rhai", CLOCKWISE)]);
    let flags = "--labels 2 --simultaneous --algorithm clockwise.rhai --json";
    for ((file, _), (count, graph)) in graphs.into_iter().zip([(5, 5), (1, 0)]) {
        let pipe = fs::File::open(here.0.path().join(file)).unwrap();
        let report = here.rdv(&format!("check - {flags}")).stdin(pipe).json();
        assert_eq!(report, here.rdv(&format!("check {file} {flags}")).json());
        assert_eq!(
            (&report["graphs"], &report["graph"]),
            (&json!(count), &json!(graph))
        );
        assert_eq!(elsewhere.replay(&report["replay"])["outcome"], "not-met");
    }
    let warned = here.rdv(&format!("check many.g6 {flags}")).finish().stderr;
    assert!(
        warned.contains("too few connected nodes for the agents are left out: 1"),
        "{warned}"
    );
    here.rdv("simulate many.g6 1@0 2@1")
        .refuse("--graph INDEX, from 0 to 5");
    let picked = here.rdv("simulate many.g6 --graph 2 1@0 2@3").succeed();
    assert!(picked.to_lowercase().contains("met"), "{picked}");
}

#[test]
fn witnesses_with_boards_programs_and_coins_replay_on_daemons() {
    let folder = Folder::with(&[
        (
            "hider.rhai",
            "fn step(view) { write(\"here\", true); halt() }",
        ),
        (
            "seeker.rhai",
            "fn step(view) { this[`${view.round}`] = view.board.token; \
             if view.board.here == true { halt() } else { leave(random(view.degree)) } }",
        ),
    ]);
    let check = "check all:4 --all-ports --agents 3 --labels 5 --goal gather --starts any \
                 --board 1={\"token\":7} --algorithm seeker.rhai --program 4=hider.rhai --sample 40 --json";
    let report = folder.rdv(check).json();
    assert_eq!(
        (&report["all_met"], &report["agents"]),
        (&json!(true), &json!(3)),
        "{report}"
    );
    for measure in ["time", "cost", "memory"] {
        let worst = &report[format!("worst_{measure}")];
        let run = folder.replay(&worst["replay"]);
        let agents = run["agents"].as_array().unwrap().iter();
        let memory = agents
            .map(|agent| agent["memory_bytes"].as_u64())
            .max()
            .unwrap();
        assert_eq!(
            run[measure].as_u64().or(memory),
            worst["value"].as_u64(),
            "{measure}"
        );
        assert_eq!(run["outcome"], "reached");
    }
}

#[test]
fn the_mean_cover_time_of_a_random_walk_is_found() {
    let check = "check ring:7 --agents 1 --goal explore --algorithm examples/random-walk.rhai";
    let mean = &in_repository(&format!("{check} --sample 1000 --json")).json()["mean_time"];
    let [low, high] = ["low", "high"].map(|end| mean[end].as_f64().unwrap());
    assert!(low < 21.0 && 21.0 < high && high - low < 2.0, "{mean}");
    let exact = in_repository(&format!("{check} --seed 3")).succeed();
    assert!(
        exact.starts_with("The check holds with the coins of --seed 3:"),
        "{exact}"
    );
}

fn assert_claims_hold(nodes: usize, ports: &str) {
    for claim in CLAIMS {
        let claim = claim.replace("NODES", &nodes.to_string());
        let report = in_repository(&format!("check all:{nodes} {ports} {claim} --json")).json();
        let verdict = (&report["counterexample"], &report["coverage"]);
        assert_eq!(verdict, (&Value::Null, &json!("complete")), "{report}");
    }
}

#[test]
fn the_examples_hold_their_claims_on_all_small_graphs() {
    (2..=4).for_each(|nodes| assert_claims_hold(nodes, "--all-ports"));
    assert_claims_hold(5, "");
    for claim in CLAIMS {
        let too_good = format!("check all:4 {}-m", claim.replace("NODES", "4"));
        let found = in_repository(&too_good.replace("2mD-m", "n-1")).finish();
        assert_eq!(found.status, 1, "{}", found.stderr);
        assert!(
            found.stdout.contains("over the claimed"),
            "{}",
            found.stdout
        );
    }
}

#[test]
#[ignore = "long: minutes with --release"]
fn the_examples_hold_their_claims_for_every_numbering_of_five_nodes() {
    assert_claims_hold(5, "--all-ports");
}

#[test]
fn many_scripts_get_a_row_each_and_a_broken_one_is_not_the_end() {
    let folder = Folder::with(&[
        ("=broken.rhai", "fn step(view) { leave( }"),
        ("clockwise.rhai", CLOCKWISE),
        ("idle.rhai", "fn step(view) { halt() }"),
    ]);
    let check = "check ring:5 --labels 2 --simultaneous --algorithm =broken.rhai clockwise.rhai \
                 idle.rhai missing.rhai fast";
    let report = folder.rdv(&format!("{check} --json")).json();
    let column = |name| {
        Vec::from_iter(
            report["checks"]
                .as_array()
                .unwrap()
                .iter()
                .map(|row| &row[name]),
        )
    };
    assert_eq!(
        column("verdict"),
        ["error", "holds", "fails", "error", "holds"]
    );
    assert!(
        column("error")[0]
            .as_str()
            .unwrap()
            .contains("=broken.rhai")
    );
    assert_eq!(column("worst_time")[1]["value"], 4);

    let table = folder.rdv(check).finish();
    assert_eq!(table.status, 1);
    assert!(
        table
            .stdout
            .ends_with("The check holds for 2 of 5 algorithms.\n"),
        "{}",
        table.stdout
    );
    let csv = folder.rdv(&format!("{check} --csv")).finish().stdout;
    let rows: Result<Vec<_>, _> = csv::Reader::from_reader(csv.as_bytes())
        .into_records()
        .collect();
    let rows = rows.unwrap();
    assert_eq!(
        (rows.len(), &rows[0][0], &rows[1][5]),
        (5, "'=broken.rhai", "4")
    );

    folder
        .rdv("check ring:5 --labels 2 --simultaneous clockwise.rhai fast")
        .succeed();
    folder
        .rdv("check ring:5 --agents 6 idle.rhai fast")
        .refuse("--starts together");
    folder
        .rdv("check ring:5 --labels 2 --csv idle.rhai clockwise.rhai")
        .refuse("put --csv last");
}

#[test]
fn a_check_of_many_graphs_names_each_limit_that_depends_on_the_graph() {
    let folder = Folder::with(&[("clockwise.rhai", CLOCKWISE)]);
    let named = |flags: &str| {
        let check = format!("check all:4 --labels 2 {flags}");
        let text = folder.rdv(&check).finish().stdout;
        ["The longest delay", "The last round"]
            .map(|limit| text.contains(&format!("{limit} is chosen for each graph")))
    };
    assert_eq!(named(""), [true, false]);
    assert_eq!(named("--max-delay 2"), [false, false]);
    assert_eq!(
        named("--max-delay 2 --algorithm clockwise.rhai"),
        [false, true]
    );
}

#[test]
fn mistakes_name_the_cause_and_the_fix() {
    for (arguments, words) in [
        ("all:9 --labels 2", "pipe in the graphs of nauty's geng"),
        ("all:8 --labels 2 --all-ports", "e3"),
        (
            "all:4 --labels 2 --explore eulerian",
            "on graph 5, which is ports:",
        ),
        ("all:4 --labels 2 --claim-time 2x", "from \"x\" on"),
        (
            "all:4 --labels 2 --claim-time n-m",
            "is no bound: it comes to -2.0",
        ),
        (
            "ring:4 --labels 2 --claim-time E --explore doubling",
            "has no E",
        ),
        ("ring:4 --agents 0 --goal halt", "agent"),
        ("ring:4 --agents 1", "--goal"),
        ("ring:4 --agents 10001", "10000"),
        ("ring:4 --agents 3 --labels 2", "give --labels 3 or more"),
        (
            "ring:4 --agents 3 --max-delay 18446744073709551615",
            "overflow",
        ),
        ("ring:4 --labels 2 --program 3=fast", "3"),
    ] {
        rdv(&format!("check {arguments}")).refuse(words);
    }
}
