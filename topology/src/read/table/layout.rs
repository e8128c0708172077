//! Telling from a table's first rows how to read it: separator, title, header and columns.

use super::header::{self, EndColumns, squeezed};
use super::rows::{Row, Rows, Separator, is_comment};
use crate::error::quoted;
use crate::format::Format;
use crate::limits::{SAMPLE_BYTES, SAMPLE_ROWS};
use crate::read::Fault;

pub(super) const ADD_HEADER: &str = "add a header that names the columns source and target";

pub(super) struct Layout {
    pub separator: Separator,
    pub ends: [EndColumns; 2],
    pub header: Option<Row>,
    /// The rows that begin before this offset are no links.
    pub body_at: usize,
    pub warning: Option<Fault>,
}

impl Layout {
    pub fn of(text: &str, format: Format) -> Result<Layout, Fault> {
        let sample = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
        let separators = separators(sample, format);
        let with_header =
            |&separator: &Separator| by_header(&first_rows(sample, separator), separator);
        // A later one may be text within a cell.
        match separators
            .iter()
            .filter_map(with_header)
            .min_by_key(|&(header_at, _)| header_at)
        {
            Some((_, layout)) => layout,
            None => by_position(&first_rows(sample, separators[0]), separators[0]),
        }
    }
}

/// Whether the line is a header with a separator other than spaces.
pub(in crate::read) fn is_header(line: &str) -> bool {
    let is_header_with = |separator| {
        first_rows(line, separator)
            .iter()
            .any(|row| header::columns(row).is_some())
    };
    !line.contains('[')
        && separators(line, Format::Csv)
            .into_iter()
            .any(is_header_with)
}

/// The separators that the format allows, the one that parts the most lines first.
fn separators(sample: &str, format: Format) -> Vec<Separator> {
    // Tabs and semicolons come first because a decimal comma can be on every line beside them.
    let bytes: &[u8] = if format == Format::Tsv {
        b"\t"
    } else {
        b"\t;,|"
    };
    let lines: Vec<String> = sample
        .lines()
        .map(str::trim)
        .filter(|line| !is_comment(line))
        .take(SAMPLE_ROWS)
        .map(outline)
        .collect();
    let parts = |line: &str, separator| match separator {
        Separator::Byte(byte) => line.as_bytes().contains(&byte),
        Separator::Spaces => {
            line.contains(' ') && !line.bytes().any(|byte| bytes.contains(&byte))
                || ends_in_decimal_comma(line)
        }
    };
    let mut separators: Vec<_> = bytes.iter().copied().map(Separator::Byte).collect();
    if format == Format::EdgeList {
        let is_weighted = lines.iter().any(|line| ends_in_decimal_comma(line));
        separators.insert(if is_weighted { 2 } else { bytes.len() }, Separator::Spaces);
    }
    separators.sort_by_cached_key(|&separator| {
        lines.iter().filter(|line| !parts(line, separator)).count()
    });
    separators
}

/// A line without what stands in quotes or brackets, where no separator counts.
fn outline(line: &str) -> String {
    let line = line.split(" #").next().unwrap_or_default();
    let mut awaited = None;
    let mut is_outside = |character| {
        let was_outside = awaited.is_none();
        awaited = match (awaited, character) {
            (None, '"') => Some('"'),
            (None, '{') => Some('}'),
            (None, '(') => Some(')'),
            _ => awaited.filter(|&closer| closer != character),
        };
        was_outside
    };
    line.chars()
        .filter(|&character| is_outside(character))
        .collect()
}

/// As in `a b 2,5`.
fn ends_in_decimal_comma(line: &str) -> bool {
    matches!(line.split_whitespace().collect::<Vec<_>>()[..], [a, b, weight]
        if !a.contains(',') && !b.contains(',') && weight.contains(',') && is_number(weight))
}

/// A broken row ends the sample. It is reported when the whole table is read.
fn first_rows(sample: &str, separator: Separator) -> Vec<Row> {
    let (mut rows, mut row) = (Rows::new(sample, separator), Row::default());
    std::iter::from_fn(|| rows.next(&mut row).ok()?.then(|| row.clone()))
        .take(SAMPLE_ROWS)
        .collect()
}

/// Where the header is, and the layout that it gives.
fn by_header(rows: &[Row], separator: Separator) -> Option<(usize, Result<Layout, Fault>)> {
    let first_data = rows
        .iter()
        .position(|row| !row.is_comment)
        .unwrap_or(rows.len());
    let named = |(place, row): (usize, &Row)| {
        // NumPy writes the header as a comment, and then it is the last before the rows.
        let heads_data = place + 1 == first_data
            && rows
                .get(first_data)
                .is_some_and(|data| data.width() == row.width());
        if row.is_comment && !heads_data && row.cell(0) != "#" {
            return None;
        }
        let ends = header::columns(row)?;
        ends.as_ref()
            .map_or(true, |ends| !names_nodes(row, ends, rows))
            .then_some((place, ends))
    };
    let mut headers = rows.iter().enumerate().filter_map(named);
    let first = headers.next()?;
    let (place, ends) = if rows[first.0].is_comment {
        headers
            .next()
            .filter(|next| next.0 == first_data)
            .unwrap_or(first)
    } else {
        first
    };
    let layout = ends.map(|ends| {
        let could_be_link = |row: &&Row| {
            !row.is_comment
                && row.width() == rows[place].width()
                && ends.iter().all(|end| !row.cell(end.node).is_empty())
        };
        let warning = rows[..place].iter().find(could_be_link);
        Layout {
            separator,
            ends,
            header: Some(rows[place].clone()),
            body_at: rows[place].at + 1,
            warning: warning.map(|row| {
                Fault::at(
                    row.at,
                    "what stands above the header is taken for a title, not for links",
                )
            }),
        }
    });
    Some((rows[place].at, layout))
}

