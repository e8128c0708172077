//! Whether this machine can run a daemon for every node. Better to say so before the first.

use std::fs;

use rdv_topology::Graph;
use rustix::process::{Resource, geteuid, getrlimit};

use super::child::raise_file_limit;
use crate::{
    DeployError,
    limits::{DAEMON_MEMORY_BYTES, LINK_MEMORY_BYTES, SPARE_FILES},
};

pub fn check(graph: &Graph) -> Result<(), DeployError> {
    raise_file_limit();
    let (nodes, links) = (graph.node_count() as u64, graph.link_count() as u64);
    let widest = graph
        .node_ids()
        .map(|node| u64::from(graph.degree(node)))
        .max()
        .unwrap_or(0);
    let memory_mib = (nodes * DAEMON_MEMORY_BYTES + links * LINK_MEMORY_BYTES) >> 20;
    let user_processes = getrlimit(Resource::Nproc)
        .current
        .filter(|_| !geteuid().is_root());
    let needs = [
        (
            nodes.max(widest) + SPARE_FILES,
            "open files",
            getrlimit(Resource::Nofile).current,
            "raise `ulimit -n`",
        ),
        (nodes + 1, "processes", user_processes, "raise `ulimit -u`"),
        (
            nodes + 1,
            "processes",
            number_in("/sys/fs/cgroup/pids.max", ""),
            "raise the control group's pids.max",
        ),
        (
            nodes + 1,
            "processes",
            number_in("/proc/sys/kernel/pid_max", ""),
            "raise kernel.pid_max",
        ),
        (
            2 * nodes + 1,
            "loopback ports",
            ephemeral_ports(),
            "widen net.ipv4.ip_local_port_range",
        ),
        (
            memory_mib,
            "MiB of memory",
            available_memory_mib(),
            "use a smaller topology",
        ),
    ];
    for (need, unit, limit, remedy) in needs {
        if let Some(limit) = limit.filter(|limit| need > *limit) {
            return Err(DeployError::TooLarge {
                nodes: graph.node_count(),
                need: format!("{need} {unit}"),
                limit,
                remedy,
            });
        }
    }
    Ok(())
}

/// The number after `prefix` in a file of the kernel's; `None` where there is no such limit.
fn number_in(path: &str, prefix: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines()
        .find_map(|line| line.strip_prefix(prefix))?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

fn available_memory_mib() -> Option<u64> {
    let free = number_in("/proc/meminfo", "MemAvailable:").map(|kib| kib >> 10);
    free.into_iter()
        .chain(number_in("/sys/fs/cgroup/memory.max", "").map(|bytes| bytes >> 20))
        .min()
}

fn ephemeral_ports() -> Option<u64> {
    let range = fs::read_to_string("/proc/sys/net/ipv4/ip_local_port_range").ok()?;
    let (low, high) = range.trim().split_once(char::is_whitespace)?;
    high.trim()
        .parse::<u64>()
        .ok()?
        .checked_sub(low.parse().ok()?)
}
