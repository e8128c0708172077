//! The manual is true: each block of commands names the test that runs it, or says that none does.
//! CONTRIBUTING.md says how to write either.

mod page;
mod reader;

use std::{
    collections::{HashMap, HashSet},
    fs,
    path::Path,
};

use regex_lite::Regex;

use self::page::{Page, pages};
pub use self::reader::{follow, shows};
use crate::harness::{
    Run,
    postgres::{PASSWORD, Postgres},
    rdv, repository,
};

/// Its commands are benchmarks, which no test runs.
const BENCHMARKS: &str = "performance.md";

#[test]
fn examples_work() {
    follow("examples_work", &[]);
}

#[test]
#[ignore = "needs Python"]
fn python_examples_work() {
    follow("python_examples_work", &[]);
}

#[test]
#[ignore = "needs Docker and jq"]
fn privileged_examples_work() {
    follow("privileged_examples_work", &[]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres_examples_work() {
    let database = Postgres::start();
    let password = format!("PGPASSWORD='{PASSWORD}'");
    follow(
        "postgres_examples_work",
        &[
            ("postgres://rdv@db.example/lab", &database.url()),
            ("PGPASSWORD=...", &password),
        ],
    );
}

#[track_caller]
fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

/// The text of all Rust and Python files under a folder.
fn sources(folder: &Path) -> String {
    let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    let read = |path: &Path| match path.extension().and_then(|it| it.to_str()) {
        Some("rs" | "py") => fs::read_to_string(path).unwrap(),
        _ if path.is_dir() => sources(path),
        _ => String::new(),
    };
    paths.map(|path| read(&path)).collect()
}

#[test]
fn every_block_of_commands_names_its_test_or_says_that_it_is_not_run() {
    let tests = ["tests", "python/tests"].map(|it| sources(&repository().join(it)));
    let is_test = |name: &str| {
        tests[0].contains(&format!("]\nfn {name}()")) || tests[1].contains(&format!("def {name}("))
    };
    let mut faults = Vec::new();
    for page in pages().iter().filter(|page| page.name() != BENCHMARKS) {
        for block in page.blocks.iter().filter(|block| block.has_commands()) {
            let is_not_run = block.text.starts_with("# Not run by the tests: ");
            let fault = match (&block.test, is_not_run) {
                (Some(name), false) if !is_test(name) => format!("there is no test {name}"),
                (Some(_), true) => "it names a test, and says that it is not run".into(),
                (None, false) => "put `<!-- test: NAME -->` above it, or begin it with \
                                  `# Not run by the tests: WHY`"
                    .into(),
                _ => continue,
            };
            faults.push(format!("{}:{}: {fault}", page.name(), block.line));
        }
    }
    assert_none(faults);
}

/// What follows `rdv` in each of a page's commands: in blocks, sentences and tables.
fn arguments_of_rdv(page: &Page) -> Vec<String> {
    let blocks = page.blocks.iter().filter(|block| block.is_for_a_shell());
    let code = (page.spans()).chain(blocks.map(|block| block.text.replace("\\\n", "")));
    let command = Regex::new(r"(?m)(?:^|[$|;&(]) *rdv ([a-z][^|;&#)\n]*)").unwrap();
    let commands =
        |code: String| Vec::from_iter(command.captures_iter(&code).map(|it| it[1].to_owned()));
    code.flat_map(commands).collect()
}

#[test]
fn every_command_and_flag_that_is_named_exists() {
    let subcommand = Regex::new(r"^[a-z-]+( [a-z]+( |$))?").unwrap();
    let flag = Regex::new(r" (--[a-z-]+)").unwrap();
    let (mut helps, mut faults) = (HashMap::new(), Vec::new());
    for page in pages() {
        for arguments in arguments_of_rdv(&page) {
            let name = subcommand.find(&arguments).unwrap().as_str().trim();
            let help = helps
                .entry(name.to_owned())
                .or_insert_with(|| rdv(&format!("{name} --help")).finish());
            let is_known = |flag: &str| help.stdout.split([' ', '\n', '.']).any(|it| it == flag);
            if help.status != 0 || !flag.captures_iter(&arguments).all(|it| is_known(&it[1])) {
                faults.push(format!("{}: rdv {arguments}", page.name()));
            }
        }
    }
    assert!(helps.contains_key("simulate") && helps.contains_key("deploy hosts"));
    assert_none(faults);
}

/// The manual lists no flags. Those that it mentions must be in the help, to which it links.
#[test]
fn every_flag_that_is_named_alone_is_in_the_help() {
    let help = fs::read_to_string(repository().join("tests/snapshots/help.snap")).unwrap();
    let flag = Regex::new(r"--[a-z][a-z-]*").unwrap();
    let known = HashSet::<_>::from_iter(flag.find_iter(&help).map(|it| it.as_str()));
    let mut faults = Vec::new();
    // These two also name the flags of the project's scripts.
    let is_for_users = |page: &Page| ![BENCHMARKS, "CONTRIBUTING.md"].contains(&page.name());
    for page in pages().into_iter().filter(is_for_users) {
        for span in page.spans().filter(|span| span.starts_with("--")) {
            if !flag.find_iter(&span).all(|it| known.contains(it.as_str())) {
                faults.push(format!("{}: {span}", page.name()));
            }
        }
    }
    assert_none(faults);
}

#[test]
fn the_guide_shows_the_code_of_the_collectors() {
    let read = |path| fs::read_to_string(repository().join(path)).unwrap();
    let example = read("examples/collectors.rhai");
    let code = &example[example.find("fn step").unwrap()..];
    assert!(read("docs/guide.md").contains(&format!("\n{code}```")));
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let link = Regex::new(r"\]\(([^):#]*)(?:#([^)]*))?\)").unwrap();
    let mut faults = Vec::new();
    for page in pages() {
        for found in link.captures_iter(&page.prose) {
            let target = match &found[1] {
                "" => page.path.clone(),
                path => page.path.parent().unwrap().join(path),
            };
            let has = |anchor: &str| Page::read(target.clone()).anchors().any(|it| it == anchor);
            if !target.exists() || found.get(2).is_some_and(|anchor| !has(anchor.as_str())) {
                faults.push(format!("{}: {}", page.name(), &found[0]));
            }
        }
    }
    assert_none(faults);
}