/// Whether what reads like a header is a link, as `node1,node2` is above `node2,node3`.
fn names_nodes(header: &Row, ends: &[EndColumns; 2], rows: &[Row]) -> bool {
    let names = ends.map(|end| squeezed(header.cell(end.node)));
    if names == ["source", "target"] || names == ["from", "to"] {
        return false;
    }
    // Names that differ in their last character belong to one series.
    let stem = |name: &str| name[..name.floor_char_boundary(name.len() - 1)].to_owned();
    let series = Some(stem(&names[0])).filter(|first| *first == stem(&names[1]));
    let is_alike = |name: String| {
        names.contains(&name) || series.as_ref().is_some_and(|stem| name.starts_with(stem))
    };
    let mut others = rows
        .iter()
        .filter(|row| !row.is_comment && !row.cells().eq(header.cells()))
        .peekable();
    others.peek().is_none()
        || others.any(|row| {
            ends.iter()
                .any(|end| is_alike(squeezed(row.cell(end.node))))
        })
}

/// Without a header that we know, the first two columns are the ends.
fn by_position(rows: &[Row], separator: Separator) -> Result<Layout, Fault> {
    let rows: Vec<&Row> = rows.iter().filter(|row| !row.is_comment).collect();
    let is_title = |row: &&&Row| row.cells().filter(|cell| !cell.is_empty()).count() < 2;
    let titles = if rows.iter().all(|row| is_title(&row)) {
        0
    } else {
        rows.iter().take_while(is_title).count()
    };
    let (titles, rows) = rows.split_at(titles);
    refuse_matrix(rows)?;
    let blank_columns = rows
        .iter()
        .map(|row| row.cells().take_while(|cell| cell.is_empty()).count())
        .min()
        .unwrap_or(0);
    let ends = [blank_columns, blank_columns + 1].map(|node| EndColumns {
        node,
        ..EndColumns::default()
    });
    let mut layout = Layout {
        separator,
        ends,
        header: None,
        body_at: 0,
        warning: None,
    };
    let Some((first, others)) = rows.split_first() else {
        return Ok(layout);
    };
    layout.body_at = first.at;
    if let Some(title) = titles
        .iter()
        .find(|title| !title.cell(0).starts_with("sep="))
    {
        layout.warning = Some(Fault::at(
            title.at,
            format!("{} is taken for a title", quoted(title.cell(0))),
        ));
    }
    let is_numeric = |rows: &[&Row], column| {
        !rows.is_empty() && rows.iter().all(|row| is_number(row.cell(column)))
    };
    let is_text = |row: &Row, column| !row.cell(column).is_empty() && !is_number(row.cell(column));
    let is_used = |name: &str| {
        others
            .iter()
            .any(|row| row.cells().any(|cell| cell == name))
    };
    let stands_apart = !others.is_empty()
        && ends
            .iter()
            .all(|end| is_text(first, end.node) && !is_used(first.cell(end.node)));
    if stands_apart
        && first
            .cells()
            .any(|cell| header::is_heading(cell) && squeezed(cell) != "weight")
    {
        return Err(Fault::at(
            first.at,
            "this header does not say which columns hold a link's ends; name them source and target",
        ));
    }
    let [source, target, third] = [0, 1, 2].map(|column| blank_columns + column);
    let body = if stands_apart { others } else { rows };
    if is_numeric(body, target)
        && body
            .iter()
            .all(|row| is_text(row, source) && is_text(row, third))
    {
        return Err(Fault::at(
            first.at,
            format!("the second column holds numbers between two columns of names; {ADD_HEADER}"),
        ));
    }
    if stands_apart
        && (source..first.width())
            .any(|column| is_text(first, column) && is_numeric(others, column))
    {
        let [source, target] = [source, target].map(|column| quoted(first.cell(column)));
        let cause = format!(
            "this is taken for a header, with links from {source} to {target}; if that is wrong, {ADD_HEADER}"
        );
        layout = Layout {
            header: Some((*first).clone()),
            body_at: first.at + 1,
            warning: Some(Fault::at(first.at, cause)),
            ..layout
        };
    }
    Ok(layout)
}

fn refuse_matrix(rows: &[&Row]) -> Result<(), Fault> {
    let size = rows.len();
    let is_symmetric = || (0..size).all(|a| (0..size).all(|b| rows[a].cell(b) == rows[b].cell(a)));
    let is_labelled =
        || rows[0].cell(0).is_empty() && (1..size).all(|a| rows[a].cell(0) == rows[0].cell(a));
    let has_empty_diagonal = || (0..size).all(|a| rows[a].cell(a).parse() == Ok(0.0));
    if size > 2
        && rows.iter().all(|row| row.width() == size)
        && (is_labelled() || is_symmetric() && has_empty_diagonal())
    {
        return Err(Fault::at(
            rows[0].at,
            "this is an adjacency matrix; give one link a row, under the header source,target",
        ));
    }
    Ok(())
}

pub(super) fn is_number(cell: &str) -> bool {
    cell.starts_with(|first: char| !first.is_alphabetic())
        && cell.replace(',', ".").parse::<f64>().is_ok()
}
