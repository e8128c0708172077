//! Commands that people can paste into a shell.

/// `rdv` and these arguments, each quoted if it needs to be.
pub fn command(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    words.into_iter().fold("rdv".to_owned(), |command, word| {
        format!("{command} {}", quote(word.as_ref()))
    })
}

/// A word, quoted if it needs to be.
pub fn quote(word: &str) -> String {
    if !word.is_empty()
        && word
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "@+:-_./,=".contains(c))
    {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

#[test]
fn words_that_a_shell_would_change_are_quoted() {
    assert_eq!(
        command(["run", "5@0+4", "1@New York", "it's $x", ""]),
        r"rdv run 5@0+4 '1@New York' 'it'\''s $x' ''"
    );
}
