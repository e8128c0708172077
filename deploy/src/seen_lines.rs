//! Which lines of a cluster's logs are new.

use std::{
    collections::{HashMap, HashSet},
    hash::{BuildHasher, Hash, RandomState},
};

use crate::logs::timestamp;

/// It goes by what a line says and not by its place: a log may be rotated, lost with its pod, or
/// read twice while it moves from a container to the directory.
#[derive(Default)]
pub struct SeenLines {
    hasher: RandomState,
    seen: HashSet<u64>,
}

impl SeenLines {
    /// Takes the whole logs as they are now, each line with its process, and keeps the new lines.
    pub fn keep_new<Of: Hash>(&mut self, lines: &mut Vec<(Of, String)>) {
        let mut previous = HashMap::new();
        lines.retain(|(of, line)| {
            let of = self.hasher.hash_one(of);
            // A line without a time may come again and again, so it is known by what it follows.
            let follows = previous.get(&of).filter(|_| timestamp(line).is_none());
            let key = self.hasher.hash_one((of, follows, line));
            previous.insert(of, key);
            self.seen.insert(key)
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_is_new_once_though_its_log_grows_is_doubled_and_is_rotated() {
        let mut seen = SeenLines::default();
        let mut new = |log: &str| {
            let mut lines = Vec::from_iter(log.split(' ').map(|it| (0, it.to_owned())));
            seen.keep_new(&mut lines);
            Vec::from_iter(lines.into_iter().map(|it| it.1)).join(" ")
        };
        assert_eq!(new("201Z a a"), "201Z a a");
        assert_eq!(new("201Z a a a 202Z a"), "a 202Z a");
        assert_eq!(new("201Z a a a 201Z a a a 202Z a 202Z a"), "");
        assert_eq!(new("202Z a 203Z"), "203Z");
    }
}
