//! The files that came with a question, in place of an operating system.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    io::{self, ErrorKind},
    path::Path,
    sync::Arc,
};

use anyhow::{Result, bail};
use rdv_agent_runtime::host::is_named_as_script;
use rdv_flags::{Host, Place};
use rdv_topology::LoadOptions;

use crate::limits::SEARCH_BYTES;

thread_local! {
    static FILES: RefCell<Arc<BTreeMap<String, Vec<u8>>>> = RefCell::default();
    static WARNINGS: RefCell<Vec<String>> = RefCell::default();
}

pub struct Page;

impl Page {
    pub fn open(lengths: Vec<(String, usize)>, mut contents: &[u8]) {
        rdv_flags::set_host(&Page);
        let file = |(name, length)| {
            (
                name,
                contents.split_off(..length).unwrap_or_default().to_vec(),
            )
        };
        FILES.set(Arc::new(lengths.into_iter().map(file).collect()));
    }

    /// Forgets the files, and gives the warnings.
    pub fn close() -> Vec<String> {
        FILES.take();
        WARNINGS.take()
    }
}

impl Host for Page {
    fn read(&self, path: &Path, bytes: usize) -> io::Result<Vec<u8>> {
        FILES.with_borrow(|files| {
            let file = files
                .get(&*path.to_string_lossy())
                .ok_or(ErrorKind::NotFound)?;
            Ok(file[..bytes.min(file.len())].to_vec())
        })
    }

    fn place_of(&self, topology: &str) -> Place {
        match FILES.with_borrow(|files| files.contains_key(topology)) {
            true => Place::File(None),
            false => Place::Nothing,
        }
    }

    fn load_options(&self, _: &str) -> LoadOptions {
        let mut options = LoadOptions::default();
        options.files = Some(FILES.with_borrow(Arc::clone));
        options
    }

    fn needs_child(&self, name: &str) -> bool {
        let is_program = self.read(name.as_ref(), 2).is_ok_and(|it| it == b"#!");
        name.to_ascii_lowercase().ends_with(".py")
            || is_program && !is_named_as_script(name.as_ref())
    }

    fn install(&self, name: &str) -> Result<String> {
        bail!(
            "{name} needs a child process, which the playground lacks; write it in Rhai, or install rdv"
        )
    }

    fn search_bytes(&self) -> u64 {
        SEARCH_BYTES
    }

    fn warn(&self, warnings: &[String]) {
        WARNINGS.with_borrow_mut(|given| {
            for warning in warnings {
                if !given.contains(warning) {
                    given.push(warning.clone());
                }
            }
        });
    }
}
