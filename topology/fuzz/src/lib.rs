//! What every fuzz target asks of a reader.

use rdv_topology::{Format, LoadOptions, load_bytes};

/// Larger graphs would slow the fuzzer down and show nothing new.
const MOST_LINKS_TO_WRITE: usize = 200;

/// Reading must not panic or hang, and a graph that was read must survive being written.
pub fn check(bytes: &[u8], format: Option<Format>) {
    let mut options = LoadOptions::default();
    options.format = format;
    let Ok(loaded) = load_bytes(bytes, "input", &options) else {
        return;
    };
    let graph = loaded.graph;
    if graph.link_count() > MOST_LINKS_TO_WRITE {
        return;
    }
    let format = Format::WRITABLE[bytes.len() % Format::WRITABLE.len()];
    let mut written = Vec::new();
    graph.write(format, &mut written).unwrap();
    let again = load_bytes(&written, "written", &LoadOptions::default()).unwrap();
    assert_eq!(again.warnings, [""; 0]);
    if format == Format::Csv {
        assert_eq!(again.graph.describe_as_json(), graph.describe_as_json());
    } else {
        assert_eq!(again.graph, graph);
    }
}
