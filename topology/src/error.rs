//! Why there is no graph.

use crate::limits::{EXCERPT_CHARS, MAX_LINKS, MAX_NODES};

/// Why a graph could not be generated, read or built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TopologyError {
    /// A generator's arguments are malformed or describe no graph.
    #[error("cannot generate {spec}: {cause}")]
    Generator {
        /// The generator as it was given.
        spec: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A file could not be opened or read.
    #[error("cannot read {file}: {cause}")]
    Unreadable {
        /// The file's name.
        file: String,
        /// What went wrong.
        cause: String,
    },
    /// A file's content is broken or ambiguous.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    Malformed {
        /// The file's name.
        file: String,
        /// The line at fault, counted from 1, where a single one is.
        line: Option<usize>,
        /// What is wrong there.
        cause: String,
    },
    /// The nodes and ports do not form a port-labelled graph.
    #[error("{0}")]
    Invalid(String),
    /// There are more nodes than [`MAX_NODES`].
    #[error("the graph has more nodes than the limit of {MAX_NODES}")]
    TooManyNodes,
    /// There are more links than [`MAX_LINKS`].
    #[error("the graph has more links than the limit of {MAX_LINKS}")]
    TooManyLinks,
}

/// Refuses a graph of this size before anything is allocated for it.
pub(crate) fn check_size(nodes: usize, links: usize) -> Result<(), TopologyError> {
    if nodes > MAX_NODES {
        Err(TopologyError::TooManyNodes)
    } else if links > MAX_LINKS {
        Err(TopologyError::TooManyLinks)
    } else if nodes == 0 {
        Err(TopologyError::Invalid("the graph has no nodes".into()))
    } else {
        Ok(())
    }
}

/// The user's text for a message: in quotes, short, and without control characters.
pub(crate) fn quoted(text: &str) -> String {
    let mut shown = String::from('"');
    for (place, character) in text.chars().enumerate() {
        if place == EXCERPT_CHARS {
            shown.push_str("...");
            break;
        } else if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown + "\""
}
