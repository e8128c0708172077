//! The playground's simulator in Node, beside the binary's.

use std::{fs, process::Command};

use serde_json::Value;

use crate::{
    harness::{Run, rdv, repository},
    operator::{WALKER, moves, seconds},
    samples::side_by_side,
};

/// A page keeps its engine, whose hot code the browser has optimized by the second run.
const SECOND_RUN: &str = r#"
    const [site, walker, ...args] = process.argv.slice(1);
    const { command } = await import(`${site}/rdv.mjs`);
    await command(args, { "walk.rhai": walker });
    console.log(JSON.stringify(await command(args, { "walk.rhai": walker })));
"#;

const RUNS: [(&str, &str); 2] = [
    ("built-in", "ring:64 --parachute 1023@0 1@4+40000000"),
    (
        "scripted",
        "ring:8 1@0 2@4 --algorithm walk.rhai --max-rounds 1000000",
    ),
];

pub fn beside_binary() {
    let folder = tempfile::tempdir().unwrap();
    let site = folder.path().join("site");
    Command::new(repository().join("playground/build"))
        .arg(&site)
        .succeed();
    fs::write(folder.path().join("walk.rhai"), WALKER).unwrap();
    let rate = |command: &mut Command| {
        let result: Value = command.current_dir(&folder).json();
        moves(&result) / seconds(&result)
    };
    for (agents, arguments) in RUNS {
        let arguments = format!("simulate {arguments} --json");
        let mut node = Command::new("node");
        node.args(["--input-type=module", "--eval", SECOND_RUN])
            .arg(&site)
            .arg(WALKER)
            .args(arguments.split(' '));
        let ratio = side_by_side(
            ("moves a second in the playground", || rate(&mut node)),
            ("moves a second in the binary", || {
                rate(&mut rdv(&arguments))
            }),
        );
        ratio.judge(&format!("{agents} agents, times the binary"), 0.334..);
    }
}
