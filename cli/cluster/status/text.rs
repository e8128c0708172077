//! A cluster's status for people.

use std::{
    collections::BTreeSet,
    io::{self, Write},
};

use rdv_proto::operator::FaultKind;

use super::{Endpoint, Report};
use crate::{
    faults::words,
    terminal::{cells, count, listed, plain, write_table},
};

pub(super) fn write(out: &mut impl Write, report: &Report) -> io::Result<()> {
    write_table(out, &rows(report))?;
    writeln!(out)?;
    if report.clock.up {
        writeln!(out, "{} in flight.", count(report.runs_in_flight, "run"))?;
        let clock = report.clock.version.as_deref().unwrap_or("0.1.1 or older");
        write!(out, "The clock is rdv {}", plain(clock))?;
        if clock != report.version {
            write!(out, ", and this command is rdv {}", report.version)?;
        }
        writeln!(out, ".")?;
        if let Some(link) = &report.dashboard {
            writeln!(out, "The dashboard is at {link}")?;
        }
    }
    for node in &report.nodes {
        if let Some(conflict) = &node.conflict {
            writeln!(out, "Node {}: {}.", plain(&node.name), plain(conflict))?;
        }
    }
    let agents = BTreeSet::from_iter(report.nodes.iter().flat_map(|node| &node.agents));
    for agent in agents {
        let holders = report.nodes.iter().filter(|it| it.agents.contains(agent));
        let nodes = count(holders.count(), "node");
        writeln!(out, "Agent {} is on {nodes}.", plain(agent))?;
    }
    if let Some(latency) = &report.latency {
        writeln!(out, "The latency of the links is {}.", plain(latency))?;
    }
    for fault in &report.faults {
        writeln!(out, "{}", words::status_line(fault))?;
    }
    for waiting in &report.waiting {
        let causes = plain(&waiting.waiting_for.join(" and "));
        writeln!(out, "Run {} is waiting for {causes}.", waiting.run)?;
    }
    let mut errors = report.clock.error.iter().chain(&report.pod_troubles);
    errors.try_for_each(|error| writeln!(out, "Note: {error}."))
}

fn rows(report: &Report) -> Vec<Vec<String>> {
    let row = |name: String, endpoint: &Endpoint, state: &str| {
        let pid = endpoint.pid.map(|pid| pid.to_string());
        let holder = pid.as_deref().or(endpoint.container.as_deref());
        let address = endpoint.address.as_deref().unwrap_or("-");
        cells![name, address, holder.unwrap_or("-"), state]
    };
    let has_containers = report.clock.endpoint.container.is_some();
    let holder = if has_containers { "container" } else { "pid" };
    let mut rows = vec![cells!["", "address", holder, "state"]];
    let is_alone = report.clocks.len() == 1;
    for (index, clock) in report.clocks.iter().enumerate() {
        let state = match (clock.active, clock.up) {
            (true, _) if report.clock.error.is_some() => "up, but cannot write its store",
            (true, _) if is_alone => "up",
            (true, _) => "active",
            (false, true) => "standing by",
            (false, false) => clock.fault.and_then(on_purpose).unwrap_or("down"),
        };
        let name = match is_alone {
            true => "clock".into(),
            false => format!("clock {index}"),
        };
        rows.push(row(name, &clock.endpoint, state));
    }
    let injected = |name: &str| {
        let mut faults = report.faults.iter();
        faults.find_map(|it| on_purpose(it.kind()).filter(|_| it.nodes == [name]))
    };
    for node in &report.nodes {
        let state = match (node.attached, &node.closed_ports[..]) {
            (true, []) => "up",
            (true, ports) => &format!("up, with no link on {}", listed("port", ports)),
            (false, _) if node.endpoint.pid.is_some() => "running, but not connected to the clock",
            (false, _) if !report.clock.up && node.endpoint.address.is_none() => "unknown",
            (false, _) => "down",
        };
        let name = format!("node {}", plain(&node.name));
        rows.push(row(
            name,
            &node.endpoint,
            injected(&node.name).unwrap_or(state),
        ));
    }
    for service in &report.services {
        let state = injected(&service.address).unwrap_or(if service.up { "up" } else { "down" });
        rows.push(cells![
            plain(&service.address),
            "-",
            service.container,
            state
        ]);
    }
    rows
}

/// The state of a process that this kind of fault has hit.
fn on_purpose(kind: FaultKind) -> Option<&'static str> {
    match kind {
        FaultKind::Kill => Some("killed on purpose"),
        FaultKind::Pause => Some("paused on purpose"),
        _ => None,
    }
}
