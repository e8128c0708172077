//! Follows the tutorials: saves their scripts, types their commands, and expects what they show.

use std::{env, fs, path::Path, process::Command};

use crate::harness::{Cluster, Run, repository};

/// `…` stands for whatever differs between runs, or was left out.
pub fn shows(output: &str, expected: &str) -> bool {
    let mut rest = output;
    expected
        .lines()
        .flat_map(|line| line.split('…'))
        .all(|part| {
            rest.split_once(part.trim())
                .map(|(_, after)| rest = after)
                .is_some()
        })
}

#[test]
fn the_tutorial_shows_what_its_commands_print() {
    assert!(follow("docs/tutorial.md") >= 10);
}

#[test]
fn the_models_worked_round_ends_as_its_page_says() {
    assert_eq!(follow("docs/model.md"), 1);
}

#[test]
#[ignore = "needs Docker and jq"]
fn the_second_tutorial_shows_what_its_commands_print_on_a_privileged_machine() {
    assert!(follow("docs/tutorial-collectors.md") >= 10);
}

#[test]
fn the_second_tutorials_script_is_the_example() {
    let read = |path| fs::read_to_string(repository().join(path)).unwrap();
    let example = read("examples/collectors.rhai");
    let code = &example[example.find("fn step").unwrap()..];
    assert!(read("docs/tutorial-collectors.md").contains(&format!("\n{code}```")));
}

/// Returns how many commands the page has.
fn follow(page: &str) -> usize {
    let tutorial = fs::read_to_string(repository().join(page)).unwrap();
    let cluster = Cluster::new("ring:6");
    let binaries = Path::new(env!("CARGO_BIN_EXE_rdv")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let mut commands = 0;
    for block in tutorial.split("```").skip(1).step_by(2) {
        if let Some(named) = block.strip_prefix("rust\n// ") {
            let script = block.strip_prefix("rust\n").unwrap();
            fs::write(cluster.folder().join(named.lines().next().unwrap()), script).unwrap();
            continue;
        }
        for entry in block.strip_prefix("console").unwrap().split("\n$ ").skip(1) {
            let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
            // A reader looks again until the cluster has got there.
            let looks_on = command.starts_with("rdv show") && !command.contains("--wait");
            crate::harness::wait_until(command, || {
                let mut shell = Command::new("timeout");
                shell
                    .args(["240", "sh", "-c", &format!("exec 2>&1; {command}")])
                    .current_dir(cluster.folder());
                let finished = shell.env("PATH", &path).env_remove("RDV_CLUSTER").finish();
                let right = finished.status < 2 && shows(&finished.stdout, expected);
                assert!(right || looks_on, "$ {command}\n{}", finished.stdout);
                right
            });
            commands += 1;
        }
    }
    commands
}
