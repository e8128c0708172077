//! Character references such as `&amp;`, `&uuml;` and `&#232;`.

use std::borrow::Cow;

/// The longest that HTML has, with its `&` and `;`.
const LONGEST_REFERENCE: usize = 33;

/// Resolves the references, once. An `&` that begins none stands for itself.
pub(super) fn resolve(text: &str) -> Cow<'_, str> {
    if !text.contains('&') {
        return text.into();
    }
    let mut resolved = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find('&') {
        resolved.push_str(&rest[..start]);
        rest = &rest[start..];
        let before_end = rest
            .bytes()
            .skip(1)
            .take(LONGEST_REFERENCE)
            .position(|byte| byte == b';' || byte == b'&');
        let length = before_end
            .filter(|before| rest.as_bytes()[before + 1] == b';')
            .map_or(1, |before| before + 2);
        let (reference, after) = rest.split_at(length);
        match numbered(reference) {
            Some(character) => resolved.push(character),
            None => resolved.push_str(&html_escape::decode_html_entities(reference)),
        }
        rest = after;
    }
    (resolved + rest).into()
}

/// Unlike HTML, this allows control characters, which our writers spell so.
fn numbered(reference: &str) -> Option<char> {
    let digits = reference.strip_prefix("&#")?.strip_suffix(';')?;
    let number = match digits.strip_prefix(['x', 'X']) {
        Some(hexadecimal) => u32::from_str_radix(hexadecimal, 16),
        None => digits.parse(),
    };
    char::from_u32(number.ok()?)
}
