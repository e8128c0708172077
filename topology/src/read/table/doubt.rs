//! What in a table can be read in two ways. We take the likelier, and say so.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::layout::Layout;
use super::rows::{Row, Separator, is_number};
use crate::error::quoted;
use crate::read::Fault;
use crate::read::draft::Draft;

/// `#1,#2` is as likely a link as a comment.
pub(super) fn about_comment(row: &Row, layout: &Layout) -> Option<Fault> {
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
pub(super) fn about_width(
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
pub(super) fn about_first_link(row: &Row, layout: &Layout, draft: &mut Draft) -> Option<Fault> {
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

/// A table declares no nodes, so a name typed in two ways becomes two of them.
pub(super) fn about_spelling(draft: &Draft) -> Option<Fault> {
    // A table may have millions of plain numbers, and those are looked up and not collected.
    let mut names: Vec<_> = draft
        .names()
        .filter(|&(name, _)| name.contains(char::is_alphabetic) || plain_number(name).is_some())
        .collect();
    names.sort_unstable_by_key(|&(name, at)| (at, name));
    let mut spellings = HashMap::new();
    names.into_iter().find_map(|(name, at)| {
        let other = match plain_number(name) {
            Some(plain) => draft.has_node(plain).then_some(plain),
            None => spellings.insert(plain_spelling(name), name),
        }?;
        let cause = format!(
            "{} and {} are read as two nodes; if they are one, spell them alike",
            quoted(other),
            quoted(name)
        );
        Some(Fault::at(at, cause))
    })
}

/// A key that is equal for names that differ only in case, in the kind of space, or in how Unicode
/// writes a letter: macOS often stores é as e and an accent.
fn plain_spelling(name: &str) -> String {
    let lowercase = match name.is_ascii() {
        true => name.to_lowercase(),
        false => name.nfkc().collect::<String>().to_lowercase(),
    };
    lowercase.replace(char::is_whitespace, " ")
}

/// 7 for `07` or `7.0`, which is what a spreadsheet or a data frame makes of one column of two.
fn plain_number(name: &str) -> Option<&str> {
    let digits = name.strip_suffix(".0").unwrap_or(name);
    let is_whole = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let plain = match digits.trim_start_matches('0') {
        "" => "0",
        plain => plain,
    };
    (is_whole && plain != name).then_some(plain)
}
