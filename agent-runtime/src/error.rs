//! What can go wrong with an agent.

use thiserror::Error;

use crate::{
    Algorithm,
    limits::{MAX_LABEL, MAX_WEIGHT},
};

/// Why an agent could not take its step, or a script does not compile. For a script it begins
/// with the file and line.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[error("{0}")]
pub struct Failure(Box<str>);

impl Failure {
    #[cold]
    pub(crate) fn new(cause: impl Into<Box<str>>) -> Failure {
        Failure(cause.into())
    }
}

/// Why some bytes or parts do not make a program or an agent.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The bytes are not the expected protobuf message.
    #[error("malformed agent: {0}")]
    Protobuf(#[from] prost::DecodeError),
    /// The parts contradict each other.
    #[error("malformed agent: {0}")]
    Inconsistent(&'static str),
    /// The built-in algorithm is unknown, or does not fit its settings.
    #[error(transparent)]
    Algorithm(#[from] AlgorithmError),
    /// The script does not compile.
    #[error(transparent)]
    Script(#[from] Failure),
    /// The program stands for Rust code, which stays in the process that has it.
    #[error("{0} is written in Rust and cannot travel to a daemon; write it as a script")]
    Custom(String),
}

/// Why a built-in algorithm cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum AlgorithmError {
    /// No algorithm has this name.
    #[error(
        "no algorithm {0:?}; choose cheap, fast, relabel:W, lean[:W], a FILE.rhai or a FILE.py"
    )]
    Unknown(String),
    /// The W of this name is missing or out of range.
    #[error("{0:?} needs a weight W from 1 to {MAX_WEIGHT}, as in relabel:2 or lean:3")]
    Weight(String),
    /// The label space is out of range.
    #[error("--labels must be from 2 to {MAX_LABEL}, not {0}")]
    Labels(u64),
    /// The algorithm can fail when agents are absent until they wake.
    #[error(
        "{0} can miss an agent that appears late, so it is refused with --parachute and --open; \
         use cheap, fast or relabel:W"
    )]
    Parachute(Algorithm),
    /// A schedule has more blocks than a run has rounds.
    #[error(
        "the time bound of {0} for {1} labels overflows a 64-bit round number; \
         use smaller labels or --algorithm fast"
    )]
    TooLong(Algorithm, u64),
}
