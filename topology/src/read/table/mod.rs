//! Tables of links, one a row: edge lists, CSV and TSV.

mod header;
mod layout;
mod rows;

use self::header::EndColumns;
use self::layout::{ADD_HEADER, Layout, is_number};
use self::rows::{Row, Rows, Separator};
use super::draft::{Draft, End};
use super::{Fault, directions};
use crate::error::quoted;
use crate::format::Format;

pub(super) fn read(text: &str, format: Format, draft: &mut Draft) -> Result<(), Fault> {
    let mut layout = Layout::of(text, format)?;
    let mut doubt = layout.warning.take();
    let (mut rows, mut row) = (Rows::new(text, layout.separator), Row::default());
    let mut first: Option<Row> = None;
    while rows.next(&mut row)? {
        if row.at < layout.body_at || repeats_header(text, &row, &layout) {
            continue;
        }
        if row.is_comment {
            doubt = doubt.or_else(|| doubt_about_comment(&row, &layout));
            continue;
        }
        let usual = layout
            .header
            .as_ref()
            .unwrap_or(first.get_or_insert_with(|| row.clone()));
        if let Some(cause) = doubt_about_width(&row, usual, &layout)? {
            doubt.get_or_insert_with(|| Fault::at(row.at, format!("{cause}, {ADD_HEADER}")));
        }
        add_row(&row, &layout.ends, draft)?;
    }
    if let Some(first) = first.filter(|_| layout.header.is_none()) {
        doubt = doubt.or_else(|| doubt_about_first_link(&first, &layout, draft));
    }
    if let Some(doubt) = doubt {
        draft.warn(doubt);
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

/// `#1,#2` is as likely a link as a comment.
fn doubt_about_comment(row: &Row, layout: &Layout) -> Option<Fault> {
    let first = row.cell(0);
    let is_like_name =
        first.len() > 1 && !first.contains(' ') && layout.separator != Separator::Spaces;
    (is_like_name && layout.ends.iter().all(|end| !row.cell(end.node).is_empty())).then(|| {
        Fault::at(
            row.at,
            format!(
                "this is taken for a comment; if {} is a node, put it in quotes",
                quoted(first)
            ),
        )
    })
}

/// A separator within a name shifts the columns, which shows as a row that is too wide.
fn doubt_about_width(
    row: &Row,
    usual: &Row,
    layout: &Layout,
) -> Result<Option<&'static str>, Fault> {
    const QUOTE: &str = "put a name in quotes if it holds the separator";
    let first_extra = if layout.header.is_some() {
        usual.width()
    } else {
        layout.ends[1].node + 1
    };
    if row.width() <= first_extra && layout.header.is_some() {
        return Ok(None);
    }
    let is_word =
        |cell: &&str| !cell.is_empty() && !is_number(cell) && !cell.contains(['=', '{', '}', ':']);
    let words = row.cells().skip(first_extra).filter(is_word).count();
    let is_spaced = layout.separator == Separator::Spaces;
    match layout.header {
        // A decimal comma in the last column does no harm.
        Some(_)
            if words > 0
                || !is_number(row.cell(first_extra - 1))
                || layout.ends.iter().any(|end| end.node + 1 == first_extra) =>
        {
            let cause = format!(
                "this row has {} cells and the header has {first_extra}; {QUOTE}",
                row.width()
            );
            Err(Fault::at(row.at, cause))
        }
        None if is_spaced && words > 1 => {
            let cause = "this is in no format that rdv knows: as a link it has too many words; put a name with spaces in quotes";
            Err(Fault::at(row.at, cause))
        }
        None if is_spaced && words == 1 => Ok(Some(
            "only the first two words of a row are read, so a name with spaces needs quotes; to be sure",
        )),
        None if row.width() != usual.width() => Ok(Some(
            "the rows differ in length, and only their first two cells are read; to be sure",
        )),
        _ => Ok(None),
    }
}

/// A header in words that we do not know looks like a link that touches no other.
fn doubt_about_first_link(row: &Row, layout: &Layout, draft: &mut Draft) -> Option<Fault> {
    let (_, others) = draft.links().split_first()?;
    let names = layout.ends.map(|end| row.cell(end.node));
    let is_apart = !others.is_empty()
        && others
            .iter()
            .flat_map(|link| link.ends)
            .all(|end| end.node > 1);
    (is_apart && !names.into_iter().any(is_number)).then(|| {
        let [source, target] = names.map(quoted);
        let cause = format!(
            "{source} and {target} are read as linked nodes, though no other row has them; if this is a header, name its columns source and target"
        );
        Fault::at(row.at, cause)
    })
}
