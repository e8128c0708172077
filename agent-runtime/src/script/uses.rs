//! Which parts of the interacting model a script may use, judged by the words in its text.
//!
//! A script that uses none runs as it does in every release. A wrong yes, as for a word in a
//! comment, costs only a daemon that is up to date.

use rhai::AST;

/// What a script may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uses {
    /// `view.others`.
    pub others: bool,
    /// `view.board`.
    pub board: bool,
    /// `read`.
    pub readings: bool,
    /// `random`.
    pub coins: bool,
    /// `listen`, `write` or `explore(k)`.
    pub calls: bool,
}

impl Uses {
    pub(crate) const ALL: Uses = Uses {
        others: true,
        board: true,
        readings: true,
        coins: true,
        calls: true,
    };

    pub(super) fn of(source: &str, ast: &AST) -> Uses {
        let field = |name| {
            places(source, name).any(|(before, _)| {
                let owner = before.strip_suffix('.').map(str::trim_end);
                is_quoted(before)
                    || owner.is_some_and(|owner| {
                        places(owner, "this").all(|(_, after)| !after.is_empty())
                    })
            })
        };
        let is_own = |name, count| {
            ast.iter_functions()
                .any(|it| it.name == name && it.params.len() == count)
        };
        let call = |name, counts: &[usize]| {
            !counts.iter().all(|count| is_own(name, *count))
                && places(source, name)
                    .any(|(before, after)| is_quoted(before) || after.starts_with(['(', '!', '/']))
        };
        let in_parts = places(source, "explore").any(|(before, after)| {
            let arguments = after.strip_prefix('(').map(str::trim_start);
            is_quoted(before)
                || arguments.is_some_and(|it| before.ends_with('.') || !it.starts_with(')'))
        });
        Uses {
            others: field("others"),
            board: field("board"),
            readings: call("read", &[1]),
            coins: call("random", &[1]),
            calls: call("listen", &[0, 1]) || call("write", &[2]) || in_parts,
        }
    }

    pub(crate) fn with(self, other: Uses) -> Uses {
        Uses {
            others: self.others || other.others,
            board: self.board || other.board,
            readings: self.readings || other.readings,
            coins: self.coins || other.coins,
            calls: self.calls || other.calls,
        }
    }
}

/// The text before and after each place where `word` stands by itself, less the spaces next to it.
fn places<'a>(text: &'a str, word: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    text.match_indices(word)
        .map(|(at, _)| (&text[..at], &text[at + word.len()..]))
        .filter(move |(before, after)| {
            !before.ends_with(is_letter) && !after.starts_with(is_letter)
        })
        .map(|(before, after)| (before.trim_end(), after.trim_start()))
}

/// As in `view["others"]` and `Fn("random")`.
fn is_quoted(before: &str) -> bool {
    let opening = before.strip_suffix(['"', '`']).map(str::trim_end);
    opening.is_some_and(|it| it.ends_with('[') || it.ends_with("Fn("))
}
