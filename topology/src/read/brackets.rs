//! Brackets, within which a separator is a part of a name: NetworkX calls a node `(0, 1)`.

/// How a byte changes the number of open brackets.
pub(super) fn step(byte: u8) -> isize {
    match byte {
        b'(' | b'[' | b'{' => 1,
        b')' | b']' | b'}' => -1,
        _ => 0,
    }
}

/// How many more brackets the text opens than it closes.
pub(super) fn balance(text: &str) -> isize {
    text.bytes().map(step).sum()
}

/// Cuts the text at each of these ASCII characters that stands outside brackets and double quotes.
pub(super) fn split<'a>(text: &'a str, separators: &'a str) -> impl Iterator<Item = &'a str> {
    let (mut depth, mut is_quoted) = (0, false);
    text.split(move |character: char| {
        is_quoted ^= character == '"';
        if !is_quoted {
            depth = 0.max(depth + u8::try_from(character).map_or(0, step));
        }
        !is_quoted && depth == 0 && separators.contains(character)
    })
}
