//! Tables of links, one a row: edge lists, CSV and TSV.

mod doubt;
mod header;
mod headless;
mod layout;
mod rows;

use self::header::EndColumns;
pub(super) use self::layout::is_header;
use self::layout::{ADD_HEADER, Layout};
use self::rows::{Row, Rows};
use super::draft::{Draft, End};
use super::{Fault, directions};
use crate::error::quoted;
use crate::format::Format;

pub(super) fn read(text: &str, format: Format, draft: &mut Draft) -> Result<(), Fault> {
    let layout = Layout::of(text, format)?;
    // Only the first row in doubt is named: the others are mostly like it.
    let mut doubt = None;
    let (mut rows, mut row) = (Rows::new(text, layout.separator), Row::default());
    let mut first: Option<Row> = None;
    while rows.next(&mut row)? {
        if row.at < layout.body_at || repeats_header(text, &row, &layout) {
            continue;
        }
        if row.is_comment {
            doubt = doubt.or_else(|| doubt::about_comment(&row, &layout));
            continue;
        }
        if layout.header.is_some() && layout.ends.iter().all(|end| row.cell(end.node).is_empty()) {
            doubt.get_or_insert_with(|| {
                Fault::at(row.at, "rows like this one name no node, and are skipped")
            });
            continue;
        }
        let usual = layout
            .header
            .as_ref()
            .unwrap_or(first.get_or_insert_with(|| row.clone()));
        if let Some(cause) = doubt::about_width(&row, usual, &layout)? {
            doubt.get_or_insert_with(|| Fault::at(row.at, format!("{cause}, {ADD_HEADER}")));
        }
        add_row(&row, &layout.ends, draft)?;
    }
    let first_link = first
        .filter(|_| layout.header.is_none())
        .and_then(|first| doubt::about_first_link(&first, &layout, draft));
    // Where every end has a numbered port, a misspelt name shows as a gap.
    let mut ends = draft.links().iter().flat_map(|link| link.ends);
    let has_ports = ends.all(|end| end.port.is_some());
    let spelling = (!has_ports).then(|| doubt::about_spelling(draft)).flatten();
    for warning in [layout.warning, first_link, doubt, spelling]
        .into_iter()
        .flatten()
    {
        draft.warn(warning);
    }
    if directions::are_all_listed_both_ways(draft.links()) {
        draft.direct_links();
    }
    Ok(())
}

fn add_row(row: &Row, [source, target]: &[EndColumns; 2], draft: &mut Draft) -> Result<(), Fault> {
    let missing = |what: &str| {
        let found = quoted(
            row.cells()
                .find(|cell| !cell.is_empty())
                .unwrap_or_default(),
        );
        Err(Fault::at(
            row.at,
            format!("a link needs two nodes, but the row with {found} has no {what}"),
        ))
    };
    if row.cell(source.node).is_empty() {
        return missing("source");
    }
    let from = end(row, source, draft)?;
    if row.cell(target.node).is_empty() {
        // This is how our writer lists a node without links.
        let has_place = source
            .place
            .is_some_and(|column| !row.cell(column).is_empty());
        return if has_place && from.port.is_none() {
            Ok(())
        } else {
            missing("target")
        };
    }
    let to = end(row, target, draft)?;
    draft.link([from, to], row.is_directed, row.at)
}

fn end(row: &Row, columns: &EndColumns, draft: &mut Draft) -> Result<End, Fault> {
    let cell = |column: Option<usize>| Some(row.cell(column?)).filter(|cell| !cell.is_empty());
    let node = draft.mention(row.cell(columns.node), row.at)?;
    if let Some(label) = cell(columns.label) {
        draft
            .node(node)
            .label
            .get_or_insert_with(|| label.to_owned());
    }
    if let Some(place) = cell(columns.place).and_then(|place| place.parse().ok()) {
        draft.node(node).rank = Some(place);
    }
    Ok(End {
        node,
        port: draft.port(cell(columns.port), row.at)?,
    })
}

/// Tables that were joined repeat their header. In quotes, the same words are nodes.
fn repeats_header(text: &str, row: &Row, layout: &Layout) -> bool {
    layout.header.as_ref().is_some_and(|header| {
        let line = |row: &Row| text[row.at..].lines().next().map(str::trim_end);
        row.cell(0) == header.cell(0) && line(row) == line(header)
    })
}
