//! Follows the manual as a reader does: saves its scripts, types its commands, and expects what it shows.

use std::{env, fs, os::unix::fs::symlink, path::Path, process::Command};

use super::page::pages;
use crate::harness::{Cluster, Finished, Run, rdv, repository, wait_until};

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

/// Types every block that names `test`, each page in a new folder. `stand_ins` replace what the
/// manual makes up, such as a server's address, with what the test has set up.
pub fn follow(test: &str, stand_ins: &[(&str, &str)]) {
    let mut unused = Vec::from(stand_ins);
    let mut followed = 0;
    for page in pages() {
        let mut reader = None;
        let mut scripts = Vec::new();
        for block in &page.blocks {
            scripts.extend(block.file_name().map(|name| (name, &block.text)));
            if block.test.as_deref() != Some(test) {
                continue;
            }
            let reader = reader.get_or_insert_with(Reader::new);
            for (name, script) in scripts.drain(..) {
                fs::write(reader.0.folder().join(name), script).unwrap();
            }
            unused.retain(|(made_up, _)| !block.text.contains(made_up));
            let replace =
                |text: String, (made_up, real): &(&str, &str)| text.replace(made_up, real);
            let text = stand_ins.iter().fold(block.text.clone(), replace);
            let place = format!("{}:{}", page.name(), block.line);
            if block.language == "console" {
                reader.converse(&place, &text);
            } else {
                let done = reader.shell(&format!("set -e\n{text}"));
                assert_eq!(done.status, 0, "{place}\n{text}\n{}", done.stdout);
            }
            followed += 1;
        }
    }
    assert!(followed > 0, "no block of the manual names {test}");
    assert!(unused.is_empty(), "no block holds {unused:?}");
}

struct Reader(Cluster);

impl Reader {
    fn new() -> Self {
        let place = Cluster::new("");
        let examples = repository().join("examples");
        symlink(examples, place.folder().join("examples")).unwrap();
        Self(place)
    }

    /// Each command follows a `$`, and its output follows it.
    fn converse(&self, place: &str, text: &str) {
        let text = format!("\n{}", text.replace("\\\n", ""));
        for entry in text.split("\n$ ").skip(1) {
            let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
            // A reader looks again until the cluster has got there.
            let looks_again = command.starts_with("rdv show") && !command.contains("--wait");
            // Agents that do not meet give status 1, and then the manual must show that.
            let highest_status = i32::from(!expected.trim().is_empty());
            wait_until(command, || {
                let Finished { status, stdout, .. } = self.shell(command);
                let is_right = (0..=highest_status).contains(&status) && shows(&stdout, expected);
                assert!(is_right || looks_again, "{place}\n$ {command}\n{stdout}");
                is_right
            });
        }
    }

    /// With stderr in stdout, as on a screen.
    fn shell(&self, script: &str) -> Finished {
        let binaries = Path::new(env!("CARGO_BIN_EXE_rdv")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
        let mut shell = Command::new("timeout");
        shell.args(["240", "bash", "-c", &format!("exec 2>&1; {script}")]);
        for (removed, _) in rdv("").get_envs() {
            shell.env_remove(removed);
        }
        shell
            .current_dir(self.0.folder())
            .env("PATH", path)
            .finish()
    }
}
