//! What people and Python put in JSON files although it is not JSON.

use crate::read::string_length;

/// The text with comments blanked out, and with `{}`, which names nothing, for each `NaN` and
/// `Infinity`. Everything else keeps its offset.
pub(super) fn to_strict(text: &str) -> String {
    let mut strict = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let not_a_number = ["NaN", "Infinity", "-Infinity"]
            .into_iter()
            .find(|word| rest.starts_with(word));
        let length = if let Some(word) = not_a_number {
            strict.push_str(&format!("{:1$}", "{}", word.len()));
            word.len()
        } else if let Some(length) = comment_length(rest) {
            strict.extend(
                rest.bytes()
                    .take(length)
                    .map(|byte| if byte == b'\n' { '\n' } else { ' ' }),
            );
            length
        } else {
            let length = if first == '"' {
                string_length(rest).unwrap_or(rest.len())
            } else {
                first.len_utf8()
            };
            strict.push_str(&rest[..length]);
            length
        };
        rest = &rest[length..];
    }
    strict
}

fn comment_length(rest: &str) -> Option<usize> {
    if rest.starts_with("//") || rest.starts_with('#') {
        return Some(rest.find('\n').unwrap_or(rest.len()));
    }
    let inside = rest.strip_prefix("/*")?;
    Some(
        inside
            .find("*/")
            .map_or(rest.len(), |length| length + "/**/".len()),
    )
}
