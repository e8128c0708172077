//! From what a user names to a graph.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::error::TopologyError;
use crate::format::Format;
use crate::generate::{GENERATORS, generate};
use crate::graph::Graph;
use crate::limits::MAX_FILE_BYTES;
use crate::read::read;

/// How to load a topology. Start from the default and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The file's format, if it is not to be detected.
    pub format: Option<Format>,
    /// Give the links their ports in file order, whatever ports the file names.
    pub ignore_ports: bool,
    /// Renumber every node's ports with this seed.
    pub shuffle_ports: Option<u64>,
}

/// A graph, and what its user should be told about how it was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The graph.
    pub graph: Graph,
    /// One sentence each.
    pub warnings: Vec<String>,
}

/// Loads a topology from a generator such as `ring:8`, from a file, or for `-` from standard input.
pub fn load(source: &str, options: &LoadOptions) -> Result<Loaded, TopologyError> {
    match generate(source) {
        Some(Ok(graph)) => {
            return Ok(shuffled(
                Loaded {
                    graph,
                    warnings: Vec::new(),
                },
                options,
            ));
        }
        Some(Err(error)) if !Path::new(source).is_file() => return Err(error),
        _ => {}
    }
    let (file, bytes) = match source {
        "-" => ("standard input", read_to_limit(io::stdin().lock(), 0)),
        path => (path, read_file(path)),
    };
    let bytes = bytes.map_err(|error| TopologyError::Unreadable {
        file: file.to_owned(),
        cause: explain(source, &error),
    })?;
    load_bytes(&bytes, file, options)
}

/// Loads a topology from a file's content. `file` names it in messages, and is never opened.
pub fn load_bytes(
    bytes: &[u8],
    file: &str,
    options: &LoadOptions,
) -> Result<Loaded, TopologyError> {
    Ok(shuffled(read(bytes, file, options)?, options))
}

fn shuffled(mut loaded: Loaded, options: &LoadOptions) -> Loaded {
    if let Some(seed) = options.shuffle_ports {
        loaded.graph = loaded.graph.shuffle_ports(seed);
    }
    loaded
}

fn read_file(path: &str) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    read_to_limit(file, size)
}

/// A pipe has no size to ask for, so the limit is checked both before and after.
fn read_to_limit(input: impl Read, known_size: u64) -> io::Result<Vec<u8>> {
    if known_size <= MAX_FILE_BYTES {
        let mut bytes = Vec::with_capacity(known_size as usize);
        if input.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 <= MAX_FILE_BYTES {
            return Ok(bytes);
        }
    }
    Err(io::Error::other(format!(
        "it is larger than the limit of {} GiB",
        MAX_FILE_BYTES >> 30
    )))
}

fn explain(source: &str, error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound if source.contains(['.', '/']) => "there is no such file".into(),
        io::ErrorKind::NotFound => {
            let forms = GENERATORS.map(|(_, form, _)| form).join(", ");
            format!("there is no such file, and it is none of the generators {forms}")
        }
        io::ErrorKind::IsADirectory => "it is a directory; name a file in it".into(),
        _ => error.to_string(),
    }
}
