//! Telling a file's format from its content.

use super::{Fault, containerlab, dot, gml, graph6, table};
use crate::format::{Format, names};
use crate::limits::SAMPLE_BYTES;

/// How formats that we do not read begin. They would pass for lists of links.
const FOREIGN: [(&str, &str); 7] = [
    ("*vertices", "Pajek"),
    ("*network", "Pajek"),
    ("%%matrixmarket", "Matrix Market"),
    ("p edge ", "DIMACS"),
    ("p sp ", "DIMACS"),
    ("nodedef>", "GDF"),
    (">>digraph6<<", "digraph6"),
];

/// The format that the text clearly has. A table without a header on top gives `None`.
pub(super) fn by_content(text: &str) -> Result<Option<Format>, Fault> {
    let sample = text[..text.floor_char_boundary(SAMPLE_BYTES)].trim_start();
    let first_line = after_comments(sample).lines().next().unwrap_or_default();
    Ok(Some(if graph6::is_recognized(text) {
        Format::Graph6
    } else if first_line.starts_with('<') {
        Format::GraphMl
    } else if first_line.starts_with('{') || opens_json_list(first_line) {
        Format::Json
    } else if dot::is_recognized(text) {
        Format::Dot
    } else if table::is_header(first_line) {
        // The signs of a format below may stand anywhere in a file, and so also in a table's cell.
        Format::EdgeList
    } else if gml::is_recognized(sample) {
        Format::Gml
    } else if containerlab::is_recognized(sample) {
        Format::Containerlab
    } else {
        return refuse_foreign(sample).map(|()| None);
    }))
}

fn after_comments(mut text: &str) -> &str {
    loop {
        let end = if text.starts_with("/*") {
            "*/"
        } else if text.starts_with('#') || text.starts_with("//") {
            "\n"
        } else {
            return text;
        };
        text = text.split_once(end).unwrap_or_default().1.trim_start();
    }
}

fn opens_json_list(line: &str) -> bool {
    let is_item = |rest: &str| rest.is_empty() || rest.starts_with(['[', '{', ']']);
    line.strip_prefix('[')
        .is_some_and(|rest| is_item(rest.trim_start()))
}

fn refuse_foreign(sample: &str) -> Result<(), Fault> {
    let sample = sample.to_ascii_lowercase();
    let is_in_sample = |start| sample.lines().any(|line| line.starts_with(start));
    match FOREIGN.iter().find(|(start, _)| is_in_sample(start)) {
        Some((_, name)) => Err(Fault::in_file(format!(
            "it looks like {name}, which rdv does not read; convert it to one of {}",
            names(Format::ALL)
        ))),
        None => Ok(()),
    }
}
