//! `--readings`, which `run`, `simulate`, `up` and `deploy` share.

use std::{
    collections::{BTreeSet, HashSet},
    fs,
    path::{Path, PathBuf},
};

use clap::Args;
use rdv_plan::Readings;
use rdv_topology::Graph;

use crate::terminal::{self, plain};

/// Looking for a label takes a pass over the graph.
const ENTRIES_LOOKED_UP: usize = 16;

#[derive(Args)]
pub struct ReadingsArgs {
    /// Give node NODE the folder DIR/NODE, whose files scripts get with read(name)
    #[arg(
        id = "readings",
        long = "readings",
        value_name = "DIR",
        help_heading = "Interaction"
    )]
    pub given: Option<PathBuf>,
}

impl ReadingsArgs {
    /// DIR. A read that finds nothing is no error, so this warns of what would hide a mistake.
    pub fn folder(&self, graph: &Graph) -> Option<PathBuf> {
        let parent = self.given.as_ref()?;
        terminal::warn(odd_names(parent, graph));
        terminal::warn(misnamed_folder(parent, graph));
        Some(parent.clone())
    }
}

fn odd_names(parent: &Path, graph: &Graph) -> Option<String> {
    let names = graph.node_ids().map(|node| graph.name(node));
    let mut odd = names.filter(|name| Readings::folder_of(parent, name).is_none());
    let first = odd.next()?;
    let more = match odd.count() {
        0 => String::new(),
        more => format!(", like {more} more"),
    };
    Some(format!(
        "node {first:?} has no readings{more}: a folder cannot have its name"
    ))
}

/// One that goes by a node's label, or else any entry at all if none goes by a node's name.
fn misnamed_folder(parent: &Path, graph: &Graph) -> Option<String> {
    let nodes: HashSet<&str> = graph.node_ids().map(|node| graph.name(node)).collect();
    let entries = fs::read_dir(parent).ok()?.flatten();
    let (used, unused): (BTreeSet<String>, _) = entries
        .flat_map(|it| it.file_name().into_string())
        .partition(|name| nodes.contains(&**name));
    let path = |name: &str| plain(&parent.join(name).to_string_lossy());
    let mut looked_up = unused.iter().take(ENTRIES_LOOKED_UP);
    let by_label = looked_up.find_map(|name| Some((name, graph.find(name).ok()?)));
    let (found, advice, node) = match by_label {
        Some((name, node)) => (name, "so call it", node),
        None if used.is_empty() => (unused.first()?, "such as", graph.node_ids().next()?),
        None => return None,
    };
    let (found, wanted) = (path(found), path(graph.name(node)));
    Some(format!(
        "no node reads {found}: a node's folder has the node's name, {advice} {wanted}"
    ))
}
