//! A file in graph6 or sparse6: one graph a line.

use super::draft::{Draft, End};
use super::{Fault, offset_in};
use crate::family::Family;
use crate::nauty::{self, Decoded};

const HEADERS: [&str; 2] = [">>graph6<<", ">>sparse6<<"];

pub(super) fn is_recognized(text: &str) -> bool {
    let has_header = |line: &str| HEADERS.iter().any(|header| line.starts_with(header));
    let is_graph = |line: &str| !line.starts_with("{}") && nauty::is_graph(line);
    let is_digits = |line: &str| line.trim_start_matches(':').bytes().all(nauty::is_digit);
    // A title in one word can have the right length by chance, but then a table follows.
    lines(text)
        .next()
        .is_some_and(|first| has_header(first) || is_graph(first))
        && (lines(text).any(has_header) || lines(text).all(is_digits))
}

/// All graphs of the text, if there are several.
pub(super) fn read_family(text: &str) -> Result<Option<Family>, Fault> {
    if graphs(text).nth(1).is_none() {
        return Ok(None);
    }
    graphs(text).try_for_each(|line| decode(text, line).map(drop))?;
    Ok(Some(Family::of_lines(graphs(text))))
}

pub(super) fn read(text: &str, draft: &mut Draft) -> Result<(), Fault> {
    let mut graphs = graphs(text);
    let line = graphs
        .next()
        .ok_or_else(|| Fault::in_file("it holds no graph"))?;
    let (Decoded { nodes, links }, at) = (decode(text, line)?, offset_in(text, line));
    // Several sound lines would have been read as a family.
    graphs.try_for_each(|line| decode(text, line).map(drop))?;
    for node in 0..nodes {
        draft.declare(&node.to_string(), at)?;
    }
    for (a, b) in links {
        draft.link([a, b].map(End::at), false, at)?;
    }
    Ok(())
}

/// Where the second graph begins.
pub(super) fn second(text: &str) -> usize {
    graphs(text).nth(1).map_or(0, |line| offset_in(text, line))
}

fn decode(text: &str, line: &str) -> Result<Decoded, Fault> {
    nauty::decode(line).map_err(|cause| Fault::at(offset_in(text, line), cause))
}

fn graphs(text: &str) -> impl Iterator<Item = &str> {
    lines(text)
        .map(|line| {
            HEADERS
                .iter()
                .fold(line, |line, header| line.trim_start_matches(header))
        })
        .filter(|line| !line.is_empty())
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}
