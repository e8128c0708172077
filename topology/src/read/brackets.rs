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
    let mut nesting = Nesting::default();
    text.split(move |character: char| {
        let is_outside = u8::try_from(character).is_ok_and(|byte| nesting.is_outside(byte));
        is_outside && separators.contains(character)
    })
}

/// Follows brackets and double quotes through a text.
#[derive(Default)]
pub(super) struct Nesting {
    depth: isize,
    is_quoted: bool,
}

impl Nesting {
    /// Takes the next byte, and tells whether all brackets and quotes are closed after it.
    pub fn is_outside(&mut self, byte: u8) -> bool {
        self.is_quoted ^= byte == b'"';
        if !self.is_quoted {
            self.depth = 0.max(self.depth + step(byte));
        }
        !self.is_quoted && self.depth == 0
    }
}
