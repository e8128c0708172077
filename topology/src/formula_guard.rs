//! Keeps a cell of a table what it was: text, with all its characters.
//!
//! A spreadsheet runs a cell that begins with `=`, `+`, `-` or `@`, and our reader trims spaces.
//! An apostrophe in front stops both, and one more behind keeps the spaces at the end. Only such
//! apostrophes are taken off again, so `'t Zand` stays as it is.

use std::borrow::Cow;

/// The text as a cell that no spreadsheet runs.
pub fn guard(text: &str) -> Cow<'_, str> {
    if needs_guard_behind(text) {
        format!("'{text}'").into()
    } else if needs_guard_in_front(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub(crate) fn unguard(cell: &str) -> &str {
    let Some(rest) = cell.strip_prefix('\'') else {
        return cell;
    };
    match rest.strip_suffix('\'') {
        Some(inner) if needs_guard_behind(inner) => inner,
        _ if needs_guard_in_front(rest) => rest,
        _ => cell,
    }
}

fn needs_guard_in_front(text: &str) -> bool {
    // Spreadsheets for East Asian languages take the full-width signs for the same.
    let is_risky = |first: char| first.is_whitespace() || "=+-@＝＋－＠".contains(first);
    text.trim_start_matches('\'').starts_with(is_risky)
}

fn needs_guard_behind(text: &str) -> bool {
    text.trim_end_matches('\'').ends_with(char::is_whitespace)
}
