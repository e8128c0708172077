//! Telling a file's format from its content.

use super::{
    Fault, adjacency, containerlab, dot, foreign, gml, graph6, kathara, netlab, pairs, sample_of,
    table,
};
use crate::format::Format;

/// The format that the text clearly has. A table without a header on top gives `None`.
pub(super) fn by_content(text: &str) -> Result<Option<Format>, Fault> {
    let sample = sample_of(text.trim_start());
    let first_line = after_comments(sample).lines().next().unwrap_or_default();
    Ok(Some(if graph6::is_recognized(text) {
        Format::Graph6
    } else if first_line.starts_with('<') {
        Format::GraphMl
    } else if pairs::is_recognized(after_comments(sample)) {
        Format::Pairs
    } else if containerlab::is_template(first_line) && containerlab::is_recognized(sample) {
        Format::Containerlab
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
    } else if netlab::is_recognized(sample) {
        Format::Netlab
    } else if kathara::is_recognized(sample) {
        Format::Kathara
    } else if let Some(foreign) = foreign::by_banner(sample) {
        return Err(foreign.refusal());
    } else if adjacency::colon::is_recognized(sample) {
        Format::AdjacencyList
    } else {
        return Ok(None);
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
