//! The graphs of a batch, each loaded once and kept with its tours.

use std::{
    cmp::Reverse,
    collections::HashMap,
    fs,
    hash::{DefaultHasher, Hasher},
    os::unix::fs::MetadataExt,
    sync::{Arc, Mutex, MutexGuard, OnceLock},
};

use anyhow::{Error, Result};
use rdv_flags::topology::TopologyArgs;
use rdv_plan::Planner;

use super::limits::{KEPT_GRAPHS_SIZE, MAX_HASHED_GRAPH_BYTES, SIZE_OF_ANY_GRAPH};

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
    /// A caller may write a file anew between two lines.
    version: Option<Version>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Version {
    HashOfContents(u64),
    /// The time is that of the last change of any kind, which a copy cannot set back.
    InodeLengthAndTime(u64, u64, (i64, i64)),
}

impl Version {
    fn of(path: &str) -> Option<Version> {
        let file = fs::metadata(path).ok().filter(|it| it.is_file())?;
        if file.len() > MAX_HASHED_GRAPH_BYTES {
            let time = (file.ctime(), file.ctime_nsec());
            return Some(Version::InodeLengthAndTime(file.ino(), file.len(), time));
        }
        let mut hasher = DefaultHasher::new();
        hasher.write(&fs::read(path).ok()?);
        Some(Version::HashOfContents(hasher.finish()))
    }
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
        let key = Key {
            words: topology.words(),
            version: Version::of(&topology.source),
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
    fn a_file_is_read_again_though_it_has_kept_its_length_and_time() {
        rdv_flags::set_host(&crate::host::System);
        let (planners, folder) = (Planners::default(), tempfile::tempdir().unwrap());
        let path = folder.path().join("graph.edges");
        for (links, nodes) in [("0 1\n1 2\n2 0\n", 3), ("0 1\n1 2\n2 3\n", 4)] {
            fs::write(&path, links).unwrap();
            let file = fs::File::open(&path).unwrap();
            file.set_modified(std::time::UNIX_EPOCH).unwrap();
            let planner = planners.of(&topology(path.to_str().unwrap())).unwrap();
            assert_eq!(planner.graph().node_count(), nodes);
        }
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
