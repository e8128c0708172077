//! `rdv simulate`, `check` and `graph` as WebAssembly. `rdv.mjs` is the other half.
//!
//! It must never know a rule or a flag of its own: those are the binary's, from the same crates.

// Elsewhere it is only compiled, so that the ordinary lints see it.
#![cfg_attr(not(target_family = "wasm"), allow(dead_code))]

mod answer;
mod boundary;
mod check;
mod command;
mod host;
mod limits;
mod simulate;

use anyhow::Result;
use rdv_agent_runtime::host::{Code, Judge};
use rdv_flags::Host;
use serde::Deserialize;

use crate::{answer::Answer, host::Page};

#[derive(Deserialize)]
#[serde(tag = "ask", rename_all = "camelCase")]
enum Question {
    Run {
        args: Vec<String>,
        /// Each name, and how many of the bytes that come with the question are that file's.
        files: Vec<(String, usize)>,
        replay: bool,
    },
    Lint {
        name: String,
        source: String,
        judge: bool,
        boards: bool,
    },
    CommandLine {
        args: Vec<String>,
    },
}

/// Both the question and the answer are JSON.
fn answer(question: &[u8], contents: &[u8]) -> String {
    let mut answer = Answer::default();
    let ended = fill(&mut answer, question, contents);
    answer.error = ended.err().map(|error| format!("{error:#}"));
    answer.warnings = Page::close();
    answer.into_json()
}

fn fill(answer: &mut Answer, question: &[u8], contents: &[u8]) -> Result<()> {
    match serde_json::from_slice(question)? {
        Question::Run {
            args,
            files,
            replay,
        } => {
            Page::open(files, contents);
            command::run(answer, args, replay)?;
        }
        Question::Lint {
            name,
            source,
            judge: true,
            ..
        } => Judge::script(&name, &source)?.check()?,
        Question::Lint {
            name,
            source,
            boards,
            ..
        } => Page.warn(&Code::script(&name, &source)?.warnings(boards)),
        Question::CommandLine { args } => answer.text = rdv_words::command::command(args),
    }
    Ok(())
}
