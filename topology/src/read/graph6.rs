//! graph6: the number of nodes, then the upper half of the adjacency matrix, six bits a character.

use super::draft::{Draft, End};
use super::{Fault, offset_in};
use crate::error::{check_size, quoted};

const HEADER: &str = ">>graph6<<";

pub(super) fn is_recognized(text: &str) -> bool {
    let is_graph = |line: &str| !line.starts_with("{}") && matrix(line).is_ok();
    let mut lines = lines(text).peekable();
    // A title in one word can have the right length by chance, but then a table follows.
    lines
        .peek()
        .is_some_and(|first| first.starts_with(HEADER) || is_graph(first))
        && (text.contains(HEADER) || lines.all(|line| line.bytes().all(is_digit)))
}

pub(super) fn read(text: &str, draft: &mut Draft) -> Result<(), Fault> {
    let mut graphs = lines(text)
        .map(|line| line.trim_start_matches(HEADER))
        .filter(|line| !line.is_empty());
    let line = graphs
        .next()
        .ok_or_else(|| Fault::in_file("it holds no graph"))?;
    let at = offset_in(text, line);
    let (nodes, matrix) = matrix(line).map_err(|cause| Fault::at(at, cause))?;
    if let Some(second) = graphs.next() {
        return Err(Fault::second_graph(offset_in(text, second)));
    }
    let links = matrix
        .iter()
        .map(|&digit| value(digit).count_ones() as usize)
        .sum();
    check_size(nodes as usize, links).map_err(|error| Fault::at(at, error.to_string()))?;
    for node in 0..nodes {
        draft.declare(&node.to_string(), at)?;
    }
    let bits = matrix
        .iter()
        .flat_map(|&digit| (0..6).rev().map(move |bit| value(digit) >> bit & 1 == 1));
    let pairs = (1..nodes).flat_map(|b| (0..b).map(move |a| [a, b]));
    for (pair, _) in pairs.zip(bits).filter(|&(_, is_linked)| is_linked) {
        draft.link(pair.map(|node| End { node, port: None }), false, at)?;
    }
    Ok(())
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// The number of nodes, and the characters of the matrix.
fn matrix(line: &str) -> Result<(u32, &[u8]), String> {
    if line.starts_with([':', ';', '&']) {
        return Err(
            "this is sparse6 or digraph6; convert it to graph6, for example with copyg -g".into(),
        );
    }
    if let Some(stray) = line
        .chars()
        .find(|&character| !u8::try_from(character).is_ok_and(is_digit))
    {
        return Err(format!(
            "graph6 has no character {}",
            quoted(&stray.to_string())
        ));
    }
    let parts = match line.as_bytes() {
        [b'~', b'~', rest @ ..] => rest.split_at_checked(6),
        [b'~', rest @ ..] => rest.split_at_checked(3),
        all => all.split_at_checked(1),
    };
    let (size, matrix) = parts.ok_or("the line ends within the number of nodes")?;
    let nodes = size.iter().fold(0u128, |number, &digit| {
        number << 6 | u128::from(value(digit))
    });
    let length = (nodes * nodes.saturating_sub(1) / 2).div_ceil(6);
    if length != matrix.len() as u128 {
        return Err(format!(
            "graph6 needs {length} characters for {nodes} nodes, and there are {}",
            matrix.len()
        ));
    }
    Ok((nodes as u32, matrix))
}

fn is_digit(byte: u8) -> bool {
    (b'?'..=b'~').contains(&byte)
}

fn value(digit: u8) -> u8 {
    digit - b'?'
}
