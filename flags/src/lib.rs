//! The flags of a run and of a check, and the requests that they make.
//!
//! The binary and the playground are to understand the same words, so this crate must never know a
//! file system or a terminal: it asks its [`Host`]. Its errors are only for users to read. It is not
//! a stable interface.

// Comments on arguments are their help text, where brackets mark what is optional.
#![allow(rustdoc::broken_intra_doc_links)]
#![allow(missing_docs, reason = "clap would take a comment for help text")]

pub mod agents;
pub mod check;
mod host;
pub mod input_file;
pub mod interaction;
pub mod model;
pub mod request;
mod run;
mod schedule;
pub mod topology;

pub use host::{Host, Place, set_host};
pub use run::RunFlags;

/// For a caller who has no terminal to show the usage on.
pub fn without_usage(error: clap::Error) -> anyhow::Error {
    let text = error.to_string();
    let message = text.split("\n\nUsage:").next().unwrap_or_default();
    anyhow::anyhow!("{}", message.trim_start_matches("error: ").trim_end())
}
