//! What bash offers with the script of `rdv completions`.

use std::{fs, process::Command};

use tempfile::TempDir;

use crate::harness::{Run, rdv};

#[test]
fn flags_offer_words_that_they_accept_and_an_algorithm_may_be_a_file() {
    let folder = TempDir::new().unwrap();
    let script = rdv("completions bash").succeed();
    fs::write(folder.path().join("script"), script).unwrap();
    fs::write(folder.path().join("chase.rhai"), "").unwrap();
    let offers = |command: &str, flag: &str, start: &str| {
        let ask = format!(
            "source ./script; COMP_WORDS=(rdv {command} {flag} '{start}'); COMP_CWORD=3
             _rdv rdv '{start}' {flag}; echo ${{COMPREPLY[@]}}"
        );
        let mut bash = Command::new("bash");
        let words = bash.args(["-c", &ask]).current_dir(&folder).succeed();
        let mut words = Vec::from_iter(words.split_whitespace().map(String::from));
        words.sort();
        words
    };
    for command in ["run", "simulate", "launch", "check"] {
        assert_eq!(offers(command, "--goal", "g"), ["gather"]);
        assert_eq!(offers(command, "--explore", "d"), ["dfs", "doubling"]);
        assert_eq!(offers(command, "--adversary", "l"), ["links=1"]);
        assert_eq!(
            offers(command, "--algorithm", "ch"),
            ["chase.rhai", "cheap"]
        );
    }
    assert_eq!(offers("tradeoff", "--also", "l"), ["lean"]);
    for flag in ["--goal", "--explore", "--adversary", "--algorithm"] {
        let words = offers("simulate", flag, "");
        assert!(words.len() >= 5, "{flag}: {words:?}");
        let goal = if flag == "--goal" { "" } else { "--goal halt" };
        for word in words.iter().filter(|it| !folder.path().join(it).exists()) {
            let run = rdv(&format!(
                "simulate ring:4 1@0 2@2 --max-rounds 9 {goal} {flag} {word}"
            ))
            .finish();
            assert!(run.status < 2, "{flag} {word}: {}", run.stderr);
        }
    }
}

#[test]
fn no_shell_is_left_with_the_mark_that_stands_for_files() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = rdv(&format!("completions {shell}")).succeed();
        assert!(!script.contains("OR_FILE"), "{shell}");
    }
}
