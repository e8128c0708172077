//! From what a user names to a graph.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::error::{TopologyError, quoted};
use crate::family::Family;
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
    /// Take only this one of several graphs, counted from 0.
    pub graph: Option<usize>,
    /// Files by name, in place of the file system and standard input.
    #[doc(hidden)]
    pub files: Option<Arc<BTreeMap<String, Vec<u8>>>>,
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

/// How many graphs the caller can take.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    One,
    Any,
}

impl Wanted {
    /// What to do about it, if `family` has too many.
    pub fn objection(self, family: &Family, options: &LoadOptions) -> Option<String> {
        let count = family.count();
        (self == Wanted::One && count > 1 && options.graph.is_none()).then(|| {
            format!(
                "pick one of the {count} graphs with --graph INDEX, from 0 to {}; only `rdv check` takes them all",
                count - 1
            )
        })
    }
}

/// Loads a topology from a generator such as `ring:8`, from a file, or for `-` from standard input.
pub fn load(source: &str, options: &LoadOptions) -> Result<Loaded, TopologyError> {
    load_wanted(source, options, Wanted::One).map(only_graph)
}

/// Like [`load`], but also takes `all:N`, and many graphs in graph6 or sparse6. Gives the graphs
/// and the warnings.
pub fn load_family(
    source: &str,
    options: &LoadOptions,
) -> Result<(Family, Vec<String>), TopologyError> {
    load_wanted(source, options, Wanted::Any)
}

/// Loads a topology from a file's content. `file` names it in messages, and is never opened.
pub fn load_bytes(
    bytes: &[u8],
    file: &str,
    options: &LoadOptions,
) -> Result<Loaded, TopologyError> {
    let (family, warnings) = read(bytes, file, options, Wanted::One)?;
    Ok(only_graph((chosen(family, file, options)?, warnings)))
}

fn load_wanted(
    source: &str,
    options: &LoadOptions,
    wanted: Wanted,
) -> Result<(Family, Vec<String>), TopologyError> {
    let is_file = || match &options.files {
        Some(files) => files.contains_key(source),
        None => Path::new(source).is_file(),
    };
    match generate(source) {
        Some(Ok(family)) => {
            if let Some(cause) = wanted.objection(&family, options) {
                let spec = quoted(source);
                return Err(TopologyError::Generator { spec, cause });
            }
            return Ok((chosen(family, source, options)?, Vec::new()));
        }
        Some(Err(error)) if !is_file() => return Err(error),
        _ => {}
    }
    let (file, bytes) = match (source, &options.files) {
        (name, Some(files)) => (
            name,
            files
                .get(name)
                .map(Cow::from)
                .ok_or(io::ErrorKind::NotFound.into()),
        ),
        ("-", None) => (
            "standard input",
            read_to_limit(io::stdin().lock(), 0).map(Cow::from),
        ),
        (path, None) => (path, read_file(path).map(Cow::from)),
    };
    let bytes = bytes.map_err(|error| TopologyError::Unreadable {
        file: file.to_owned(),
        cause: explain(source, &error),
    })?;
    let (family, warnings) = read(&bytes, file, options, wanted)?;
    Ok((chosen(family, file, options)?, warnings))
}

/// The graphs that the options ask for, with the ports that they ask for.
fn chosen(family: Family, source: &str, options: &LoadOptions) -> Result<Family, TopologyError> {
    let family = match options.graph {
        None => family,
        Some(index) if index < family.count() => Family::of(family.graph(index)),
        Some(index) => {
            return Err(TopologyError::Invalid(format!(
                "{source} has no graph {index}; --graph counts from 0, and the last is {}",
                family.count() - 1
            )));
        }
    };
    Ok(family.shuffled(options.shuffle_ports))
}

fn only_graph((family, warnings): (Family, Vec<String>)) -> Loaded {
    let graph = family.graph(0);
    // So that a large graph is not copied.
    drop(family);
    let graph = Arc::unwrap_or_clone(graph);
    Loaded { graph, warnings }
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
