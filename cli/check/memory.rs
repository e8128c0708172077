//! The default of `--max-memory`.

use std::{fs, path::Path};

use rdv_analysis::limits::DEFAULT_SEARCH_BYTES;
use rustix::process::{Resource, getrlimit};

/// A search that needs more takes long enough to be asked for.
const LARGEST_DEFAULT_BYTES: u64 = 8 << 30;

/// Half of what this process can get, so that the machine stays alive.
pub fn default_limit() -> u64 {
    let read = |path: &Path| fs::read_to_string(path).ok();
    let limits = [Resource::As, Resource::Data].map(|it| getrlimit(it).current);
    let half = available(read).map_or(DEFAULT_SEARCH_BYTES, |it| it / 2);
    let halves = limits.into_iter().flatten().map(|it| it / 2);
    halves.fold(half.min(LARGEST_DEFAULT_BYTES), u64::min)
}

/// The least of what Linux has free, and of the limits of this control group and those above it.
fn available(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let number = |path: &Path, prefix: &str| -> Option<u64> {
        let text = read(path)?;
        let rest = text.lines().find_map(|line| line.strip_prefix(prefix))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    let free = number("/proc/meminfo".as_ref(), "MemAvailable:").map(|kib| kib << 10);
    let groups = read("/proc/self/cgroup".as_ref()).unwrap_or_default();
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group| number(&Path::new(root).join(group).join(file), "");
        Path::new(group).ancestors().filter_map(limit).min()
    });
    limits.chain(free).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_of_a_control_group_above_this_one_counts() {
        let with = |groups: &str| {
            available(|path| {
                let text = match path.to_str()? {
                    "/proc/meminfo" => "MemTotal: 9 kB\nMemAvailable:   8 kB",
                    "/proc/self/cgroup" => groups,
                    "/sys/fs/cgroup/a/b/memory.max" => "max",
                    "/sys/fs/cgroup/a/memory.max" => "5000",
                    "/sys/fs/cgroup/memory/memory.limit_in_bytes" => "3000",
                    _ => return None,
                };
                Some(text.to_owned())
            })
        };
        let found = ["0::/", "0::/a/b", "4:memory:/c\n0::/"].map(with);
        assert_eq!(found, [8192, 5000, 3000].map(Some));
    }
}
