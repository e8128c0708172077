//! The graphs of a batch, each loaded once and kept with its tours.

use std::{
    cmp::Reverse,
    collections::HashMap,
    fs,
    sync::{Arc, Mutex, MutexGuard, OnceLock},
    time::SystemTime,
};

use anyhow::{Error, Result};
use rdv_flags::topology::TopologyArgs;
use rdv_plan::Planner;

use super::limits::{KEPT_GRAPHS_SIZE, SIZE_OF_ANY_GRAPH};

#[derive(Default)]
pub struct Planners(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    entries: HashMap<Key, Entry>,
    size: usize,
    uses: u64,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    words: Vec<String>,
    /// A file's length and time, since a caller may write it anew between two lines.
    version: Option<(u64, SystemTime)>,
}

#[derive(Default)]
struct Entry {
    /// One worker loads it, and only those that need it too wait.
    planner: Arc<OnceLock<Result<Arc<Planner>, String>>>,
    size: usize,
    last_use: u64,
}

impl Planners {
    pub fn of(&self, topology: &TopologyArgs) -> Result<Arc<Planner>> {
        let file = fs::metadata(&topology.source).ok();
        let key = Key {
            words: topology.words(),
            version: file
                .filter(|it| it.is_file())
                .and_then(|it| Some((it.len(), it.modified().ok()?))),
        };
        let planner = self.lock().touch(key.clone()).planner.clone();
        let loaded = planner.get_or_init(|| {
            let loaded = topology.planner().map_err(|error| format!("{error:#}"));
            let graph = loaded.as_ref().map(|planner| planner.graph());
            let size = graph.map_or(0, |it| it.node_count() + it.link_count());
            self.lock().weigh(key, size);
            loaded
        });
        loaded.clone().map_err(Error::msg)
    }

    fn lock(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().expect("nothing panics under this lock")
    }
}

impl Kept {
    fn touch(&mut self, key: Key) -> &mut Entry {
        self.uses += 1;
        let entry = self.entries.entry(key).or_default();
        entry.last_use = self.uses;
        entry
    }

    fn weigh(&mut self, key: Key, graph_size: usize) {
        let size = SIZE_OF_ANY_GRAPH + graph_size + key.words[0].len();
        self.touch(key).size += size;
        self.size += size;
        if self.size > KEPT_GRAPHS_SIZE {
            self.forget_the_older_half();
        }
    }

    /// The newest stays, however large it is.
    fn forget_the_older_half(&mut self) {
        let mut entries = Vec::from_iter(self.entries.drain());
        entries.sort_unstable_by_key(|(_, entry)| Reverse(entry.last_use));
        self.size = 0;
        for (key, entry) in entries {
            if !self.entries.is_empty() && self.size + entry.size > KEPT_GRAPHS_SIZE / 2 {
                break;
            }
            self.size += entry.size;
            self.entries.insert(key, entry);
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;

    fn topology(source: &str) -> TopologyArgs {
        let matches = TopologyArgs::augment_args(Command::new("")).get_matches_from(["", source]);
        TopologyArgs::from_arg_matches(&matches).unwrap()
    }

    #[test]
    fn a_graph_in_use_is_loaded_once_while_the_others_are_forgotten() {
        rdv_flags::set_host(&crate::host::System);
        let planners = Planners::default();
        let planner = |source: &str| planners.of(&topology(source)).unwrap();
        let (used, unused) = (planner("ring:8"), Arc::downgrade(&planner("ring:9")));
        assert!(unused.upgrade().is_some());
        for extra in 0..6 {
            planner(&format!("ring:{}", KEPT_GRAPHS_SIZE / 10 + extra));
            assert!(Arc::ptr_eq(&used, &planner("ring:8")));
            assert!(planners.lock().size <= KEPT_GRAPHS_SIZE);
        }
        assert!(unused.upgrade().is_none());
    }
}
