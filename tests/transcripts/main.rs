//! Scenarios that drive the real clock and nodes message by message, as text that a person can read.
//!
//! Each `.txt` file here is a series of blocks, with an empty line between them. A block is some
//! commands, a line `----`, and what the machines then say. A message is shown when it is sent, and
//! stays on its way until a command delivers it. `commands.rs` explains each command. Start with
//! `window_solo.txt`.
//!
//! `RDV_REWRITE=1 cargo test --test transcripts` writes what the machines say into the files.

mod cluster;
mod commands;
mod scripts;
mod wording;

use std::{env, fs, path::Path};

use crate::cluster::Cluster;

/// A block as it is written, and as the machines play it.
fn replay(transcript: &str) -> Vec<(&str, String)> {
    let mut cluster = None;
    let blocks = transcript.trim_end().split("\n\n");
    let replayed = blocks.map(|block| {
        let input: Vec<&str> = block.lines().take_while(|line| *line != "----").collect();
        let commands: Vec<&str> = (input.iter().copied())
            .filter(|line| !line.starts_with('#'))
            .collect();
        if commands.is_empty() {
            return (block, block.to_owned());
        }
        let said = play(&mut cluster, &commands);
        (block, format!("{}\n----\n{said}", input.join("\n")))
    });
    replayed.collect()
}

fn play(cluster: &mut Option<Cluster>, commands: &[&str]) -> String {
    let (mut said, mut shown) = (Vec::new(), vec![""]);
    for command in commands {
        // Seen only if the test fails, and then the last one is to blame.
        println!("  {command}");
        let words: Vec<&str> = command.split_whitespace().collect();
        let mut run = |words| cluster.as_mut().expect("begin with `ring N`").run(words);
        match &words[..] {
            ["ring", nodes] => *cluster = Some(Cluster::ring(nodes)),
            ["only", wanted @ ..] => shown = wanted.to_vec(),
            ["quietly", words @ ..] => drop(run(words)),
            words => said.extend(run(words)),
        }
    }
    said.retain(|line| shown.iter().any(|word| line.contains(word)));
    let lines = said.chunk_by(|a, b| a == b).map(|same| match same.len() {
        1 => same[0].clone(),
        times => format!("{} ({times} times)", same[0]),
    });
    match said.is_empty() {
        true => "(nothing)".into(),
        false => lines.collect::<Vec<_>>().join("\n"),
    }
}

#[test]
fn the_machines_say_what_the_transcripts_say() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/transcripts");
    let mut paths: Vec<_> = (fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|it| it == "txt"))
        .collect();
    paths.sort();
    assert!(!paths.is_empty());
    let mut differences = String::new();
    for path in paths {
        let (name, transcript) = (path.display(), fs::read_to_string(&path).unwrap());
        assert!(transcript.starts_with('#'), "{name}: say what it teaches");
        println!("{name}");
        let blocks = replay(&transcript);
        if env::var("RDV_REWRITE").is_ok_and(|it| it == "1") {
            let played: Vec<String> = blocks.into_iter().map(|it| it.1).collect();
            fs::write(&path, played.join("\n\n") + "\n").unwrap();
        } else if let Some((written, played)) = blocks.iter().find(|it| it.0 != it.1) {
            differences += &format!("\n{name} has:\n{written}\n\nbut it goes:\n{played}\n");
        }
    }
    assert!(
        differences.is_empty(),
        "{differences}\nIf you mean this, run again with RDV_REWRITE=1 and read the diff."
    );
}
