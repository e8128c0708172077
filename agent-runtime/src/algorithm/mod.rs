//! The built-in algorithms. Each is one file that implements [`Rule`].

mod cheap;
mod fast;
mod lean;
mod relabel;
mod schedule;
mod scheme;
mod words;

use std::{fmt, str::FromStr};

pub use schedule::Schedule;
pub(crate) use scheme::SchedulePosition;
pub use scheme::{Block, Scheme};

use crate::{
    AlgorithmError, Label,
    limits::{MAX_LABEL, MAX_WEIGHT},
};

/// A built-in algorithm, as `--algorithm` names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Fewest moves; time grows with the label.
    Cheap,
    /// Time and moves grow with the label's logarithm.
    #[default]
    Fast,
    /// Fast on words with exactly this many ones: the paper's FastWithRelabeling.
    Relabel(u32),
    /// Words with at most this many ones, by default ⌈log₂ L⌉, and no prefix code.
    Lean(Option<u32>),
}

/// How agents start. It selects the variant of an algorithm, and its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Timing {
    /// With any delay, lying at their nodes until they wake.
    Dormant,
    /// All in the same round.
    Simultaneous,
    /// With any delay, absent until they wake.
    Parachute,
}

/// What is proven for two agents with any labels of the label space, in units of E.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guarantee {
    /// They meet within this many times E rounds,
    pub time: u128,
    /// and this many times E moves.
    pub cost: u128,
}

/// An algorithm for one label space. docs/research.md proves each guarantee.
trait Rule: fmt::Debug + Send + Sync {
    /// Called only if `longest` fits in a `u64`.
    fn schedule(&self, label: Label, timing: Timing) -> Schedule;

    /// The blocks in the longest schedule of any label.
    fn longest(&self, timing: Timing) -> u128;

    /// `None` if the agents may fail to meet.
    fn guarantee(&self, timing: Timing) -> Option<Guarantee>;

    /// Whether an agent starts over at the end of its schedule, instead of halting.
    fn repeats(&self, _timing: Timing) -> bool {
        false
    }
}

impl Algorithm {
    /// Every algorithm worth considering for `labels`. A W is left out if a smaller one is as
    /// fast, since that is also cheaper.
    pub fn candidates(labels: u64) -> Vec<Algorithm> {
        let labels = labels.clamp(2, MAX_LABEL);
        let relabel = words::useful_weights(words::Ones::Exactly, labels).map(Algorithm::Relabel);
        let lean = words::useful_weights(words::Ones::AtMost, labels).map(Some);
        [Algorithm::Cheap, Algorithm::Fast]
            .into_iter()
            .chain(relabel)
            .chain(lean.map(Algorithm::Lean))
            .collect()
    }

    /// The algorithm with its defaults filled in, and its rule.
    fn resolve(self, labels: u64) -> Result<(Algorithm, Box<dyn Rule>), AlgorithmError> {
        Ok(match self.checked()? {
            Algorithm::Cheap => (self, Box::new(cheap::Cheap { labels })),
            Algorithm::Fast => (self, Box::new(fast::Fast { labels })),
            Algorithm::Relabel(weight) => (self, Box::new(relabel::Relabel::new(weight, labels))),
            Algorithm::Lean(weight) => {
                let weight = weight.unwrap_or((labels - 1).ilog2() + 1);
                let rule = lean::Lean::new(weight, labels);
                (Algorithm::Lean(Some(weight)), Box::new(rule))
            }
        })
    }

    fn checked(self) -> Result<Algorithm, AlgorithmError> {
        match self {
            Algorithm::Relabel(weight) | Algorithm::Lean(Some(weight))
                if !(1..=MAX_WEIGHT).contains(&weight) =>
            {
                Err(AlgorithmError::Weight(self.to_string()))
            }
            _ => Ok(self),
        }
    }
}

impl FromStr for Algorithm {
    type Err = AlgorithmError;

    fn from_str(text: &str) -> Result<Algorithm, AlgorithmError> {
        let bad_weight = || AlgorithmError::Weight(text.to_owned());
        let weight = |digits: &str| digits.parse().map_err(|_| bad_weight());
        let algorithm = match (text, text.split_once(':')) {
            ("cheap", _) => Algorithm::Cheap,
            ("fast", _) => Algorithm::Fast,
            ("lean", _) => Algorithm::Lean(None),
            ("relabel", _) => return Err(bad_weight()),
            (_, Some(("relabel", digits))) => Algorithm::Relabel(weight(digits)?),
            (_, Some(("lean", digits))) => Algorithm::Lean(Some(weight(digits)?)),
            _ => return Err(AlgorithmError::Unknown(text.to_owned())),
        };
        algorithm.checked()
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Algorithm::Cheap => f.pad("cheap"),
            Algorithm::Fast => f.pad("fast"),
            Algorithm::Relabel(weight) => f.pad(&format!("relabel:{weight}")),
            Algorithm::Lean(None) => f.pad("lean"),
            Algorithm::Lean(Some(weight)) => f.pad(&format!("lean:{weight}")),
        }
    }
}
