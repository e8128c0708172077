//! Paths that stay right when a project is checked out somewhere else.

use std::path::{Component, Path, PathBuf};

/// `path` as it is seen from the folder `root`, if they share more than `/`. Both are absolute.
pub fn relative(path: &Path, root: &Path) -> PathBuf {
    let pairs = path.components().zip(root.components());
    let shared = pairs.take_while(|(one, other)| one == other).count();
    if shared < 2 {
        return path.into();
    }
    let mut way = match root.components().count() - shared {
        // Compose takes a bare word for a volume's name.
        0 => vec![Component::CurDir],
        steps => vec![Component::ParentDir; steps],
    };
    way.extend(path.components().skip(shared));
    way.iter().collect()
}

/// Undoes [`relative`].
pub fn absolute(path: &Path, root: &Path) -> PathBuf {
    let mut whole = root.to_owned();
    for step in path.components() {
        match step {
            Component::CurDir => {}
            Component::ParentDir => drop(whole.pop()),
            _ => whole.push(step),
        }
    }
    whole
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_path_of_the_same_tree_becomes_relative_and_each_comes_back() {
        let root = Path::new("/home/me/project/rdv");
        for (path, seen) in [
            ("/home/me/project/rdv/readings", "./readings"),
            ("/home/me/project/rdv-files/a b", "../rdv-files/a b"),
            ("/home/me/project", ".."),
            ("/var/run/app.sock", "/var/run/app.sock"),
        ] {
            assert_eq!(relative(path.as_ref(), root).to_str(), Some(seen));
            assert_eq!(absolute(seen.as_ref(), root).to_str(), Some(path));
        }
    }
}
