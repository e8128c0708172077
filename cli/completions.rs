//! `rdv completions`.

use clap::{Arg, Command, builder::PossibleValuesParser};
use clap_complete::Shell;
use rdv_plan::{Explore, Goal};

/// Each as it could be typed: the numbers are examples.
const ALGORITHMS: [&str; 4] = ["cheap", "fast", "lean", "relabel:2"];
const POWERS: [&str; 7] = [
    "links=1",
    "outages",
    "holds=1",
    "stalls=1",
    "one-at-a-time",
    "crashes=1",
    "black-holes=1",
];

/// Marks the lists of words beside which a file may be given too.
const OR_FILE: &str = "OR_FILE";

pub fn script(shell: Shell, command: Command) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut with_words(command), "rdv", &mut script);
    with_files(shell, &String::from_utf8_lossy(&script))
}

/// These flags take more than any list has, and are checked later, so only completion knows the lists.
fn with_words(command: Command) -> Command {
    let offer = |flag: Arg| {
        let words = match flag.get_long() {
            Some("goal") => Vec::from_iter(Goal::names()),
            Some("explore") => Vec::from_iter(Explore::names()),
            Some("adversary") => POWERS.into(),
            Some("algorithm" | "also") => [&[OR_FILE], &ALGORITHMS[..]].concat(),
            _ => return flag,
        };
        flag.value_parser(PossibleValuesParser::new(words))
    };
    command.mut_args(offer).mut_subcommands(with_words)
}

/// clap offers either words or files. For the other shells it offers no values at all.
fn with_files(shell: Shell, script: &str) -> String {
    let words = ALGORITHMS.join(" ").replace(':', "\\:");
    let (only_words, both) = match shell {
        Shell::Bash => (format!("-W \"{OR_FILE} "), "-f -W \"".into()),
        Shell::Fish => (format!("-f -a \"{OR_FILE}\\t''\n"), "-a \"".into()),
        Shell::Zsh => (
            format!(":({OR_FILE} {words})"),
            format!(":{{compadd {words}; _files}}"),
        ),
        _ => return script.into(),
    };
    script.replace(&only_words, &both)
}
