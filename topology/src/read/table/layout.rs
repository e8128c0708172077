//! Telling from a table's first rows how to read it: separator, title, header and columns.

use super::header::{self, EndColumns, squeezed};
use super::headless;
use super::rows::{Row, Rows, Separator, is_comment, is_number};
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
        // The earliest header wins, since a later one may be text within a cell.
        match separators
            .iter()
            .filter_map(with_header)
            .min_by_key(|&(header_at, _)| header_at)
        {
            Some((_, layout)) => layout,
            None => headless::layout(&first_rows(sample, separators[0]), separators[0]),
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
