//! How long a first `cargo build --release` takes, beside that of the first release.

use std::{path::Path, process::Command};

use tempfile::TempDir;

use crate::{
    harness::{Run, repository},
    samples::{in_pairs, timed},
};

const FIRST_RELEASE: &str = "0b70086";

/// Downloads are not timed.
fn seconds_to_build(source: &Path) -> f64 {
    let target = TempDir::new().unwrap();
    let cargo = |arguments: &[&str]| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(arguments).arg("--locked").current_dir(source);
        cargo.env("CARGO_TARGET_DIR", target.path()).succeed();
    };
    cargo(&["fetch"]);
    timed(|| cargo(&["build", "--release"]))
}

pub fn cold() {
    let released = TempDir::new().unwrap();
    let git = |arguments: &[&str]| {
        let mut git = Command::new("git");
        git.args(arguments).current_dir(released.path()).succeed();
    };
    git(&["clone", repository().to_str().unwrap(), "."]);
    git(&["checkout", FIRST_RELEASE]);
    let ratio = in_pairs(
        1,
        ("a cold release build, s", || seconds_to_build(repository())),
        ("that of the first release, s", || {
            seconds_to_build(released.path())
        }),
    );
    ratio.judge("against the first release", ..=1.3);
}
