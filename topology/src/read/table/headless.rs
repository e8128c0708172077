//! The layout of a table with no header that we know: the first two columns are the ends.

use super::header::{EndColumns, is_heading, squeezed};
use super::layout::{ADD_HEADER, Layout};
use super::rows::{Row, Separator, is_number};
use crate::error::quoted;
use crate::read::Fault;

pub(super) fn layout(rows: &[Row], separator: Separator) -> Result<Layout, Fault> {
    let rows: Vec<&Row> = rows.iter().filter(|row| !row.is_comment).collect();
    let has_two_cells = |row: &&Row| row.cells().filter(|cell| !cell.is_empty()).count() >= 2;
    let (titles, rows) = rows.split_at(rows.iter().position(has_two_cells).unwrap_or(0));
    if is_matrix(rows) {
        let cause =
            "this is an adjacency matrix; give one link a row, under the header source,target";
        return Err(Fault::at(rows[0].at, cause));
    }
    let leading_blanks = |row: &&Row| row.cells().take_while(|cell| cell.is_empty()).count();
    let source = rows.iter().map(leading_blanks).min().unwrap_or(0);
    let mut layout = Layout {
        separator,
        ends: [source, source + 1].map(|node| EndColumns {
            node,
            ..EndColumns::default()
        }),
        header: None,
        body_at: rows.first().map_or(0, |first| first.at),
        warning: title_warning(titles),
    };
    if begins_with_header(rows, source)? {
        let header = rows[0];
        let [source, target] = layout.ends.map(|end| quoted(header.cell(end.node)));
        let cause = format!(
            "this is taken for a header, with links from {source} to {target}; if that is wrong, {ADD_HEADER}"
        );
        layout.header = Some(header.clone());
        layout.body_at = header.at + 1;
        layout.warning = Some(Fault::at(header.at, cause));
    }
    Ok(layout)
}

/// Excel's `sep=;` is no title.
fn title_warning(titles: &[&Row]) -> Option<Fault> {
    let title = titles.iter().find(|row| !row.cell(0).starts_with("sep="))?;
    let cause = format!("{} is taken for a title", quoted(title.cell(0)));
    Some(Fault::at(title.at, cause))
}

/// Whether the first row has words of its own above a column of numbers. It is an error if the rows
/// show that `source` and the column after it may not be the ends.
fn begins_with_header(rows: &[&Row], source: usize) -> Result<bool, Fault> {
    let Some((first, others)) = rows.split_first() else {
        return Ok(false);
    };
    let (target, third) = (source + 1, source + 2);
    let is_used = |name: &str| {
        others
            .iter()
            .any(|row| row.cells().any(|cell| cell == name))
    };
    let is_own_word = |column| is_text(first, column) && !is_used(first.cell(column));
    let stands_apart = !others.is_empty() && is_own_word(source) && is_own_word(target);
    if stands_apart
        && first
            .cells()
            .any(|cell| is_heading(cell) && squeezed(cell) != "weight")
    {
        let cause = "this header does not say which columns hold a link's ends; name them source and target";
        return Err(Fault::at(first.at, cause));
    }
    let body = if stands_apart { others } else { rows };
    if is_numeric(body, target)
        && body
            .iter()
            .all(|row| is_text(row, source) && is_text(row, third))
    {
        let cause =
            format!("the second column holds numbers between two columns of names; {ADD_HEADER}");
        return Err(Fault::at(first.at, cause));
    }
    let heads_numbers = |column| is_text(first, column) && is_numeric(others, column);
    Ok(stands_apart && (source..first.width()).any(heads_numbers))
}

/// The sample of a large matrix has fewer rows than columns, and its last row may be cut short.
fn is_matrix(rows: &[&Row]) -> bool {
    let width = rows.first().map_or(0, |first| first.width());
    let size = rows.iter().take_while(|row| row.width() == width).count();
    if size <= 2 || size > width || size + 1 < rows.len() {
        return false;
    }
    let cell = |row: usize, column: usize| rows[row].cell(column);
    let everywhere =
        |holds: &dyn Fn(usize, usize) -> bool| (0..size).all(|a| (0..size).all(|b| holds(a, b)));
    let has_headings = (1..size).all(|a| !cell(a, 0).is_empty() && cell(a, 0) == cell(0, a))
        && (cell(0, 0).is_empty() || is_text(rows[0], 2) && is_number(cell(1, 2)));
    let has_empty_diagonal = (0..size).all(|a| cell(a, a).parse() == Ok(0.0));
    let is_symmetric = || everywhere(&|a, b| cell(a, b) == cell(b, a));
    let is_binary = || everywhere(&|a, b| matches!(cell(a, b), "0" | "1" | "0.0" | "1.0"));
    has_headings || has_empty_diagonal && (is_symmetric() || is_binary())
}

fn is_numeric(rows: &[&Row], column: usize) -> bool {
    !rows.is_empty() && rows.iter().all(|row| is_number(row.cell(column)))
}

fn is_text(row: &Row, column: usize) -> bool {
    !row.cell(column).is_empty() && !is_number(row.cell(column))
}
