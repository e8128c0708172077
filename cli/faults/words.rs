//! A fault in words, and as JSON.

use std::time::Duration;

use humantime::format_duration;
use rdv_proto::operator::{Fault, FaultKind};
use rdv_store::internal::unix_micros;
use serde::Serializer;
use serde_json::{Value, json};

use crate::terminal::{listed, plain};

/// Such as "node 3 is killed".
pub fn state(fault: &Fault) -> String {
    let nodes = match &fault.nodes[..] {
        [] => "the clock".into(),
        [service] if service.contains('@') => plain(service),
        nodes => plain(&listed("node", nodes)),
    };
    match fault.kind() {
        FaultKind::Kill => format!("{nodes} is killed"),
        FaultKind::Pause => format!("{nodes} is paused"),
        FaultKind::Cut => format!("the link between {nodes} is cut"),
        FaultKind::Partition if fault.nodes.len() == 1 => {
            format!("{nodes} is cut off from the others")
        }
        FaultKind::Partition => format!("{nodes} are cut off from the others"),
        FaultKind::Delay => format!("the link between {nodes} is delayed by {}", delay(fault)),
        FaultKind::Unspecified => format!("a fault of a later rdv, at {nodes}"),
    }
}

/// As `rdv fault` takes it, such as "kill 3".
pub fn typed(fault: &Fault) -> String {
    let mut words = [vec![verb(fault)], targets(fault)].concat();
    words.extend((fault.kind() == FaultKind::Delay).then(|| delay(fault)));
    plain(&words.join(" "))
}

pub fn status_line(fault: &Fault) -> String {
    let end = match time_left(fault) {
        Some(time) => format!(", for {:.0} s more", time.as_secs_f64().ceil()),
        None => String::new(),
    };
    let id = plain(&fault.id);
    format!("Injected fault {id}: {}{end}.", state(fault))
}

pub fn serialize<S: Serializer>(faults: &[Fault], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(faults.iter().map(json))
}

/// How long it will last, unless that is until it is healed.
fn time_left(fault: &Fault) -> Option<Duration> {
    let micros = fault.until_unix_micros.saturating_sub(unix_micros());
    (fault.until_unix_micros != 0).then(|| Duration::from_micros(micros))
}

pub fn json(fault: &Fault) -> Value {
    let is_delay = fault.kind() == FaultKind::Delay;
    json!({
        "id": fault.id,
        "kind": verb(fault),
        "nodes": targets(fault),
        "delay_seconds": is_delay.then_some(fault.delay_micros as f64 / 1e6),
        "seconds_left": time_left(fault).map(|time| time.as_secs_f64()),
    })
}

pub fn verb(fault: &Fault) -> String {
    let name = fault.kind().as_str_name();
    name.trim_start_matches("FAULT_KIND_").to_lowercase()
}

pub fn targets(fault: &Fault) -> Vec<String> {
    match &fault.nodes[..] {
        [] => vec!["clock".into()],
        nodes => nodes.to_vec(),
    }
}

fn delay(fault: &Fault) -> String {
    format_duration(Duration::from_micros(fault.delay_micros)).to_string()
}
