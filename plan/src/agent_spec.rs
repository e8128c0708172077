//! An agent as a user writes it.

use std::{fmt, str::FromStr};

use rdv_agent_runtime::limits::MAX_LABEL;

use crate::ParseError;

/// `LABEL@NODE[+DELAY]`.
///
/// The first `@` ends the label, and a last `+` with only digits after it begins the delay. So a
/// node's name may hold both; one that itself ends like a delay is written with `+0` after it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AgentSpec {
    /// The agent's label.
    pub label: u64,
    /// The name or display label of its start node.
    pub node: String,
    /// The round at which it wakes. Its first action is in the next.
    pub delay: u64,
}

impl FromStr for AgentSpec {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<AgentSpec, ParseError> {
        let malformed = || ParseError::Agent(text.to_owned());
        let (label, rest) = text.split_once('@').ok_or_else(malformed)?;
        let (node, delay) = split_delay(rest).unwrap_or((rest, "0"));
        if node.is_empty() {
            return Err(malformed());
        }
        let label = label.parse().ok();
        Ok(AgentSpec {
            label: (label.filter(|label| (1..=MAX_LABEL).contains(label)))
                .ok_or_else(|| ParseError::Label(text.to_owned()))?,
            node: node.to_owned(),
            delay: (delay.parse()).map_err(|_| ParseError::Delay(text.to_owned()))?,
        })
    }
}

impl fmt::Display for AgentSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let AgentSpec { label, node, delay } = self;
        if *delay > 0 || split_delay(node).is_some() {
            f.pad(&format!("{label}@{node}+{delay}"))
        } else {
            f.pad(&format!("{label}@{node}"))
        }
    }
}

fn split_delay(text: &str) -> Option<(&str, &str)> {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    text.rsplit_once('+').filter(|(_, delay)| is_number(delay))
}
