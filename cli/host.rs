//! The operating system, as the flags see it.

use std::{
    fs::{self, File},
    io::{self, IsTerminal, Read},
    path::Path,
};

use anyhow::{Error, Result};
use rdv_agent_runtime::host::AgentFile;
use rdv_flags::{Host, Place};
use rdv_topology::LoadOptions;

use crate::{check::memory, terminal};

pub struct System;

impl Host for System {
    fn read(&self, path: &Path, bytes: usize) -> io::Result<Vec<u8>> {
        let mut start = Vec::new();
        File::open(path)?
            .take(bytes as u64)
            .read_to_end(&mut start)?;
        Ok(start)
    }

    fn place_of(&self, topology: &str) -> Place {
        let path = Path::new(topology);
        if topology != "-" && !path.exists() {
            Place::Nothing
        } else if topology != "-" && path.is_file() && !topology.starts_with("/dev/") {
            Place::File(
                fs::canonicalize(path)
                    .ok()
                    .map(|it| it.display().to_string()),
            )
        } else {
            Place::Stream
        }
    }

    fn load_options(&self, topology: &str) -> LoadOptions {
        if topology == "-" && io::stdin().is_terminal() {
            terminal::note("reading the topology from the terminal; end it with Ctrl-D");
        }
        LoadOptions::default()
    }

    fn needs_child(&self, name: &str) -> bool {
        AgentFile::is_one(name.as_ref())
    }

    fn install(&self, name: &str) -> Result<String> {
        let file = AgentFile::read(name.as_ref()).map_err(Error::msg)?;
        let named = file.name.to_string();
        file.install(true);
        Ok(named)
    }

    fn search_bytes(&self) -> u64 {
        memory::default_limit()
    }

    fn warn(&self, warnings: &[String]) {
        terminal::warn(warnings);
    }
}
