//! How long the README's first command takes in a fresh clone, beside that of release 0.1.1.

use std::{fs, path::Path, process::Command};

use tempfile::TempDir;

use crate::{
    harness::{Run, repository},
    samples::{in_pairs, timed},
};

const RELEASE_0_1_1: &str = "66f5bb7";

/// Downloads are not timed.
fn seconds_to_first_result(source: &Path) -> f64 {
    let readme = fs::read_to_string(source.join("README.md")).unwrap();
    let first = readme.lines().find_map(|it| it.strip_prefix("$ cargo "));
    let first = Vec::from_iter(first.expect("the README begins with cargo").split(' '));
    let target = TempDir::new().unwrap();
    let cargo = |arguments: &[&str]| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.arg("--locked").args(arguments).current_dir(source);
        cargo.env("CARGO_TARGET_DIR", target.path()).succeed();
    };
    cargo(&["fetch"]);
    timed(|| cargo(&first))
}

pub fn cold() {
    let released = TempDir::new().unwrap();
    let git = |arguments: &[&str]| {
        let mut git = Command::new("git");
        git.args(arguments).current_dir(released.path()).succeed();
    };
    git(&["clone", repository().to_str().unwrap(), "."]);
    git(&["checkout", RELEASE_0_1_1]);
    let ratio = in_pairs(
        1,
        ("the README's first command, s", || {
            seconds_to_first_result(repository())
        }),
        ("that of release 0.1.1, s", || {
            seconds_to_first_result(released.path())
        }),
    );
    ratio.judge("against release 0.1.1", ..=0.5);
}
