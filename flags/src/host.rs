//! What the flags need of the place where they are given.

use std::{io, path::Path, sync::OnceLock};

use anyhow::Result;
use rdv_topology::LoadOptions;

static HOST: OnceLock<&dyn Host> = OnceLock::new();

/// An operating system, or a page in a browser.
pub trait Host: Sync {
    /// At most the first `bytes` of a file.
    fn read(&self, path: &Path, bytes: usize) -> io::Result<Vec<u8>>;

    fn place_of(&self, topology: &str) -> Place;

    /// How to load this topology, before the flags are added.
    fn load_options(&self, topology: &str) -> LoadOptions;

    /// Whether the file is an agent or a judge that needs a child process.
    fn needs_child(&self, name: &str) -> bool;

    /// Lets this process run such a file, and returns the name that a request has for it.
    fn install(&self, name: &str) -> Result<String>;

    /// The default of `--max-memory`.
    fn search_bytes(&self) -> u64;

    /// Shows those that it has not yet shown.
    fn warn(&self, warnings: &[String]);
}

/// What a topology's name stands for.
pub enum Place {
    /// It may be a generator.
    Nothing,
    /// It can be read only once.
    Stream,
    /// With its path from any folder, if it has one.
    File(Option<String>),
}

/// A process has one host, which it sets before it uses any flag.
pub fn set_host(host: &'static dyn Host) {
    HOST.get_or_init(|| host);
}

pub(crate) fn host() -> &'static dyn Host {
    *HOST.get().expect("the host is set first")
}
