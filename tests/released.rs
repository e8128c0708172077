//! What a released rdv stored opens, whole, in this one. Each folder of `released/` is a cluster
//! directory as that release left it, with a dump of its database if that was PostgreSQL. Never
//! write one again.

use std::{
    fs,
    net::TcpListener,
    path::{Path, PathBuf},
};

use regex_lite::Regex;

use crate::harness::{
    Cluster, Run, leave_out_unmeasured,
    postgres::{PASSWORD, Postgres},
    repository, result_of,
};
use crate::readings::put;

/// The first runs of each folder, in order. The last two were in the middle of things at `rdv down`.
pub const RUNS: [&str; 4] = [
    "5@0 12@1+4 3@2+9 --carry 5=note",
    "1@0 2@1 --algorithm count.rhai",
    "255@0 254@1 --carry 254=note",
    "1@0 2@2+1 --algorithm count.rhai --max-rounds 60",
];

/// Those that follow since 0.1.1. The last two were in the middle of things as well.
const INTERACTING_RUNS: [&str; 4] = [
    r#"1@0 2@1 3@1+2 --algorithm mark.rhai --program 3=cheap --board 2={"n":5} --goal gather --seed 7 --max-rounds 40"#,
    "1@0 --algorithm read.rhai --goal halt --max-rounds 6 --readings files",
    "1@0 2@1 --algorithm mark.rhai --boards --goal halt --seed 9 --max-rounds 60",
    "1@0 JOINER --algorithm mark.rhai --boards --labels 4 --parachute --max-rounds 60",
];

const MARK: &str = r#"fn step(view) {
    write("n", (view.board.n ?? 0) + 1);
    this.met = (this.met ?? 0) + view.others.len();
    if random(3) == 0 { listen(2) } else { leave(random(2)) }
}"#;

const READ: &str = r#"fn step(view) { this.gauge = read("gauge") ?? this.gauge; leave(0) }"#;

const COUNT: &str =
    "fn step(view) { this.n = (this.n ?? 0) + 1; print(this.n); leave(this.n / 70 * 9) }";

fn copy(from: &Path, to: &Path, rewrite: &mut impl FnMut(String) -> String) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (source, target) = (entry.path(), to.join(entry.file_name()));
        match source.extension() {
            _ if source.is_dir() => copy(&source, &target, rewrite),
            Some(kind) if kind == "toml" => {
                fs::write(target, rewrite(fs::read_to_string(source).unwrap())).unwrap()
            }
            _ => drop(fs::copy(source, target).unwrap()),
        }
    }
}

/// The same directory, on ports that are free here, and with its readings beside it.
pub fn restore(release: &Path) -> Cluster {
    let cluster = Cluster::new("ring:3");
    let mut listeners = std::collections::HashMap::new();
    copy(release, &cluster.directory(), &mut |config| {
        let words = config
            .split('"')
            .map(|word| match word.starts_with("127.0.0.1:") {
                true => {
                    let bind = || TcpListener::bind("127.0.0.1:0").unwrap();
                    listeners
                        .entry(word.to_owned())
                        .or_insert_with(bind)
                        .local_addr()
                        .unwrap()
                        .to_string()
                }
                false if word.ends_with("/files") => {
                    cluster.folder().join("files").display().to_string()
                }
                false => word.to_owned(),
            });
        words.collect::<Vec<_>>().join("\"")
    });
    fs::write(
        cluster.folder().join("note"),
        "kept since the first release",
    )
    .unwrap();
    fs::write(cluster.folder().join("count.rhai"), COUNT).unwrap();
    put(&cluster, "mark.rhai", MARK);
    put(&cluster, "read.rhai", READ);
    put(&cluster, "files/1/gauge", "21");
    cluster
}

/// As [`restore`], with its history in `database`.
pub fn restore_with_database(release: &Path, database: &Postgres) -> Cluster {
    database.sql(&fs::read_to_string(release.join("dump.sql")).unwrap());
    let cluster = restore(release);
    let (url, here) = (Regex::new(r#"postgres://[^"\s]+"#).unwrap(), database.url());
    for file in ["cluster.toml", "clock.toml"].map(|it| cluster.directory().join(it)) {
        let text = fs::read_to_string(&file).unwrap();
        fs::write(file, &*url.replace_all(&text, &here)).unwrap();
    }
    put(&cluster, ".rdv/tls/database.password", PASSWORD);
    cluster
}

/// The result and the trace are the simulator's, but for what that release did not keep.
#[track_caller]
pub fn assert_as_released(cluster: &Cluster, run: &str, arguments: &str) {
    let (shown, trace) = result_of(&mut cluster.rdv(&format!("show {run} --wait")));
    let mut simulated = result_of(&mut cluster.rdv(&format!("simulate ring:3 {arguments}")));
    leave_out_unmeasured(&shown, &mut simulated.0);
    assert_eq!((shown, trace), simulated, "run {run}");
}

fn assert_whole(cluster: &Cluster, runs: &[&str]) {
    let numbered = || (1..).zip(runs).map(|(run, it)| (run, run.to_string(), it));
    for (number, run, arguments) in numbered() {
        if matches!(number, 1 | 2 | 5 | 6) {
            assert_as_released(cluster, &run, arguments);
        } else {
            let unfinished = cluster.show(&run);
            assert_eq!(unfinished["outcome"], "running");
            assert!(
                unfinished["round"].as_u64() > Some(0) && unfinished["agents"][0]["moves"] != 0
            );
        }
    }
    cluster.repair();
    for (_, run, arguments) in numbered() {
        // The round in which it joined differs from folder to folder.
        let joiner = cluster.show(&run)["starts"][1].clone();
        let arguments = arguments.replace("JOINER", joiner.as_str().unwrap_or_default());
        assert_as_released(cluster, &run, &arguments);
    }
    for (run, label) in [(1, 5), (3, 254)] {
        cluster.rdv(&format!("show {run} --unload out")).succeed();
        let payload = fs::read_to_string(cluster.folder().join(format!("out/{label}"))).unwrap();
        assert_eq!(payload, "kept since the first release");
    }
    assert_eq!(cluster.detach("1@0 2@1"), (runs.len() + 1).to_string());
}

/// The folders that have this file.
fn releases_with(file: &str) -> Vec<PathBuf> {
    let all = fs::read_dir(repository().join("tests/released")).unwrap();
    let folders = all.map(|it| it.unwrap().path());
    let found: Vec<_> = folders.filter(|it| it.join(file).exists()).collect();
    assert!(!found.is_empty());
    found
}

#[test]
fn every_released_directory_gives_its_history_and_finishes_its_runs() {
    for release in releases_with("runs.db") {
        let runs = match release.ends_with("0.1.0") {
            true => RUNS.to_vec(),
            false => [RUNS, INTERACTING_RUNS].concat(),
        };
        assert_whole(&restore(&release), &runs);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn every_released_history_in_postgres_opens_and_finishes_its_runs() {
    for release in releases_with("dump.sql") {
        let database = Postgres::start();
        let cluster = restore_with_database(&release, &database);
        assert_whole(&cluster, &[RUNS, INTERACTING_RUNS].concat());
    }
}
