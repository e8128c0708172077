//! Cutting a table into rows and cells.

use csv::{Reader, ReaderBuilder, StringRecord};

use crate::formula_guard::unguard;
use crate::limits::SAMPLE_ROWS;
use crate::read::{Fault, brackets, is_comment, offset_in};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    pub fn occurs_in(self, text: &str) -> bool {
        match self {
            Separator::Byte(byte) => text.as_bytes().contains(&byte),
            Separator::Spaces => text.contains(char::is_whitespace),
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Row {
    cells: StringRecord,
    width: usize,
    pub at: usize,
    pub is_comment: bool,
    /// It was written `a -> b`.
    pub is_directed: bool,
}

impl Row {
    /// A cell's text, which is empty beyond the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let written = self.cells.get(column).unwrap_or_default();
        let cell = written.trim();
        // After `, ` a quote means nothing in CSV, but it does to whoever typed it.
        let unquoted = cell
            .strip_prefix('"')
            .and_then(|cell| cell.strip_suffix('"'));
        unguard(
            unquoted
                .filter(|_| written.starts_with(' '))
                .unwrap_or(cell),
        )
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// The number of cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The row as the text has it, up to the end of its first line.
    pub fn line<'a>(&self, text: &'a str) -> &'a str {
        text[self.at..]
            .lines()
            .next()
            .unwrap_or_default()
            .trim_end()
    }

    /// Joins the cells that a separator within brackets has parted.
    fn close_brackets(&mut self, separator: char) {
        let (mut joined, mut cell, mut depth) = (StringRecord::new(), String::new(), 0);
        for part in &self.cells {
            cell.push_str(part);
            depth = 0.max(depth + brackets::balance(part));
            if depth > 0 {
                cell.push(separator);
            } else {
                joined.push_field(&cell);
                cell.clear();
            }
        }
        if depth == 0 {
            self.cells = joined;
        }
    }

    fn has_quote_cut_in_two(&self) -> bool {
        let is_cut = |cell: &str| {
            cell.trim()
                .strip_prefix('"')
                .is_some_and(|rest| !rest.ends_with('"'))
        };
        self.cells
            .iter()
            .any(|cell| cell.starts_with(' ') && is_cut(cell))
    }
}

pub(super) struct Rows<'a> {
    text: &'a str,
    separator: Separator,
    source: Source<'a>,
}

enum Source<'a> {
    Delimited(Box<Reader<&'a [u8]>>),
    /// A lone CR ends a row here, as it does for the CSV reader.
    Spaced(std::str::Split<'a, [char; 2]>),
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Rows<'a> {
        let source = match separator {
            Separator::Byte(byte) => Source::Delimited(Box::new(
                ReaderBuilder::new()
                    .delimiter(byte)
                    .has_headers(false)
                    .flexible(true)
                    .from_reader(text.as_bytes()),
            )),
            Separator::Spaces => Source::Spaced(text.split(['\n', '\r'])),
        };
        Rows {
            text,
            separator,
            source,
        }
    }

    /// Reads the next row that is not blank into `row`, and says whether there was one.
    pub fn next(&mut self, row: &mut Row) -> Result<bool, Fault> {
        while let Some(written) = self.cut(&mut row.cells)? {
            let written = written.trim();
            row.at = offset_in(self.text, written);
            row.is_comment = is_comment(written);
            match self.separator {
                Separator::Spaces => cut_at_spaces(written, row)?,
                Separator::Byte(_) if written.contains('"') => check_quotes(written, row)?,
                Separator::Byte(byte)
                    if byte != b'\t' && written.bytes().any(|it| brackets::step(it) > 0) =>
                {
                    row.close_brackets(byte.into());
                }
                Separator::Byte(_) => {}
            }
            let last = (0..row.cells.len()).rfind(|&column| !row.cell(column).is_empty());
            if let Some(last) = last {
                row.width = last + 1;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The next row as it is written. The CSV reader fills in its cells on the way.
    fn cut(&mut self, cells: &mut StringRecord) -> Result<Option<&'a str>, Fault> {
        match &mut self.source {
            Source::Spaced(lines) => Ok(lines.next()),
            Source::Delimited(reader) => {
                let start = reader.position().byte() as usize;
                let found = reader
                    .read_record(cells)
                    .map_err(|error| Fault::at(start, error.to_string()))?;
                Ok(found.then(|| &self.text[start..reader.position().byte() as usize]))
            }
        }
    }
}

/// The CSV reader never fails: it lets an open quote swallow the rows that follow.
fn check_quotes(written: &str, row: &Row) -> Result<(), Fault> {
    let is_open = written.matches('"').count() % 2 == 1;
    if is_open && row.cells.iter().any(|cell| cell.contains('\n')) {
        Err(Fault::at(row.at, "a quote in this row is never closed"))
    } else if !row.is_comment && row.has_quote_cut_in_two() {
        Err(Fault::at(
            row.at,
            "a space before a quote keeps it from opening a cell; remove the space",
        ))
    } else {
        Ok(())
    }
}

/// Cells end at spaces outside quotes and brackets. A comment or NetworkX's `{'weight': 4}` ends the row.
fn cut_at_spaces(line: &str, row: &mut Row) -> Result<(), Fault> {
    row.cells.clear();
    row.is_directed = false;
    let mut rest = if row.is_comment {
        line.trim_start_matches(['#', '%', '/']).trim_start()
    } else {
        line
    };
    let mut are_brackets_sound = true;
    while let Some(first) = rest.bytes().next() {
        let (cell, after) = match first {
            // A link needs its second end, so `a #b` has no comment.
            b'#' if row.cells.len() != 1
                || rest[1..].starts_with([' ', '\t', '#'])
                || rest == "#" =>
            {
                break;
            }
            b'{' if row.cells.len() >= 2 => break,
            b'"' if !row.is_comment => rest[1..]
                .split_once('"')
                .ok_or_else(|| Fault::at(row.at, "a quote in this row is never closed"))?,
            _ => {
                let length = are_brackets_sound.then(|| length_of_word(rest)).flatten();
                are_brackets_sound = length.is_some();
                rest.split_at(
                    length
                        .or_else(|| rest.find(char::is_whitespace))
                        .unwrap_or(rest.len()),
                )
            }
        };
        rest = after.trim_start();
        if row.cells.len() == 1 && ["--", "-", "<->", "->"].contains(&cell) && !rest.is_empty() {
            row.is_directed = cell == "->";
        } else {
            row.cells.push_field(cell);
        }
    }
    Ok(())
}

/// Up to the first space outside brackets, unless a bracket stays open.
fn length_of_word(text: &str) -> Option<usize> {
    let mut depth = 0;
    let end = text.find(|character: char| {
        depth += u8::try_from(character).map_or(0, brackets::step);
        depth <= 0 && character.is_whitespace()
    });
    end.or((depth <= 0).then_some(text.len()))
}

/// A broken row ends the sample. It is reported when the whole table is read.
pub(super) fn first_rows(sample: &str, separator: Separator) -> Vec<Row> {
    let (mut rows, mut row) = (Rows::new(sample, separator), Row::default());
    std::iter::from_fn(|| rows.next(&mut row).ok()?.then(|| row.clone()))
        .take(SAMPLE_ROWS)
        .collect()
}

/// With a decimal point or a decimal comma. `inf` and `NaN` are names.
pub(super) fn is_number(cell: &str) -> bool {
    cell.starts_with(|first: char| !first.is_alphabetic())
        && cell.replace(',', ".").parse::<f64>().is_ok()
}
