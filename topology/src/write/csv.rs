//! CSV: one link a row.

use std::io::{self, Write};

use crate::formula_guard::guard;
use crate::graph::{Graph, Link};

pub(super) fn write(graph: &Graph, out: &mut impl Write) -> io::Result<()> {
    let (with_labels, with_places) = (graph.has_labels(), !links_give_node_order(graph));
    let mut row = |link: [&str; 4], labels: [&str; 2], places: [&str; 2]| {
        let labels = labels.into_iter().filter(|_| with_labels);
        let places = places.into_iter().filter(|_| with_places);
        writeln!(
            out,
            "{}",
            link.into_iter()
                .chain(labels)
                .chain(places)
                .collect::<Vec<_>>()
                .join(",")
        )
    };
    let header = ["source", "source_port", "target", "target_port"];
    row(
        header,
        ["source_label", "target_label"],
        ["source_place", "target_place"],
    )?;
    let name = |node| text(graph.name(node));
    let label = |node| graph.label(node).map(text).unwrap_or_default();
    for Link {
        a,
        a_port,
        b,
        b_port,
    } in graph.links()
    {
        let link = [
            &*name(a),
            &a_port.to_string(),
            &name(b),
            &b_port.to_string(),
        ];
        row(
            link,
            [&label(a), &label(b)],
            [&a.0.to_string(), &b.0.to_string()],
        )?;
    }
    for node in graph.node_ids().filter(|&node| graph.degree(node) == 0) {
        row(
            [&name(node), "", "", ""],
            [&label(node), ""],
            [&node.0.to_string(), ""],
        )?;
    }
    Ok(())
}

/// Whether the links name every node, each for the first time in its turn. Tours depend on the
/// order of the nodes, so where they do not, the table has to give it.
fn links_give_node_order(graph: &Graph) -> bool {
    let mut named = 0;
    for node in graph
        .links()
        .flat_map(|link| [link.a.index(), link.b.index()])
    {
        if node > named {
            return false;
        }
        named = named.max(node + 1);
    }
    named == graph.node_count()
}

/// Always in quotes, which is all that CSV has to say that 007 is text.
fn text(text: &str) -> String {
    format!("\"{}\"", guard(text).replace('"', "\"\""))
}
